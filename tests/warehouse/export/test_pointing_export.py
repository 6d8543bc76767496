import io
import shutil
import zipfile
from datetime import datetime

import numpy as np
import polars as pl
import pytest
from scipy.spatial.transform import Rotation

import nearpass
from nearpass.astro.arrays import angle_between, norm
from nearpass.astro.earth.angles import direction
from nearpass.astro.earth.time import seconds_since
from nearpass.astro.progress import SILENT
from nearpass.simulate.demo import catalogue
from nearpass.warehouse.export.writing import pointing_file
from nearpass.warehouse.stores.catalogue import catalogue_at
from tests.support import ephemeris_files as files
from tests.support.ephemeris_loading import load
from tests.support.flown_attitude import aim_errors_deg

START, IMAGER = catalogue.DEMO_START_UTC, catalogue.DEMO_OBSERVER_ID


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    warehouse = nearpass.Warehouse(tmp_path_factory.mktemp("pointing") / "planned.duckdb")
    catalogue.fill(warehouse, START, SILENT)
    nearpass.plan(warehouse, nearpass.PlanRequest(observers=[IMAGER], start_utc=START, hours=12.0))
    return warehouse


@pytest.fixture
def house(planned, warehouse):
    shutil.copy(planned.path, warehouse.path)
    return warehouse


def track_of(warehouse, **choice):
    return pl.read_csv(io.BytesIO(pointing_file(warehouse, ".csv", **choice)), try_parse_dates=True)


def boresight(track):
    return direction(*np.radians(track.select("ra_deg", "dec_deg").to_numpy().T))


def test_the_csv_holds_every_exposure_in_time_order_with_rates_that_match_its_angles(planned):
    track, plan = track_of(planned), planned.query("from observation_plan order by start_utc")
    t_s = seconds_since(START, track["time_utc"].to_numpy())
    assert (np.diff(t_s) > 0).all()
    spans = (
        track.filter(phase="exposure")
        .group_by("rank", maintain_order=True)
        .agg(start_utc=pl.min("time_utc"), end_utc=pl.max("time_utc"))
    )
    assert spans.height > 3
    assert spans.rows() == plan.select(spans.columns).rows()

    turns = Rotation.from_quat(track.select("qx", "qy", "qz", "qw").to_numpy(writable=True))
    assert angle_between(turns.apply([0, 0, 1]), boresight(track)).max() < 1e-9
    mean_deg_s = np.degrees((turns[1:] * turns[:-1].inv()).as_rotvec()) / np.diff(t_s)[:, None]
    assert norm(mean_deg_s).max() <= 2.0 * (1 + 1e-5)
    stated, within = track.select("^w._deg_s$").to_numpy(), np.diff(t_s) > 3e-3
    assert norm(mean_deg_s - (stated[1:] + stated[:-1]) / 2)[within].max() < 1e-3
    own = track.filter(phase="exposure", rank=1)
    own_s = seconds_since(START, own["time_utc"].to_numpy())
    ra_rate, dec_rate = (
        3600 * np.gradient(np.unwrap(own[name], period=360), own_s, edge_order=2)
        for name in ("ra_deg", "dec_deg")
    )
    assert own["dec_rate_arcsec_s"].to_numpy() == pytest.approx(dec_rate, abs=3)
    assert own["ra_rate_cos_dec_arcsec_s"].to_numpy() == pytest.approx(
        ra_rate * np.cos(np.radians(own["dec_deg"].to_numpy())), abs=3
    )


def test_rejected_exposures_are_never_flown_and_accepted_ones_can_be_alone(house, cli, tmp_path):
    assert "No exposure is chosen" in cli("export", "pointing", tmp_path / "p.csv", "--accepted").err
    assert cli("export", "catalogue", tmp_path / "p.csv", "--accepted").code == 1
    rows = house.query("select observer_id, target_id, best_utc from observation_plan order by rank").rows()
    nearpass.review(house, *rows[0], "rejected")
    nearpass.review(house, *rows[1], "accepted")
    assert set(track_of(house, where="rank <= 3 or verdict = 'rejected'")["rank"]) == {2, 3}
    assert cli("export", "pointing", tmp_path / "p.csv", "--accepted").code == 0
    assert set(pl.read_csv(tmp_path / "p.csv")["rank"]) == {2}
    for suffix in (".xlsx", ".json", ".parquet"):
        assert nearpass.export(house, "pointing", tmp_path / f"p{suffix}", accepted=True) > 2


