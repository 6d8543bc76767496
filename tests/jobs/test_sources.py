"""Every job follows the best source of each object, and says which it used."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import polars as pl
import pytest

import nearpass
from nearpass.astro.arrays import norm
from nearpass.astro.earth.time import add_seconds
from nearpass.formats.element_sets import to_frame
from nearpass.simulate.tracks import TrackRequest, simulate_tracks
from nearpass.warehouse.stores.element_sets import store_snapshot
from tests.support import association_samples as sky
from tests.support.orbit_samples import EPOCH, orbits
from tests.support.reference_screening import ORIGIN, random_orbits
from tests.support.tables import GROWTH, sampled, store

START, HOUR_S = ORIGIN.item(), 3600.0
SHELL = random_orbits(np.random.default_rng(5), 150, (690, 700), (700, 720), age_days=(0, 1))
SPAN = {"start_utc": START, "hours": 6}


@pytest.fixture
def stocked(warehouse):
    store_snapshot(warehouse, to_frame(SHELL, np.arange(1, len(SHELL) + 1)), START, simulated=True)
    return warehouse


def load(warehouse, row, from_h, to_h, lead_km=0.0, norad_id=None, **columns):
    own = sky.ahead(SHELL[[row]], lead_km)
    return store(
        warehouse, norad_id or row + 1, own, [sampled(own, ORIGIN, from_h * HOUR_S, to_h * HOUR_S)], **columns
    )


def rows_of(warehouse, run, view, *order):
    return warehouse.query(f"from {view} where run_id = {run.run_id}").sort(order)


def assert_close(found, wanted, limits):
    assert found.height == wanted.height > 0
    for column, limit in limits.items():
        assert (found[column] - wanted[column]).abs().max() <= limit, column


def states(warehouse, *objects, **request):
    return nearpass.states(
        warehouse, nearpass.StatesRequest(objects=objects, **{"start_utc": START, **request})
    )


def test_screen_finds_the_same_conjunctions_in_sampled_ephemerides_within_5_m_and_20_ms(stocked):
    for row in range(12):
        load(stocked, row, row / 4 - 1, row / 4 + 3)
    plain, best = (
        rows_of(
            stocked,
            nearpass.screen(stocked, nearpass.ScreenRequest(**SPAN, threshold_km=100, source=source)),
            "conjunction_predictions",
            "primary_id",
            "secondary_id",
            "tca_utc",
        )
        for source in ("elements", "best")
    )
    assert_close(best, plain, {"secondary_id": 0, "tca_utc": timedelta(milliseconds=20), "miss_km": 0.005})
    hours, row = (pl.col("tca_utc") - START).dt.total_seconds() / HOUR_S, pl.col("primary_id") - 1
    covered = best.select((row < 12) & hours.is_between(row / 4 - 1, row / 4 + 3)).to_series()
    assert covered.any() and (best["primary_source"] == "ephemeris").equals(covered)
    assert best.filter(covered)["primary_sigma_cross_km"].unique().to_list() == [GROWTH[2, 0]]
    assert set(plain["primary_source"]) == {"elements"}
    assert stocked.query("from conjunctions").height == plain.height


@pytest.mark.slow
def test_plan_finds_the_same_passes_and_opportunities_in_sampled_ephemerides(stocked):
    for row in range(0, 150, 10):
        load(stocked, row, -1, 3 + row / 100)
    sensor = nearpass.Sensor(max_range_km=400, max_rate_arcsec_s=1e5)
    plain, best = (
        nearpass.plan(stocked, nearpass.PlanRequest(observers=[1], **SPAN, sensor=sensor, source=source))
        for source in ("elements", "best")
    )
    passes = [rows_of(stocked, run, "pass_history", "target_id", "tca_utc") for run in (best, plain)]
    assert_close(*passes, {"target_id": 0, "tca_utc": timedelta(milliseconds=20), "miss_km": 0.005})
    chances = [rows_of(stocked, run, "plan_opportunities", "target_id", "start_utc") for run in (best, plain)]
    assert_close(
        *chances, dict.fromkeys(["start_utc", "end_utc"], timedelta(milliseconds=20)) | {"target_id": 0}
    )
    for rows, time in ((passes[0], "tca_utc"), (chances[0], "best_utc")):
        assert (rows["observer_source"] == "ephemeris").equals(rows[time] <= START + timedelta(hours=3))


@pytest.mark.slow
def test_associate_follows_an_ephemeris_where_the_element_set_has_lost_the_object(warehouse):
    published = sky.orbits([sky.GEO_KM, 26_560.0], [180.0, 150.0])
    flown = replace(published[[1]], inclination=published.inclination[[1]] + 0.05)
    sky.publish(warehouse, published, [1, 2])
    sky.observe(warehouse, [sky.session(published[[0]], 600.0), sky.session(flown, 1200.0)])
    nearpass.associate(warehouse)
    assert sky.verdicts(warehouse) == [("matched", 1), ("unmatched", None)]
    plain = warehouse.query("from association_candidates where norad_id = 1")

    for norad_id, own in ((1, published[[0]]), (2, flown)):
        store(warehouse, norad_id, sky.ahead(own, 300.0), [sampled(own, sky.EPOCH, -600.0, HOUR_S)])
    nearpass.associate(warehouse)
    assert sky.verdicts(warehouse) == [("matched", 1), ("matched", 2)]
    assert set(warehouse.query("from associations")["source"]) == {"ephemeris"}
    best = warehouse.query("from association_candidates where norad_id = 1")
    assert_close(best, plain, {"range_km": 0.005, "separation_arcsec": np.degrees(0.005 / 36_000) * 3600})


@pytest.mark.slow
def test_warn_gives_the_same_warning_from_sampled_ephemerides(warehouse):
    pair, tca = orbits([800.0] * 2, inclination_deg=[70.0, 110.0]), EPOCH.item()
    store_snapshot(warehouse, to_frame(pair, [1, 2]), tca, simulated=True)
    samples = simulate_tracks(warehouse, TrackRequest(1, tca, target=2))
    for row in (0, 1):
        store(warehouse, row + 1, pair[[row]], [sampled(pair[[row]], EPOCH, -HOUR_S, HOUR_S)])
    samples.write_csv(path := warehouse.path.with_name("track.csv"))
    plain, best = (
        rows_of(
            warehouse,
            nearpass.warn(
                warehouse, nearpass.read_track_file(path), nearpass.WarnRequest(1, updates=1, source=source)
            ),
            "warning_history",
            "sample_utc",
        )
        for source in ("elements", "best")
    )
    assert_close(best, plain, {"tca_utc": timedelta(milliseconds=20), "miss_km": 0.005})
    assert best.select("object_id", "spacecraft_source", "object_source").rows() == [
        (2, "ephemeris", "ephemeris")
    ]
    assert plain["spacecraft_source"].to_list() == ["elements"]


def test_moid_and_backfill_use_ephemerides_and_backfill_has_no_hindsight(stocked):
    load(stocked, 0, -1, 25)
    load(stocked, 1, -1, 25, issued_utc=START + timedelta(days=3))
    run = nearpass.moid(stocked, nearpass.MoidRequest(observers=[1], targets=[2, 3], **SPAN))
    found = (
        rows_of(stocked, run, "moid_points", "target_id")
        .select("observer_source", "target_source")
        .unique(maintain_order=True)
    )
    assert found.rows() == [("ephemeris", "ephemeris"), ("ephemeris", "elements")]
    nearpass.backfill(
        stocked, nearpass.BackfillRequest(START.date(), START.date(), primaries=[1, 2], threshold_km=100)
    )
    found = stocked.query("select distinct primary_id, primary_source from conjunctions order by all")
    assert found.rows() == [(1, "ephemeris"), (2, "elements")]


def test_states_equal_sgp4_in_gcrs_and_name_their_source(stocked, cli):
    load(stocked, 0, 0.5, 2, lead_km=3.0)
    printed = pl.DataFrame(
        cli(
            "states", "--object", 1, "--start", START, "--hours", 1, "--step-s", 1200, "--format", "json"
        ).json()
    )
    assert printed["source"].to_list() == ["elements", "elements", "ephemeris", "ephemeris"]
    wanted = [sampled(sky.ahead(SHELL[[0]], lead_km), ORIGIN, 0, HOUR_S, 1200).r_km for lead_km in (0.0, 3.0)]
    assert (
        norm(
            printed.select("x_km", "y_km", "z_km").to_numpy() - np.vstack([wanted[0][:2], wanted[1][2:]])
        ).max()
        < 1e-5
    )
    assert states(stocked).height == len(SHELL)
    for wrong in (
        ["--step-s", 0],
        ["--hours", -1],
        ["--source", "oem"],
        ["--hours", 8000, "--step-s", 1],
        ["--object", 999],
    ):
        refused = cli("states", "--start", START, *wrong)
        assert refused.code == 1 and "Traceback" not in refused.err


def test_a_later_file_replaces_an_earlier_once_it_is_known(stocked):
    first = load(stocked, 0, -10, 10, lead_km=1.0)
    second = load(stocked, 0, 2, 20, lead_km=2.0)
    ids = dict(stocked.query("select element_set_id, run_id from trajectories").rows())

    def runs(start_h):
        found = states(stocked, 1, start_utc=START + timedelta(hours=start_h), hours=12, step_s=6 * HOUR_S)
        return [ids[set_id] for set_id in found["element_set_id"]]

    assert runs(0) == [first.run_id, first.run_id, second.run_id]
    assert runs(3) == [second.run_id] * 3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("issued_days", "sigma_km", "source"),
    [(-3, 50.0, "elements"), (-3, 0.01, "ephemeris"), (0, 50.0, "ephemeris")],
)
def test_an_ephemeris_gives_way_only_to_a_newer_and_better_element_set(
    stocked, issued_days, sigma_km, source
):
    load(stocked, 0, -1, 1, growth=[[sigma_km, 0, 0, 30]] * 3, issued_utc=START + timedelta(days=issued_days))
    assert states(stocked, 1)["source"].to_list() == [source]


def test_a_prediction_serves_from_its_issue_while_its_element_set_is_the_newest(stocked):
    [base_id] = states(stocked, 1)["element_set_id"]
    span = {"start_utc": START, "issued_utc": START, "end_utc": START + timedelta(days=7)}
    store(stocked, 1, sky.ahead(SHELL[[0]], 5.0), source="prediction", base_element_set_id=base_id, **span)
    plain, best = (states(stocked, 1, source=source) for source in ("elements", "best"))
    assert norm(
        (best.select("x_km", "y_km", "z_km") - plain.select("x_km", "y_km", "z_km")).to_numpy()
    ) == pytest.approx(5.0, abs=0.02)
    assert best.select("source", "sigma_radial_km").rows() == [("prediction", GROWTH[0, 0])]
    assert states(stocked, 1, start_utc=START - timedelta(seconds=1))["source"].to_list() == ["elements"]
    newer = replace(SHELL[[0]], epoch_utc=add_seconds(ORIGIN, np.array([HOUR_S])))
    store_snapshot(stocked, to_frame(newer, [1]), START + timedelta(days=1), simulated=True)
    assert states(stocked, 1, start_utc=START + timedelta(hours=2))["source"].to_list() == ["elements"]


def test_an_object_with_only_an_ephemeris_is_screened_and_the_rest_of_the_span_is_listed(stocked):
    load(stocked, 0, 1, 4, lead_km=2000.0, norad_id=9001, name="NEW")
    run = nearpass.screen(stocked, nearpass.ScreenRequest(["new"], **SPAN, threshold_km=300))
    times = rows_of(stocked, run, "conjunction_predictions", "tca_utc")["tca_utc"]
    assert len(times) and times.is_between(START + timedelta(hours=1), START + timedelta(hours=4)).all()
    [(reason, detail)] = stocked.query("select reason, detail from exclusions where norad_id = 9001").rows()
    assert (reason, detail) == ("not covered", "exists only from 2025-03-01T01:00:00 to 2025-03-01T04:00:00")


@pytest.mark.slow
def test_a_database_of_ephemerides_alone_can_be_screened_without_a_start(warehouse):
    for row in range(20):
        load(warehouse, row, 0, 3)
    assert (
        nearpass.screen(warehouse, nearpass.ScreenRequest(hours=3, threshold_km=500)).counts["conjunctions"]
        > 0
    )
