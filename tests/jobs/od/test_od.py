"""`od images`, `od angles` and `od basins` as a user runs them, and what can be done with their solutions."""

import shutil
from dataclasses import replace
from datetime import datetime

import numpy as np
import polars as pl
import pytest
from brahe import ccsds

from nearpass.astro.arrays import norm
from nearpass.astro.dynamics.arc import Orbit
from nearpass.astro.dynamics.forces import Forces
from nearpass.astro.earth.angles import computed_angles
from nearpass.astro.earth.frames import (
    gcrs_to_itrf,
    geodetic_to_itrf,
    itrf_to_gcrs,
    itrf_to_geodetic,
    teme_to_gcrs,
)
from nearpass.astro.earth.time import add_seconds
from nearpass.astro.estimation.mean_elements import fit_mean_elements
from nearpass.astro.navigation.fixes import exact_fixes, with_noise
from nearpass.formats.element_sets import to_frame
from nearpass.formats.ephemerides.oem import read_oem
from nearpass.formats.fixes import append_fix
from nearpass.warehouse.core.database import Warehouse
from nearpass.warehouse.core.runs import RunSpec
from nearpass.warehouse.stores.element_sets import store_snapshot
from nearpass.warehouse.stores.ephemerides import STATE_COLUMNS
from nearpass.warehouse.stores.observations import store_sessions
from nearpass.warehouse.stores.solutions import Solution, solutions_of, to_orbit, write_solutions
from tests.support import real_angles, reference_sgp4
from tests.support.documented import as_printed

START = datetime(2024, 3, 18)
EPOCH = np.datetime64(START, "us")
IMAGER = Orbit(EPOCH, np.array([7080.0, 0.0, 0.0, 0.0, -1.07, 7.43]), Forces(8))
TRANSFER = Orbit(EPOCH, np.array([0.0, 40_000.0, 3000.0, -1.8, 0.3, 0.4]), Forces(8))
HIGH = Orbit(EPOCH, np.array([0.0, 42_300.0, 0.0, -3.02, 0.02, 0.5]), Forces(8, 0.02, 0.1))
FIX_TIMES = add_seconds(EPOCH, np.linspace(0.0, 19_000.0, 6))
QUICK = ("--gravity-degree", 8, "--format", "json")


@pytest.fixture(scope="module")
def catalogue_file(tmp_path_factory):
    warehouse = Warehouse(tmp_path_factory.mktemp("od") / "catalogue.duckdb")
    named = {101: ("IMAGER", IMAGER), 102: ("HIGH", HIGH)}
    frames = [to_frame(fit_mean_elements(orbit).elements, [n], [name]) for n, (name, orbit) in named.items()]
    store_snapshot(warehouse, pl.concat(frames), START, simulated=True)
    return warehouse.path


@pytest.fixture
def warehouse(catalogue_file, tmp_path):
    return Warehouse(shutil.copy(catalogue_file, tmp_path))


@pytest.fixture
def fixes_file(tmp_path):
    fixes = with_noise(exact_fixes(FIX_TIMES, IMAGER.states(FIX_TIMES), 0.0034), np.random.default_rng(0))
    for time, latitude, longitude in zip(
        FIX_TIMES, np.degrees(fixes.latitude), np.degrees(fixes.longitude), strict=True
    ):
        fix = {"time_utc": time.item(), "latitude_deg": latitude, "longitude_deg": longitude, "sigma_m": 3.4}
        append_fix(tmp_path / "fixes.csv", fix)
    return tmp_path / "fixes.csv"


def observe(warehouse, orbit, starts_s, step_s=20.0, spoiled=(), clock_s=0.0, station=""):
    """Sessions of six observations with 1 arcsec noise, each from a station near the point below."""
    rng, stations, rows = np.random.default_rng(5), [], []
    for number, start_s in enumerate(starts_s):
        times = add_seconds(EPOCH, start_s + step_s * np.arange(6))
        r_km, v_km_s = np.hsplit(orbit.states(times), 2)
        latitude, longitude, _ = itrf_to_geodetic(gcrs_to_itrf(times[3], r_km[3], v_km_s[3])[0])
        place = 0.9 * latitude + 0.05, longitude + 0.05
        site_km, _ = itrf_to_gcrs(times, geodetic_to_itrf(*place, np.zeros(6)), np.zeros(3))
        ra, dec = computed_angles(times, r_km, v_km_s, site_km, True)
        errors_deg = rng.normal(0.0, 1 / 3600, (2, 6))
        errors_deg[1, 2] += 0.05 * (number in spoiled)
        stations.append((f"{station}{number}", *np.degrees(place), 0.0, True, 1.0))
        angles = {
            "ra_deg": np.degrees(ra) + errors_deg[0] / np.cos(dec),
            "dec_deg": np.degrees(dec) + errors_deg[1],
        }
        stamps = add_seconds(times, rng.normal(0.0, clock_s, 6))
        rows.append(
            pl.DataFrame(
                {"time_utc": stamps, **angles, "station": f"{station}{number}", "sigma_time_s": clock_s}
            )
        )
    columns = ["station", "latitude_deg", "longitude_deg", "height_m", "annual_aberration", "sigma_arcsec"]
    observations = pl.concat(rows).with_columns(track=pl.lit("t"), label=pl.lit("mine"))
    store_sessions(warehouse, pl.DataFrame(stations, columns, orient="row"), observations)


