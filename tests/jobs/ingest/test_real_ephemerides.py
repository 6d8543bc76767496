"""Providers' own files, against the element sets beside them and Orekit; and our OEMs as Orekit reads them."""

import shutil
import zipfile
from datetime import datetime, timedelta

import numpy as np
import pytest

import nearpass
from nearpass.astro.arrays import norm
from nearpass.astro.earth.time import add_seconds, seconds_since
from nearpass.astro.trajectories.ephemeris import Ephemeris
from nearpass.formats.source import read_source
from nearpass.warehouse.ingest.recognition import read_file
from tests.support import orekit, real_ephemerides
from tests.support.ephemeris_loading import states

POSITION = ["x_km", "y_km", "z_km"]


def ingest(warehouse, *paths, **options):
    return nearpass.ingest(warehouse, nearpass.IngestRequest(paths, strict=True, **options))


# A second of time is 4 km or more, and a frame of date in place of J2000 over 25 km.
@pytest.mark.parametrize(
    ("folder", "owner", "count", "limit_km"),
    [
        ("ephemerides/cpf_2018-06-13", None, 2, 2.0),
        ("ephemerides/iss_2023-04", None, 2, 3.5),
        ("ephemerides/iss_2025-02", None, 1, 3.5),
        ("ephemerides/starlink_2023-01-29", None, 3, 3.5),
        ("orbits", 41335, 1, 2.0),
        ("truth/ajisai_2021-12", 16908, 1, 2.0),
        ("truth/gps_2025-07", "prn_to_norad.csv", 288, 3.5),
        ("truth/gps_2026-06-30", "prn_to_norad.csv", 32, 3.5),
        ("truth/jason2_2008-08", 33105, 1, 2.0),
        ("truth/jason3_2024-07", 41240, 1, 2.0),
        ("truth/lageos2_2016-03", 22195, 1, 2.0),
        ("truth/sentinel6a_2023-12", 46984, 1, 2.0),
        ("truth/swarm_a_2019-09", 39452, 1, 3.5),
        ("truth/topex_1997-12", 22076, 1, 2.0),
    ],
)
def test_every_file_loads_and_lies_on_its_element_sets(
    data, warehouse, caplog, folder, owner, count, limit_km
):
    options = {"object_table": data / folder / owner} if isinstance(owner, str) else {"objects": owner or ()}
    assert ingest(warehouse, data / folder, **options).counts["ephemerides"] == count
    assert "km from the element set" not in caplog.text
    # For each object, the time in its tables that is nearest to the epoch of a set.
    nearest = warehouse.query(
        "select distinct on (norad_id) norad_id, least(greatest(epoch_utc, start_utc), end_utc) as time_utc "
        "from trajectories join element_sets using (norad_id) where known_utc is not null "
        "order by abs(epoch(time_utc - epoch_utc)), time_utc - issued_utc, norad_id limit 5"
    )
    misses_km = []
    for norad_id, time_utc in nearest.rows():
        best, plain = (states(warehouse, norad_id, time_utc, source=s) for s in ("best", "elements"))
        assert best["source"].to_list() == ["ephemeris"]
        misses_km.append(norm((best[POSITION] - plain[POSITION]).to_numpy()))
    assert np.median(misses_km) < limit_km


@pytest.mark.parametrize(
    ("name", "parser"),
    [
        ("ephemerides/cpf_2018-06-13/lageos1_cpf_180613_16401.hts.gz", "ilrs.CPFParser"),
        ("truth/gps_2026-06-30/IGS0OPSULT_20261811800_02D_15M_ORB.SP3.gz", "sp3.SP3Parser"),
        ("orbits/ssas3a20.b18358.e19003.DG_.sp3", "sp3.SP3Parser"),
        ("ephemerides/iss_2023-04/ISS.OEM_J2K_EPH_20230430.txt.gz", None),
    ],
)
def test_times_and_frames_equal_orekits_within_30_cm(data, name, parser):
    source = read_source(data / name)
    orekit.start()
    from java.io import ByteArrayInputStream
    from jpype import JClass
    from org.orekit.data import DataSource
    from org.orekit.frames import FramesFactory
    from org.orekit.utils import IERSConventions

    opener = DataSource.StreamOpener @ (lambda: ByteArrayInputStream(source.text.encode()))
    if parser:
        parsed = JClass(f"org.orekit.files.{parser}")().parse(DataSource("file", opener))
        frame = FramesFactory.getITRF(IERSConventions.IERS_2010, True)
    else:
        parsed, frame = orekit.parse("Oem", source.text), FramesFactory.getEME2000()
    theirs = min(dict(parsed.getSatellites()).items(), key=lambda pair: str(pair[0]).strip().zfill(9))[1]
    ours = Ephemeris("", "", read_file(source).records[0].ephemeris.segments)
    for point in list(theirs.getSegments()[0].getCoordinates())[::40]:
        inertial = frame.getTransformTo(FramesFactory.getGCRF(), point.getDate()).transformPVCoordinates(
            point
        )
        assert norm(ours.gcrs(orekit.time_utc(point.getDate()))[0] - orekit.state_km(inertial)[:3]) < 3e-4