@pytest.mark.slow
def test_an_aem_holds_one_observer_and_a_zip_one_for_each(house):
    other = house.query("select target_id from observation_plan where rank = 1").item()
    nearpass.plan(house, nearpass.PlanRequest(observers=[other], targets=[IMAGER], start_utc=START))
    with pytest.raises(nearpass.NearpassError, match="2 observers are chosen"):
        pointing_file(house, ".aem")
    archive = zipfile.ZipFile(io.BytesIO(pointing_file(house, ".zip")))
    assert set(archive.namelist()) == {f"{IMAGER}.aem", f"{other}.aem"}
    assert b"SIMULATED DATA" in archive.read(f"{other}.aem")


@pytest.mark.slow
@pytest.mark.parametrize("length_s", [60.0, 900.0])
def test_an_exposure_that_outlasts_its_ephemeris_follows_it_on_without_a_jump(house, length_s):
    """The ephemeris is 1 km from the element set, and ends a second into the exposure."""
    sensor = nearpass.Sensor(max_exposure_s=length_s)
    target = house.query("select target_id from opportunities order by duration_s desc limit 1").item()
    request = nearpass.PlanRequest(observers=[IMAGER], targets=[target], start_utc=START, sensor=sensor)
    run_id = nearpass.plan(house, request).run_id
    row = house.query(f"from plan_history where run_id = {run_id}").row(0, named=True)
    known = catalogue_at(house, START)
    published, own = (files.sgp4(known.elements[[known.index_of(n)]]) for n in (target, IMAGER))

    def true(utc):
        r_km, v_km_s = published(utc)
        return r_km + np.array([0.0, 0.0, 1.0]), v_km_s

    utc = files.times(-1200.0, 0.0, 20.0, origin=np.datetime64(row["start_utc"], "us") + 10**6)
    text = files.oem(files.oem_segment(true, utc), created=START.isoformat())
    load(house, text, objects=[str(target)])
    [set_id] = house.query("select element_set_id from stored_trajectories")["element_set_id"]
    with house.writing() as connection:
        connection.execute(
            "update exposures set target_element_set_id = ?, target_source = 'ephemeris', best_utc = start_utc "
            "where run_id = ?",
            [set_id, run_id],
        )
    track = track_of(house, where=f"run_id = {run_id}").filter(phase="exposure")
    times = track["time_utc"].to_numpy()
    assert seconds_since(times[0], times[-1]) == pytest.approx(length_s)
    errors = angle_between(boresight(track), true(times)[0] - own(times)[0])
    assert np.degrees(errors[times < times[0] + np.timedelta64(60, "s")]).max() < 0.01
    assert np.abs(np.diff(np.degrees(errors))).max() < 0.01


@pytest.mark.slow
def test_orekit_keeps_simulated_targets_within_a_hundredth_of_the_frame(planned):
    exposures = planned.query("from observation_plan")
    errors_deg = aim_errors_deg(planned, pointing_file(planned, ".aem").decode(), exposures)
    assert (errors_deg < exposures["field_of_view_deg"].to_numpy() / 100).all()


def test_orekit_keeps_real_targets_within_a_hundredth_of_the_frame(warehouse, data):
    nearpass.ingest(warehouse, nearpass.IngestRequest([data / "catalogue/spacetrack_2024-09-17.tle.gz"]))
    for observer in (39084, 25544):
        nearpass.plan(
            warehouse, nearpass.PlanRequest(observers=[observer], start_utc=datetime(2024, 9, 18), hours=24.0)
        )
        where = f"observer_id = {observer}"
        exposures = warehouse.query(f"from observation_plan where {where}")
        errors_deg = aim_errors_deg(warehouse, pointing_file(warehouse, ".aem", where).decode(), exposures)
        assert errors_deg.max() < nearpass.Sensor().field_of_view_deg / 100