def sigmas_from(truth, solution):
    """The Mahalanobis distance of a printed solution from the truth; 4.7 is its 99.9th percentile."""
    error = [solution[name] for name in STATE_COLUMNS] - truth.states(np.datetime64(solution["epoch_utc"]))
    return np.sqrt(error @ np.linalg.solve(np.reshape(solution["covariance"], (6, 6)), error))


def test_images_stores_the_orbit_at_the_last_fix_with_residuals_and_both_optimisers_once(
    cli, warehouse, fixes_file
):
    [solution] = cli("od", "images", fixes_file, "--object", "imager", *QUICK).json()
    again = cli("od", "images", fixes_file, "--object", 101, *QUICK[:2])

    assert (solution["method"], solution["norad_id"], solution["notice"]) == ("images", 101, None)
    assert np.datetime64(solution["epoch_utc"]) == FIX_TIMES[-1]
    assert sigmas_from(IMAGER, solution) < 4.7
    assert solution["sigma_along_km"] < 0.01
    assert "nothing added" in again.err and "101 IMAGER" in again.out
    residuals = warehouse.query("select residual from orbit_residuals")["residual"]
    assert (len(residuals), np.sqrt((residuals**2).mean())) == (12, pytest.approx(solution["rms"]))
    steps = warehouse.query("select optimiser from orbit_iterations order by step")["optimiser"]
    assert steps.unique(maintain_order=True).to_list() == ["nelder-mead", "gauss-newton"]


def test_a_state_in_either_frame_gives_the_same_orbit_within_1_cm_at_the_epoch_asked_for(cli, fixes_file):
    guess = IMAGER.state + np.array([1.0, 0.0, -1.0, 0.0, 1e-3, 0.0])
    states = {"gcrs": guess, "itrf": np.concatenate(gcrs_to_itrf(EPOCH, guess[:3], guess[3:]))}
    options = ("--epoch", "2024-03-18T08:00+02:00", "--optimiser", "gauss-newton", *QUICK)

    [inertial], [fixed] = (
        cli(
            "od", "images", fixes_file, "--state", ",".join(map(str, state)), "--frame", frame, *options
        ).json()
        for frame, state in states.items()
    )

    assert inertial["epoch_utc"] == "2024-03-18T06:00:00"
    assert sigmas_from(IMAGER, inertial) < 4.7
    assert [fixed[c] for c in STATE_COLUMNS] == pytest.approx([inertial[c] for c in STATE_COLUMNS], abs=1e-5)
    assert (inertial["norad_id"], inertial["catalogued"]) == (330_000, False)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ([1, 2], ["--object", 101], "Too few fixes"),
        ([1, 3, 2, 4], ["--object", 101], "line 4: the times are out of order"),
        ([1, 2, 3], [], "first guess is needed"),
        ([1, 2, 3], ["--object", 5], "not in the catalogue"),
        ([1, 2, 3], ["--state", "7080000,0,0,0,-1070,7430"], "must be in km"),
        ([1, 2, 3], ["--state", "7080,0,0,nan,1"], "six numbers"),
        ([1, 2, 3], ["--state", "0,0,0,0,0,0"], "hits the Earth"),
        ([1, 2, 3], ["--object", 101, "--position-error-km", "nan"], "position_km"),
        ([1, 2, 3], ["--object", 101, "--drag-m2-kg", "nan"], "area over mass"),
    ],
)
def test_a_mistake_with_images_gets_one_message(cli, fixes_file, rows, options, message):
    lines = fixes_file.read_text().splitlines(keepends=True)
    fixes_file.write_text("".join(lines[k] for k in [0, *rows]))

    outcome = cli("od", "images", fixes_file, *options)

    assert outcome.code == 1 and message in outcome.err


def test_pointing_beyond_the_limb_is_named_by_its_time(cli, fixes_file):
    fix = {"latitude_deg": 0.0, "longitude_deg": 0.0, "sigma_m": 3.4, "roll_deg": 75.0}
    append_fix(fixes_file, {"time_utc": datetime(2024, 3, 18, 2), **fix})
    assert (
        "02:00:00.000000 the camera would look past" in cli("od", "images", fixes_file, "--object", 101).err
    )