def test_stk_files_load_and_their_velocities_agree_with_their_frames(data, warehouse):
    """They come without element sets. Read in the wrong frame, ICESat's orbit would not keep its plane."""
    for norad_id, name, inclination_deg in (
        (27642, "icefeb03short.E.gz", 94.0),
        (90001, "Satellite1.e.gz", None),
    ):
        ingest(warehouse, data / "ephemerides/stk" / name, objects=[norad_id])
        [start_utc] = warehouse.query(f"from trajectories where norad_id = {norad_id}")["start_utc"]
        found = states(warehouse, norad_id, start_utc, 6, 100)
        normals = np.cross(found[POSITION].to_numpy(), found["vx_km_s", "vy_km_s", "vz_km_s"].to_numpy())
        tilts_deg = np.degrees(np.arccos(normals[:, 2] / norm(normals)))
        assert np.abs(tilts_deg - (inclination_deg or tilts_deg[0])).max() < 0.05
    assert norm(found["sigma_radial_km", "sigma_along_km", "sigma_cross_km"][0].to_numpy()) == pytest.approx(
        0.215, abs=0.001
    )


def test_withheld_nodes_are_interpolated_to_1_m_where_twice_the_step_allows_it(data):
    too_coarse = {"jason3_cpf": 4.0, "ISS.OEM_J2": 1.6, "Satellite1": 3.0}
    for path in real_ephemerides.files(data):
        if not path.name.startswith("NGA") or "1850000" in path.name:
            _, misses_m = real_ephemerides.withheld_misses_m(path)
            limit_m = too_coarse.get(path.name[:10])
            assert np.quantile(misses_m, 0.99) < limit_m if limit_m else misses_m.max() < 1.0, path.name


def test_the_oems_that_release_0_1_misread(data, warehouse):
    folder = data.parent / "faults"
    burn_utc, useable_utc = datetime(2023, 4, 30, 0, 44, 58, 201_000), datetime(2025, 3, 20, 0, 56, 30)
    # Before its second segment becomes useable, the file is its first alone.
    (first := warehouse.path.with_name("first.oem")).write_text(
        (folder / "useable-times.oem").read_text().rpartition("META_START")[0]
    )
    for norad_id, name, time_utc, wanted_km, limit_km in (
        (1, "after-burn.oem", burn_utc, [-5350.903, -3946.360, 1398.841], 0.002),
        (2, "useable-times.oem", useable_utc, nearpass.read_oem(first).gcrs(useable_utc)[0], 1e-6),
        (25544, "true-of-date.oem", datetime(2019, 9, 9), None, 0.001),
    ):
        if wanted_km is None:
            [point, _] = (
                segment := orekit.parse("Oem", (folder / name).read_text()).getSegments()[0]
            ).getCoordinates()
            from org.orekit.frames import FramesFactory

            turn = segment.getFrame().getTransformTo(FramesFactory.getGCRF(), point.getDate())
            wanted_km = orekit.state_km(turn.transformPVCoordinates(point))[:3]
        ingest(warehouse, folder / name, objects=[norad_id])
        assert norm(nearpass.read_oem(folder / name).gcrs(time_utc)[0] - wanted_km) < limit_km
        assert norm(states(warehouse, norad_id, time_utc)[POSITION].to_numpy()[0] - wanted_km) < limit_km


