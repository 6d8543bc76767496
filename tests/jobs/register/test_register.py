"""`register`, from files of every kind to a fix, and on to an orbit."""

import numpy as np
import pytest
import rasterio
from rasterio import Affine, warp
from scipy import ndimage

from nearpass.astro.dynamics.arc import Orbit
from nearpass.astro.dynamics.forces import Forces
from nearpass.astro.earth.frames import itrf_from_gcrs, itrf_to_geodetic
from nearpass.astro.earth.time import add_seconds, as_times
from nearpass.astro.errors import NearpassError
from nearpass.formats.rasters import read_image_on_map
from nearpass.simulate.demo.sensing import simulated_fields
from nearpass.warehouse.stores.ephemerides import STATE_COLUMNS
from tests.support.scenes import JULY, MAP_TRANSFORM, NOVEMBER, UTM, cut, exposed, write

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")

FIELDS = simulated_fields(240, np.random.default_rng(0))
CENTRE_M = np.array([501_234.0, 4_998_767.0])
# UTM shrinks lengths on its central meridian.
GROUND_PER_GRID = 1 / 0.9996


def picture(size=81, pixel_m=10.0, error_m=(-130.0, 72.0)):
    """Pixels around `CENTRE_M`, and georeferencing that is wrong by `error_m` east and north."""
    column, row = ~MAP_TRANSFORM @ tuple(CENTRE_M)
    pixels = exposed(
        cut(FIELDS, complex(column - 0.5, row - 0.5), size, pixel_m / 10.0), np.random.default_rng(1), 0.1
    )
    west, north = CENTRE_M + error_m + np.array([-1, 1]) * size * pixel_m / 2
    return pixels, Affine(pixel_m, 0, west, 0, -pixel_m, north)


def miss_m(row):
    [x], [y] = warp.transform("EPSG:4326", UTM, [row["longitude_deg"]], [row["latitude_deg"]])
    return np.linalg.norm(CENTRE_M - [x, y])


@pytest.fixture
def run(cli, tmp_path):
    def register(*options, image=None, reference=None):
        image = image or write(tmp_path / "image.tif", *picture())
        reference = reference or write(tmp_path / "map.tif", FIELDS)
        return cli("register", image, "--reference", reference, "--format", "json", *options)

    return register


@pytest.mark.slow
@pytest.mark.parametrize(("size", "pixel_m"), [(81, 10.0), (245, 3.0), (60, 25.0)])
def test_shift_and_centre_are_within_1_m_at_any_pixel_size(run, tmp_path, size, pixel_m):
    [row] = run(image=write(tmp_path / "other.tif", *picture(size, pixel_m))).json()
    assert miss_m(row) < max(1.0, pixel_m / 10)
    shift_m = np.array([row["shift_east_m"], row["shift_north_m"]]) / GROUND_PER_GRID
    assert shift_m == pytest.approx([130.0, -72.0], abs=max(1.0, pixel_m / 10))
    assert np.array([row["shift_column_px"], -row["shift_row_px"]]) * pixel_m == pytest.approx(
        shift_m, abs=0.1
    )


def test_a_map_in_degrees_with_three_bands_and_gaps_gives_the_centre_within_1_m(run, tmp_path):
    transform, (rows, columns) = Affine(1.1e-4, 0, 14.998, 0, -0.8e-4, 45.155), np.mgrid[:320, :320] + 0.5
    x, y = warp.transform("EPSG:4326", UTM, *transform @ (columns.ravel(), rows.ravel()))
    at = np.array(~MAP_TRANSFORM @ (np.array(x), np.array(y)))[::-1] - 0.5
    band = ndimage.map_coordinates(FIELDS[0], at, cval=np.nan).reshape(320, 320)
    band[150:170, 150:170] = np.nan
    bands = np.nan_to_num([band * 100, 30_000 - band * 50, band * 0 + 7], nan=-9999).astype(np.int16)
    reference = write(tmp_path / "degrees.tif", bands, transform, "EPSG:4326", nodata=-9999)
    scene = read_image_on_map(write(tmp_path / "image.tif", *picture()), reference)
    assert np.nanmin(scene.reference) > 0.0
    assert miss_m(run(reference=reference).json()[0]) < 1.0


def test_a_png_without_georeferencing_is_found_anywhere_on_the_map(run, tmp_path):
    pixels, _ = picture(100, 5.0)
    image = write(
        tmp_path / "a.png",
        np.interp(pixels, np.sort(pixels, None)[[0, -1]], [0, 255]).astype(np.uint8),
        None,
        None,
        "PNG",
    )
    [row] = run("--pixel-size-m", 5.2, "--height-km", 520, image=image).json()
    assert miss_m(row) < 1.0
    assert (row["shift_east_m"], row["shift_north_m"]) == pytest.approx((34.0, -33.0), abs=1.0)
    assert row["height_km"] == pytest.approx(500.0 * GROUND_PER_GRID, abs=4 * row["sigma_height_m"] / 1e3)


@pytest.mark.slow
def test_a_fix_takes_its_time_from_the_image_and_a_repeat_adds_nothing(run, tmp_path, warehouse):
    fixes = tmp_path / "fixes.csv"
    assert "Give --time" in run("--fixes", fixes).err
    with rasterio.open(tmp_path / "image.tif", "r+") as file:
        file.update_tags(ns="IMAGERY", ACQUISITIONDATETIME="2025-01-01 10:00:00.25")
    for _ in range(2):
        outcome = run("--fixes", fixes, "--map-sigma-m", 3, image=tmp_path / "image.tif")
    assert "nothing added" in outcome.err
    [_, line] = fixes.read_text().splitlines()
    assert line.startswith("2025-01-01T10:00:00.250000,45.14")
    assert 3.0 < float(line.split(",")[3]) < 3.1