@pytest.mark.slow
def test_basins_are_summed_up_from_the_stored_trials(cli):
    rows = cli(
        "od", "basins", "--object", 101, "--start", START, "--offset-s", 600, "--format", "json"
    ).json()
    basins = {row["variant"]: row["basin_s"] for row in rows}
    assert (basins["timing"], basins["elements"], basins["cartesian"]) == (600.0, 600.0, 0.0)


def test_angles_of_associated_sessions_give_the_orbit_its_radiation_pressure_and_the_outlier(cli, warehouse):
    observe(
        warehouse, HIGH, [0, 9000, 20_000, 90_000, 105_000, 430_000, 445_000, 860_000, 875_000], spoiled=[3]
    )
    assert cli("associate").code == 0

    [solution] = cli("od", "angles", "--object", "HIGH", *QUICK).json()

    assert (solution["measurements"], solution["rejected"], solution["notice"]) == (54, 1, None)
    assert solution["rms"] == pytest.approx(1.0, abs=0.25)
    assert solution["radiation_m2_kg"] == pytest.approx(0.1, abs=0.02)
    assert sigmas_from(HIGH, solution) < 4.7


@pytest.mark.slow
@pytest.mark.parametrize(
    ("truth", "starts_s", "clock_s"),
    [(TRANSFER, [0, 4000, 9000, 42_000, 85_000], 0.0), (IMAGER, [0, 6000, 47_000, 90_000], 0.05)],
)
def test_angles_alone_give_an_uncatalogued_orbit_within_its_covariance(
    cli, warehouse, truth, starts_s, clock_s
):
    observe(warehouse, truth, starts_s, clock_s=clock_s)

    [solution] = cli("od", "angles", "--label", "mine", *QUICK).json()

    assert (solution["norad_id"], solution["name"], solution["converged"]) == (330_000, "mine", True)
    assert solution["normalised_rms"] == pytest.approx(1.0, abs=0.3)
    assert sigmas_from(truth, solution) < 4.7


@pytest.mark.slow
@pytest.mark.parametrize("stray_s", [50_000, 200_000])
def test_a_neighbours_session_is_rejected_whole_even_as_the_last(cli, warehouse, stray_s):
    observe(warehouse, HIGH, [0, 9000, 20_000, 90_000, 105_000, 170_000, 185_000])
    observe(
        warehouse,
        replace(HIGH, state=HIGH.state + np.array([30.0, 0, 20.0, 0, 0, 0])),
        [stray_s],
        station="x",
    )

    [solution] = cli("od", "angles", "--object", 102, "--label", "mine", *QUICK).json()

    assert (solution["measurements"], solution["rejected"]) == (48, 6)
    assert sigmas_from(HIGH, solution) < 4.7


@pytest.mark.slow
def test_a_linked_new_object_is_fitted_by_its_number(cli, warehouse):
    stranger = replace(HIGH, state=np.array([42_200.0, 0.0, 0.0, 0.0, 3.05, 0.4]))
    observe(warehouse, stranger, [0, 3000, 7000, 12_000], step_s=30.0)
    assert cli("associate").code == 0

    [solution] = cli("od", "angles", "--new-object", 1, *QUICK).json()

    assert (solution["name"], solution["measurements"]) == ("new object 1", 24)
    assert sigmas_from(stranger, solution) < 4.7


@pytest.mark.slow
def test_short_and_widely_parted_arcs_say_what_they_leave_open(cli, warehouse):
    observe(warehouse, HIGH, [0, 1_730_000])

    assert "Poorly determined" in cli("od", "angles", "--label", "mine", "--until", "2024-03-19").err
    assert "number of revolutions" in cli("od", "angles", "--session", 1, "--session", 2, *QUICK).err


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "Say what to fit"),
        (["--object", 102], "Run `nearpass associate`"),
        (["--session", 9], "no session 9"),
        (["--new-object", 1], "no new object 1"),
        (["--label", "mine", "--session", 1], "only one"),
        (["--label", "mine", "--until", "2020-01-01"], "begins before"),
    ],
)
def test_a_mistake_with_angles_gets_one_message(cli, warehouse, options, message):
    observe(warehouse, HIGH, [0])
    outcome = cli("od", "angles", *options)
    assert outcome.code == 1 and message in outcome.err


def test_15543_leaves_0_59_arcsec_and_predicts_its_last_night_better_than_its_tle(data, tmp_path):
    found = real_angles.uzhhorod_15543(data, Warehouse(tmp_path / "real.duckdb"))
    assert (found.whole["measurements"], found.whole["rejected"]) == (145, 0)
    assert [found.whole["rms"], found.predicted_arcsec, found.tle_arcsec] == as_printed("0.59 2.4 20.5")
    assert [found.whole["element_set_rms_km"], found.whole["element_set_max_km"]] == as_printed("1.2 2.1")