def assert_reads_back(path, wanted, simulated):
    """Orekit's interpolation and covariances, and our own after `ingest`, against rows of `states`."""
    message = orekit.parse("Oem", path.read_text())
    from org.orekit.frames import FramesFactory

    [satellite] = dict(message.getSatellites()).values()
    propagator, times_utc = satellite.getPropagator(), wanted["time_utc"].to_numpy()
    theirs = [
        orekit.state_km(propagator.getPVCoordinates(orekit.date(t), FramesFactory.getGCRF()))
        for t in times_utc
    ]
    # Orekit interpolates with the velocities, and SGP4's are up to 3 cm/s from its path: 2 m in a step of 60 s.
    limits_km = np.where(wanted["source"].is_in(["elements", "prediction"]), 0.002, 0.001)
    assert (norm(np.array(theirs)[:, :3] - wanted[POSITION].to_numpy()) < limits_km).all()
    first = message.getSegments()[0].getCovarianceMatrices()[0].getCovarianceMatrix()
    assert np.sqrt(first.getEntry(1, 1)) / 1e3 == pytest.approx(wanted["sigma_along_km"][0], rel=1e-6)

    ingest(copy := nearpass.Warehouse(path.with_suffix(".duckdb")), path)
    step_s, span_s = seconds_since(times_utc[0], times_utc[[1, -1]])
    found = states(copy, wanted["norad_id"][0], times_utc[0].item(), span_s / 3600, step_s)
    assert norm((found[POSITION] - wanted[POSITION]).to_numpy()).max() < 0.001
    assert copy.query("select simulated from trajectories").rows() == [(simulated,)]


def test_orekit_and_ingest_read_the_oems_of_real_data(data, warehouse, tmp_path):
    ingest(
        warehouse, data / "ephemerides/iss_2023-04", *(data / "ephemerides/starlink_2023-01-29").glob("[Mt]*")
    )
    # Over the end of Starlink's table, and over the ISS's reboost.
    request = nearpass.StatesRequest(objects=[48430], start_utc=datetime(2023, 2, 1, 10), hours=3)
    nearpass.export_oem(warehouse, request, tmp_path / "states.oem")
    assert_reads_back(tmp_path / "states.oem", states(warehouse, 48430, request.start_utc, 3, 97), False)
    nearpass.export(warehouse, "trajectories", tmp_path / "all.zip", "norad_id in (25544, 48430)")
    zipfile.ZipFile(tmp_path / "all.zip").extractall(tmp_path)
    start_utc = datetime(2023, 1, 29, 11, 24, 42)
    assert_reads_back(tmp_path / "48430.oem", states(warehouse, 48430, start_utc, 72, 997), False)
    segments = orekit.parse("Oem", (tmp_path / "25544.oem").read_text()).getSegments()
    assert [orekit.time_utc(segment.getStart()).item().day for segment in segments] == [24, 28]
    later = nearpass.read_oem(data / "ephemerides/iss_2023-04/ISS.OEM_J2K_EPH_20230430.txt.gz")
    times_utc = add_seconds(np.datetime64("2023-04-30"), np.arange(0.0, 7200.0, 7.0))
    assert (
        norm(nearpass.read_oem(tmp_path / "25544.oem").gcrs(times_utc)[0] - later.gcrs(times_utc)[0]).max()
        < 0.001
    )


@pytest.mark.slow
def test_orekit_and_ingest_read_the_oems_of_the_demo(demo_db, tmp_path):
    demo = nearpass.Warehouse(shutil.copy(demo_db, tmp_path / "demo.duckdb"))
    [(number, norad_id, start_utc)] = demo.query(
        "select trajectory_id, norad_id, start_utc from trajectories order by 1 limit 1"
    ).rows()
    nearpass.export(demo, "trajectories", tmp_path / "stored.oem", f"trajectory_id = {number}")
    assert_reads_back(tmp_path / "stored.oem", states(demo, norad_id, start_utc, 2, 97), True)

    [(number, norad_id, epoch_utc)] = demo.query(
        "select solution_id, norad_id, epoch_utc from orbit_solutions where element_set_id > 0 order by 1 limit 1"
    ).rows()
    settings = {"solutions": [number], "start_utc": epoch_utc + timedelta(minutes=5)}
    nearpass.export_oem(
        demo, nearpass.StatesRequest(objects=[norad_id], hours=2, **settings), tmp_path / "states.oem"
    )
    assert_reads_back(tmp_path / "states.oem", states(demo, norad_id, hours=2, step_s=97, **settings), True)
    nearpass.export(demo, "orbit_solutions", tmp_path / "solution.oem", f"solution_id = {number}")
    assert len(orekit.parse("Oem", (tmp_path / "solution.oem").read_text()).getSegments()) == 1
    ingest(copy := nearpass.Warehouse(tmp_path / "copy.duckdb"), tmp_path / "solution.oem")
    assert copy.query("select norad_id, has_covariance, simulated from trajectories").rows() == [
        (norad_id, True, True)
    ]