def test_each_mistake_is_named_and_stores_nothing(run, tmp_path, warehouse):
    (tmp_path / "notes.tif").write_text("not an image")
    outcomes = {
        "must be a GeoTIFF": run(image=tmp_path / "notes.tif"),
        "No such file": run(image=tmp_path / "none.tif"),
        "is not georeferenced": run(reference=write(tmp_path / "bare.tif", FIELDS, None, None)),
        "has no data within": run(image=write(tmp_path / "far.tif", *picture(error_m=(50_000.0, 0.0)))),
        "needs 32 each way": run(image=write(tmp_path / "tiny.tif", *picture(20))),
        "has no band 2": run("--band", 2),
        "smaller --search-km": run("--search-km", 1000),
        "--height-km must be": run("--height-km", "nan"),
    }
    for reason, outcome in outcomes.items():
        assert (outcome.code, reason in outcome.err) == (1, True), outcome.err
    assert not warehouse.exists()


def test_any_bytes_give_pixels_or_a_refusal(tmp_path):
    rng, outcomes = np.random.default_rng(0), set()
    reference, image = write(tmp_path / "map.tif", FIELDS), write(tmp_path / "image.tif", *picture(40))
    raw = np.fromfile(image, np.uint8)
    for _ in range(60):
        damaged = raw.copy()
        damaged[rng.integers(400, size=3)] = rng.integers(256, size=3)
        damaged[: rng.choice([len(raw), len(raw), 900])].tofile(image)
        try:
            outcomes.add(read_image_on_map(image, reference, search_km=0.2).image.ndim == 3)
        except NearpassError:
            outcomes.add(False)
    assert outcomes == {True, False}


def test_the_real_november_scene_lies_about_a_pixel_from_july(run, data):
    [row] = run(image=data / "imagery" / NOVEMBER, reference=data / "imagery" / JULY).json()
    assert 15.0 < np.hypot(row["shift_east_m"], row["shift_north_m"]) < 45.0
    assert row["scale"] == pytest.approx(1.0, abs=0.002)


def test_from_pixels_to_orbit_six_images_mend_a_guess_kilometres_off_to_10_m(cli, run, warehouse, tmp_path):
    rng, start = np.random.default_rng(5), as_times("2025-01-01T00:00:00")
    truth = Orbit(start, np.array([7078.0, 0.0, 0.0, 0.0, -1.07, 7.43]), Forces())
    guess = Orbit(start, truth.state + np.array([0.05, 0.3, -0.6, -0.0002, 0.0001, -0.0001]), Forces())
    times = add_seconds(start, np.linspace(0.0, 19_000.0, 6))

    def beneath(orbit, utc):
        latitude, longitude, _ = itrf_to_geodetic(itrf_from_gcrs(utc) @ orbit.states(utc)[:3])
        return np.degrees(latitude), np.degrees(longitude)

    for utc in times:
        # Each map has its own projection. The camera sees the true point, and its file claims the guessed one.
        (latitude, longitude), claimed = beneath(truth, utc), beneath(guess, utc)
        crs = f"+proj=aeqd +lat_0={latitude:.12f} +lon_0={longitude:.12f} +datum=WGS84"
        centre, fields = complex(*rng.uniform(90.0, 110.0, 2)), simulated_fields(200, rng)
        corner = Affine.scale(10.0, -10.0) @ Affine.translation(-centre.real - 0.5, -centre.imag - 0.5)
        [x], [y] = warp.transform("EPSG:4326", crs, [claimed[1]], [claimed[0]])
        pixels = exposed(cut(fields, centre, 80), rng)
        image = write(tmp_path / "image.tif", pixels, Affine(10.0, 0, x - 400.0, 0, -10.0, y + 400.0), crs)
        reference = write(tmp_path / "map.tif", fields, corner, crs)
        assert (
            run(
                "--time",
                utc,
                "--search-km",
                8,
                "--fixes",
                tmp_path / "fixes.csv",
                image=image,
                reference=reference,
            ).code
            == 0
        )

    outcome = cli("od", "images", tmp_path / "fixes.csv", "--state", ",".join(map(str, guess.state)))
    assert outcome.code == 0, outcome.err
    state = warehouse.query("select * from orbit_solutions").select(STATE_COLUMNS).to_numpy()[0]
    assert np.linalg.norm((guess.states(times[-1]) - truth.states(times[-1]))[:3]) == pytest.approx(
        3.8, abs=0.05
    )
    assert np.linalg.norm((state - truth.states(times[-1]))[:3]) < 0.010


def test_files_whose_projection_was_corrected_are_registered_again(run, tmp_path):
    longitudes_deg = []
    for zone in ("EPSG:32633", "EPSG:32634"):
        image = write(tmp_path / "image.tif", *picture(), zone)
        reference = write(tmp_path / "map.tif", FIELDS, MAP_TRANSFORM, zone)
        [row] = run(image=image, reference=reference).json()
        longitudes_deg.append(row["longitude_deg"])
    assert longitudes_deg[1] - longitudes_deg[0] == pytest.approx(6.0, abs=1e-4)