def test_vallados_case_gives_the_reference_state_within_20_m_once_light_time_is_undone(data, tmp_path):
    solution = real_angles.vallado(data, Warehouse(tmp_path / "real.duckdb"))
    orbit, site_km = to_orbit(solution), geodetic_to_itrf(*np.radians([40.0, -110.0]), 2.0)
    range_km = norm(gcrs_to_itrf(orbit.epoch_utc, orbit.state[:3], orbit.state[3:])[0] - site_km)
    state = orbit.states(add_seconds(orbit.epoch_utc, -range_km / 299_792.458))

    assert solution["rejected"] == 1
    assert list(1e3 * norm((orbit.state - real_angles.VALLADO_STATE).reshape(2, 3))) == as_printed("91 0.14")
    assert norm(state[:3] - real_angles.VALLADO_STATE[:3]) < 0.02
    assert state[3:] == pytest.approx(real_angles.VALLADO_STATE[3:], abs=2e-4)


@pytest.fixture
def stored(warehouse):
    """An uncatalogued object that crosses the imager's path within a kilometre, 10 minutes after the start."""
    meeting = IMAGER.at(add_seconds(EPOCH, 600.0))
    r_km, v_km_s = meeting.state[:3], meeting.state[3:]
    crossing = replace(meeting, state=np.concatenate([r_km, np.cross(r_km, v_km_s) / norm(r_km)])).at(EPOCH)
    solution = Solution(
        "angles", crossing, np.diag([1.0, 2.0, 3.0, 4e-6, 5e-6, 6e-6]) + 1e-7, label="Ünknown\n1"
    )
    return solutions_of(warehouse, write_solutions(warehouse, RunSpec("od angles", {}), [solution])).row(
        0, named=True
    )


@pytest.mark.slow
def test_a_solution_is_an_object_in_screen_and_plan_only_when_asked_for(cli, warehouse, stored):
    span = ("--start", START, "--hours", 0.5)
    assert cli("screen", *span, "--format", "json").json() == []

    [event] = cli("screen", *span, "--solution", stored["solution_id"], "--format", "json").json()
    assert cli("plan", "--observer", 101, *span, "--solution", stored["solution_id"]).code == 0

    assert {event["primary_id"], event["secondary_id"]} == {101, 330_000}
    assert abs(np.datetime64(event["tca_utc"]) - add_seconds(EPOCH, 600.0)) < np.timedelta64(1, "s")
    assert warehouse.query("select target_id, scenario from pass_history").rows() == [(330_000, "solution-1")]


def test_brahe_and_sgp4_read_each_export_as_the_stored_orbit(cli, stored, tmp_path):
    paths = {suffix: tmp_path / f"orbit.{suffix}" for suffix in ("opm", "oem", "omm", "tle")}
    assert [cli("export", "orbit_solutions", path).code for path in paths.values()] == [0] * 4
    orbit, t_s = to_orbit(stored), np.linspace(0.0, 250_000.0, 50).round()
    times = add_seconds(EPOCH, t_s)
    true_km = orbit.states(times)[:, :3]

    assert np.asarray(ccsds.OPM.from_file(str(paths["opm"])).state) == pytest.approx(
        1e3 * orbit.state, abs=1e-5
    )
    last = ccsds.OEM.from_file(str(paths["oem"])).to_dict()["segments"][0]["states"][-1]
    assert last["position"] == pytest.approx(1e3 * orbit.states(np.datetime64(last["epoch"]))[:3], abs=1e-3)
    assert norm(read_oem(paths["oem"]).gcrs(times)[0] - true_km).max() < 1e-4
    [satrec], omm = reference_sgp4.satrecs_from_file(paths["tle"]), ccsds.OMM.from_file(str(paths["omm"]))
    assert (satrec.satnum, omm.norad_cat_id) == (330_000, 330_000)
    assert omm.inclination == pytest.approx(np.degrees(satrec.inclo), abs=1e-4)
    r_km, v_km_s = reference_sgp4.teme([satrec], EPOCH, t_s)
    assert (
        norm(teme_to_gcrs(times, r_km[0], v_km_s[0])[0] - true_km).max() < stored["element_set_max_km"] + 0.1
    )
    assert "CZ_DOT_Z_DOT = 6.100000000000000e-06 [km**2/s**2]" in paths["opm"].read_text()


def test_new_objects_share_a_number_by_label_within_a_run_only_and_an_opm_holds_one(
    cli, warehouse, stored, tmp_path
):
    solutions = [
        Solution("flyby-refined", IMAGER, label=label) for label in (stored["label"], "b", stored["label"])
    ]
    run = write_solutions(warehouse, RunSpec("od flyby", {}), solutions)

    assert solutions_of(warehouse, run)["norad_id"].to_list() == [330_001, 330_002, 330_001]
    assert "solution_id = 1" in cli("export", "orbit_solutions", tmp_path / "all.opm").err
