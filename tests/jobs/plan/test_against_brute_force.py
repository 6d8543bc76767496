from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest

from nearpass.astro.planning.sensor import Sensor
from nearpass.astro.progress import SILENT
from nearpass.jobs.ingest.request import IngestRequest
from nearpass.jobs.ingest.run import ingest
from nearpass.jobs.plan.request import PlanRequest
from nearpass.jobs.plan.run import plan
from nearpass.simulate.demo import catalogue as demo_catalogue
from nearpass.warehouse.core.database import Warehouse
from nearpass.warehouse.stores.catalogue import catalogue_at
from tests.support import brute_force_imaging as brute_force
from tests.support.reference_sgp4 import satrecs_from_file, satrecs_of

START = datetime(2024, 9, 18)
SPAN_S = 60 * 3600.0
REAL_OBSERVERS = {"starlink": 44714, "geostationary": 29055, "molniya": 40296, "transfer orbit": 19689}


def seconds(times, start):
    return (times - start).dt.total_microseconds().to_numpy() / 1e6


def rows_of(warehouse, view, observer_id):
    return warehouse.query(f"select * from {view} where observer_id = {observer_id}")


def assert_same_passes(warehouse, observer_id, start, expected):
    """`expected` has target_id, tca_s and miss_km. Range within 5 m; time within 10 ms for fast passes."""
    ours = rows_of(warehouse, "passes", observer_id).sort("target_id", "tca_utc")
    expected = expected.sort("target_id", "tca_s")
    assert ours["target_id"].to_list() == expected["target_id"].to_list()
    assert np.abs(ours["miss_km"] - expected["miss_km"]).max() < 0.005
    late_s = np.abs(seconds(ours["tca_utc"], start) - expected["tca_s"].to_numpy())
    assert late_s[ours["relative_speed_km_s"].to_numpy() > 0.1].max(initial=0) < 0.01
    assert late_s.max() < 5


def assert_same_admissible_time(warehouse, observer_id, start, span_s, satrecs, sensor):
    """On a fine grid around every pass, what surely holds is in an opportunity, and what surely fails is not."""
    opportunities, admissible = rows_of(warehouse, "opportunities", observer_id), 0
    for row in rows_of(warehouse, "passes", observer_id).iter_rows(named=True):
        reach_s = min(1.05 * sensor.max_range_km / row["relative_speed_km_s"], 20_000)
        t_s = (row["tca_utc"] - start).total_seconds() + np.linspace(-reach_s, reach_s, 700)
        t_s = t_s[(t_s >= 0) & (t_s <= span_s)]
        pair = satrecs[observer_id], satrecs[row["target_id"]]
        surely, maybe = (brute_force.admissible(*pair, start, t_s, sensor, slack) for slack in (2e-3, -2e-3))
        mine = opportunities.filter(target_id=row["target_id"])
        inside = (t_s[:, None] >= seconds(mine["start_utc"], start)) & (
            t_s[:, None] <= seconds(mine["end_utc"], start)
        )
        assert inside.sum(axis=1).max() <= 1
        assert not np.any(surely & ~inside.any(axis=1)), row
        assert not np.any(inside.any(axis=1) & ~maybe), row
        admissible += surely.any()
    return admissible


def check_observer(warehouse, satrecs, observer, passes, start, span_s, sensor):
    observer_id, ids = list(satrecs)[observer], list(satrecs)
    request = PlanRequest(
        observers=[observer_id], start_utc=start, hours=span_s / 3600, max_age_days=60, sensor=sensor
    )
    plan(warehouse, request)
    rows = [(ids[target], tca_s, miss_km) for target, tca_s, miss_km in passes]
    assert_same_passes(
        warehouse, observer_id, start, pl.DataFrame(rows, ["target_id", "tca_s", "miss_km"], orient="row")
    )
    return assert_same_admissible_time(warehouse, observer_id, start, span_s, satrecs, sensor)


@pytest.fixture(scope="module")
def real(data, tmp_path_factory):
    warehouse = Warehouse(tmp_path_factory.mktemp("real") / "real.duckdb")
    ingest(warehouse, IngestRequest([data / "catalogue/spacetrack_2024-09-17.tle.gz"]))
    return warehouse


def test_landsat_8_has_the_2055_reference_passes_and_their_admissible_time(real, data):
    plan(real, PlanRequest(observers=[39084], start_utc=START, max_age_days=60))
    reference = pl.read_csv(data / "conjunctions/landsat8_passes_2024-09-18.csv", try_parse_dates=True)
    assert reference.height == 2055
    assert_same_passes(real, 39084, START, reference.with_columns(tca_s=seconds(reference["tca_utc"], START)))

    opportunities, margin = rows_of(real, "opportunities", 39084), timedelta(seconds=300)
    assert (reference["admissible_s"] > 0).sum() == 134
    for target_id, tca_utc, _, _, admissible_s in reference.filter(pl.col("admissible_s") > 0).rows():
        overlap = pl.min_horizontal("end_utc", tca_utc + margin) - pl.max_horizontal(
            "start_utc", tca_utc - margin
        )
        ours_s = (
            opportunities.filter(target_id=target_id)
            .select(overlap.dt.total_microseconds().clip(0).sum())
            .item()
            / 1e6
        )
        # The reference counts on a grid of 0.02 s, at up to four edges.
        assert ours_s > max(admissible_s - 0.08, 0), (target_id, tca_utc)

    outside = real.query(
        """select count(*) from passes where not exists (
            select 1 from windows where windows.target_id = passes.target_id and tca_utc between start_utc and end_utc
        )"""
    )
    assert outside.item() == 0


def test_real_starlink_geostationary_and_elliptical_observers_equal_brute_force(real, data):
    satrecs = {s.satnum: s for s in satrecs_from_file(data / "catalogue/spacetrack_2024-09-17.tle.gz")}
    observers = [list(satrecs).index(number) for number in REAL_OBSERVERS.values()]
    found = brute_force.passes(list(satrecs.values()), observers, START, SPAN_S, 100.0)
    admissible = [check_observer(real, satrecs, k, found[k], START, SPAN_S, Sensor()) for k in observers]
    # The elliptical observers meet others only near perigee, too fast for the camera.
    assert min(admissible[:2]) > 0


@pytest.mark.parametrize(
    ("name", "range_km"),
    [("SIM IMAGER", 100), ("SIM BROADBAND 1", 250), ("SIM GEO 4", 100), ("SIM GTO R/B 1", 800)],
)
def test_simulated_observers_equal_brute_force(warehouse, name, range_km):
    start, span_s = demo_catalogue.DEMO_START_UTC, 14 * 3600.0
    demo_catalogue.fill(warehouse, start, SILENT)
    catalogue = catalogue_at(warehouse, start)
    satrecs = dict(zip(catalogue.norad_ids.tolist(), satrecs_of(catalogue.elements), strict=True))
    observer = catalogue.index_of(name)
    found = brute_force.passes(list(satrecs.values()), [observer], start, span_s, range_km)
    sensor = Sensor(max_range_km=range_km)
    assert check_observer(warehouse, satrecs, observer, found[observer], start, span_s, sensor) > 0
