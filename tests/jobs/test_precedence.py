"""Which run's results the views show, with real jobs on a small shell of orbits."""

import random
from dataclasses import replace
from datetime import timedelta
from itertools import pairwise

import numpy as np
import polars as pl
import pytest

import nearpass
from nearpass.astro.arrays import angle_between
from nearpass.astro.dynamics.arc import Orbit
from nearpass.astro.dynamics.forces import Forces
from nearpass.astro.earth.time import add_seconds
from nearpass.formats.element_sets import to_frame
from nearpass.warehouse.core.runs import RunSpec
from nearpass.warehouse.stores.coverage import read_coverage
from nearpass.warehouse.stores.element_sets import store_snapshot
from nearpass.warehouse.stores.solutions import Solution, write_solutions
from tests.support import association_samples as sky
from tests.support.reference_screening import ORIGIN, random_orbits
from tests.support.reference_sgp4 import satrecs_of, teme
from tests.support.tables import sampled, store

START, HOUR_S = ORIGIN.item(), 3600.0
SHELL = random_orbits(np.random.default_rng(5), 60, (690, 700), (700, 720), age_days=(1, 2))
NUMBERS = np.arange(1, len(SHELL) + 1)
# So slow to turn that many exposures clash.
SENSOR = nearpass.Sensor(max_range_km=1200, max_rate_arcsec_s=1e5, slew_rate_deg_s=0.2)
SCREEN = nearpass.ScreenRequest([1], START, hours=8, threshold_km=500)
EVENTS = {"passes": "tca_utc", "windows": "start_utc", "opportunities": "best_utc"}


@pytest.fixture
def stocked(warehouse):
    store_snapshot(warehouse, to_frame(SHELL, NUMBERS), START, simulated=True)
    return warehouse


def at(hours):
    return START + timedelta(hours=hours)


def plan(warehouse, from_h=0, to_h=8, sensor=SENSOR, **options):
    request = nearpass.PlanRequest(
        observers=[1], start_utc=at(from_h), hours=to_h - from_h, sensor=sensor, **options
    )
    return nearpass.plan(warehouse, request)


def schedule(warehouse):
    return warehouse.query("from observation_plan order by start_utc")


def review(warehouse, row, verdict):
    nearpass.review(warehouse, 1, row["target_id"], row["best_utc"], verdict)


def shown(warehouse, *views):
    return [warehouse.query(f"from {view} order by all").rows() for view in views]


def assert_flyable(rows):
    """By the sgp4 package's own lines of sight."""

    def sight(row, end):
        t_s = np.array([(row[end] - START).total_seconds()])
        r_km, _ = teme(satrecs_of(SHELL[[0, row["target_id"] - 1]]), ORIGIN, t_s)
        return r_km[1, 0] - r_km[0, 0]

    for one, other in pairwise(rows.to_dicts()):
        turn_deg = np.degrees(angle_between(sight(one, "end_utc"), sight(other, "start_utc")))
        free_s = (other["start_utc"] - one["end_utc"]).total_seconds()
        assert free_s + 0.01 >= turn_deg / SENSOR.slew_rate_deg_s + SENSOR.settle_s
    assert sorted(rows["overall_rank"]) == list(range(1, rows.height + 1))


def newer(elements, by_days, lead_km):
    """About the same orbits, from a later epoch."""
    epoch_utc = add_seconds(elements.epoch_utc, by_days * 86_400.0)
    return sky.ahead(replace(elements, epoch_utc=epoch_utc), lead_km)


def poor_solution(warehouse):
    there = sampled(SHELL[[0]], ORIGIN, 0, 60)
    orbit = Orbit(ORIGIN, np.concatenate([there.r_km[0], 1.002 * there.v_km_s[0]]), Forces(2))
    write_solutions(
        warehouse, RunSpec("od angles", {}), [Solution("angles", orbit, norad_id=1, converged=False)]
    )


@pytest.mark.slow
def test_a_poor_solution_is_warned_of_and_leaves_the_baseline_as_it_was(stocked, cli):
    nearpass.screen(stocked, SCREEN)
    plan(stocked)
    views = ("conjunctions", "conjunctions_by_day", "observation_plan", "moid_points", "moid_drift", *EVENTS)
    before = shown(stocked, *views)
    assert all(before)
    poor_solution(stocked)
    what_if = ("--start", START, "--hours", 8, "--solution", 1, "--format", "json")
    printed = [
        cli("screen", "--primary", 1, "--threshold-km", 500, *what_if),
        cli("moid", "--observer", 1, *what_if),
    ]
    run = plan(stocked, solutions=[1], scenario="mine")
    assert shown(stocked, *views) == before
    for result in printed:
        assert result.json() and "Solution 1 did not converge" in result.err and "'solution-1'" in result.err
    assert {(row["scenario"], row["status"]) for row in printed[0].json()} == {("solution-1", "current")}
    for view in ("plans", "plan_history", "pass_history"):
        own = stocked.query(f"select distinct run_id, is_current from {view} where scenario = 'mine'")
        assert own.rows() == [(run.run_id, True)]
    for name in ("Baseline", " "):
        refused = cli("screen", *what_if, "--scenario", name)
        assert refused.code == 1 and "--scenario" in refused.err


@pytest.mark.slow
def test_an_association_with_a_solution_leaves_the_baseline_as_it_was(warehouse, cli):
    own = sky.orbits([sky.GEO_KM])
    sky.publish(warehouse, own, [1])
    sky.observe(warehouse, [sky.session(own, 600.0)])
    nearpass.associate(warehouse)
    r_km, v_km_s = sky.true_states(sky.orbits([sky.GEO_KM], inclination_deg=30, node_deg=40), np.zeros(1))
    orbit = Orbit(np.datetime64(sky.EPOCH, "us"), np.concatenate([r_km[0], v_km_s[0]]), Forces(2))
    write_solutions(warehouse, RunSpec("od angles", {}), [Solution("angles", orbit, norad_id=1)])
    [row] = cli("associate", "--solution", 1, "--format", "json").json()
    assert (row["status"], row["scenario"]) == ("unmatched", "solution-1")
    assert sky.verdicts(warehouse) == [("matched", 1)]
    assert nearpass.associate(warehouse).repeated


@pytest.mark.slow
def test_results_from_an_ephemeris_replace_those_from_elements_and_outlast_later_ones(stocked):
    def run_both(hours, source):
        nearpass.screen(stocked, replace(SCREEN, hours=hours, source=source))
        plan(stocked, 0, hours, source=source)

    def covered():
        times = {"conjunctions": "tca_utc", "observation_plan": "best_utc", **EVENTS}
        return [
            stocked.query(f"from {view} where {time} between '{at(0.05)}' and '{at(3.9)}' order by {time}")
            for view, time in times.items()
        ]

    run_both(8, "best")
    moved = sky.ahead(SHELL[[0]], 150.0)
    # Issued before the elements' epoch, so only its source speaks for it.
    store(stocked, 1, moved, [sampled(moved, ORIGIN, -HOUR_S, 4 * HOUR_S)], issued_utc=at(-72))
    run_both(8, "best")
    best = covered()
    for rows in best:
        assert set(rows["primary_source" if "primary_source" in rows.columns else "observer_source"]) == {
            "ephemeris"
        }
    run_both(7.5, "elements")
    after = covered()
    plan_after, plan_best = after.pop(1), best.pop(1)
    assert [rows.rows() for rows in after] == [rows.rows() for rows in best]
    assert plan_best.drop("overall_rank").equals(
        plan_after.filter(observer_source="ephemeris").drop("overall_rank")
    )


@pytest.mark.slow
def test_past_the_end_of_an_ephemeris_fresher_elements_win(stocked):
    store(stocked, 1, SHELL[[0]], [sampled(SHELL[[0]], ORIGIN, 0, HOUR_S)])
    nearpass.screen(stocked, SCREEN)
    plan(stocked)
    store_snapshot(stocked, to_frame(newer(SHELL[[0]], 0.5, 0.0), [1]), at(1), simulated=True)
    later = nearpass.screen(stocked, replace(SCREEN, start_utc=at(2))), plan(stocked, 2, 10)
    for view, run in zip(("conjunctions", "passes"), later, strict=True):
        assert set(stocked.query(f"from {view} where tca_utc > '{at(2.1)}'")["run_id"]) == {run.run_id}


@pytest.mark.slow
def test_one_object_dated_ahead_does_not_make_a_run_fresh(stocked):
    store_snapshot(stocked, to_frame(newer(SHELL[[1]], 9, 0.0), [99]), START, simulated=True)
    plan(stocked, 2, 6)
    store_snapshot(stocked, to_frame(newer(SHELL[[0]], 0.5, 0.0), [1]), at(1), simulated=True)
    fresher = plan(stocked)
    for view, time in EVENTS.items():
        rows = stocked.query(f"from {view} where {time} between '{at(2.1)}' and '{at(5.9)}'")
        assert set(rows["run_id"]) == {fresher.run_id}


def test_a_plan_replaces_only_its_span_and_targets_and_deleting_it_restores_the_rest(stocked):
    plan(stocked)
    first, before = schedule(stocked), shown(stocked, "observation_plan", *EVENTS)
    short = plan(stocked, 3, 5)
    single = plan(stocked, targets=[first["target_id"][0]])
    rows = schedule(stocked)
    near = pl.col("best_utc").is_between(at(2.7), at(5.3)) | (pl.col("target_id") == first["target_id"][0])
    assert rows.filter(~near).drop("overall_rank").equals(first.filter(~near).drop("overall_rank"))
    assert set(rows["run_id"]) == {first["run_id"][0], short.run_id, single.run_id}
    assert first["run_id"][0] not in rows.filter(pl.col("best_utc").is_between(at(3), at(5)))["run_id"]
    nearpass.delete_runs(stocked, [short.run_id, single.run_id])
    assert shown(stocked, "observation_plan", *EVENTS) == before


@pytest.mark.slow
def test_random_plans_and_reviews_leave_a_flyable_schedule_with_every_accepted_exposure(stocked):
    rng, accepted, statuses = random.Random(2), [], set()
    for _ in range(8):
        from_h = rng.uniform(0, 2)
        targets = rng.sample(range(2, 61), rng.choice([0, 20, 30]))
        plan(stocked, from_h, from_h + rng.uniform(1, 4), targets=targets, per_target=2)
        statuses |= set(stocked.query("from plan_history")["status"])
        rows = schedule(stocked)
        assert_flyable(rows)
        for row in accepted:
            same = (pl.col("best_utc") - row["best_utc"]).abs() < timedelta(minutes=2)
            assert rows.filter(same, target_id=row["target_id"])["verdict"].to_list() == ["accepted"]
        accepted.append(rng.choice(rows.to_dicts()))
        review(stocked, accepted[-1], "accepted")
        passes = stocked.query("from passes order by target_id, tca_utc")
        assert passes.select(pl.col("tca_utc").diff().over("target_id").min()).item() > timedelta(minutes=5)
    assert statuses == {"current", "replaced", "displaced"}


@pytest.mark.slow
def test_the_user_is_told_which_accepted_exposure_went_and_why(stocked, caplog):
    first = plan(stocked)
    one, other = schedule(stocked).head(2).to_dicts()
    for row in (one, other):
        review(stocked, row, "accepted")
    plan(stocked, sensor=replace(SENSOR, max_range_km=1.0))
    assert schedule(stocked)["target_id"].to_list() == [one["target_id"], other["target_id"]]
    assert "leaves the plan" not in caplog.text

    gone = replace(
        newer(SHELL[[one["target_id"] - 1]], 0.5, 0.0), mean_motion_rad_s=SHELL.mean_motion_rad_s[:1] / 3
    )
    store_snapshot(stocked, to_frame(gone, [one["target_id"]]), at(1), simulated=True)
    plan(stocked, targets=[one["target_id"]])
    assert schedule(stocked)["target_id"].to_list() == [other["target_id"]]
    assert f"exposure of {one['target_id']} by 1" in caplog.text
    assert "leaves the plan: the freshest orbits give no opportunity" in caplog.text
    nearpass.delete_runs(stocked, [first.run_id])
    assert f"rank {other['rank']}) leaves the plan: its run is deleted" in caplog.text


@pytest.mark.slow
def test_a_rejected_exposure_stays_in_the_view_and_leaves_the_file(stocked, cli, tmp_path):
    plan(stocked)
    rejected, *others = schedule(stocked).to_dicts()
    review(stocked, rejected, "rejected")
    assert schedule(stocked).height == len(others) + 1
    assert "Rejected exposures left out: 1" in cli("export", "observation_plan", tmp_path / "plan.csv").err
    assert set(pl.read_csv(tmp_path / "plan.csv")["rank"]) == {row["rank"] for row in others}
    assert nearpass.export(stocked, "observation_plan", tmp_path / "no.csv", "verdict = 'rejected'") == 1


@pytest.mark.slow
def test_a_filter_says_how_many_it_drops_as_unknown(stocked, cli, tmp_path):
    lines = [f"SAT {n},2020-00{n}A,{n},{kind},US" for n, kind in ((2, "PAY"), (3, "DEB"), (4, "DEB"))]
    (tmp_path / "satcat.csv").write_text(
        "\n".join(["OBJECT_NAME,OBJECT_ID,NORAD_CAT_ID,OBJECT_TYPE,OWNER", *lines])
    )
    assert cli("ingest", tmp_path / "satcat.csv").code == 0
    common = ("--observer", 1, "--start", START, "--hours", 1)
    for _ in ("new", "repeated"):
        assert (
            "drops 58 of 60 objects, 56 of them only because their type is"
            in cli("plan", *common, "--type", "payload").err
        )
    details = stocked.query("select detail, count(*) from exclusions group by all order by all").rows()
    assert details == [("not known to be of object_type payload", 56), ("not of object_type payload", 2)]
    assert "56 of them only because their owner" in cli("moid", *common, "--owner", "US").err
    assert "only because" not in cli("moid", *common, "--type", "payload,unknown").err


def test_an_empty_screening_says_what_it_left_out(stocked, cli):
    store_snapshot(stocked, to_frame(newer(SHELL[[1]], -90, 0.0), [98]), at(-2000), simulated=True)
    alone = sky.ahead(SHELL[[0]], 2000.0)
    store(
        stocked,
        99,
        alone,
        [sampled(alone, ORIGIN, HOUR_S, 2 * HOUR_S), sampled(alone, ORIGIN, 3 * HOUR_S, 4 * HOUR_S)],
    )
    said = cli("screen", "--primary", 99, "--start", START, "--hours", 6, "--threshold-km", 0.01).err
    assert "Nothing comes within 0.01 km of the primaries, among the 61 objects" in said
    assert "1 not covered, 1 stale" in said and "Primary 99 is only partly screened" in said
    spans = stocked.query("select start_utc, end_utc, stale from screening_coverage order by all")
    assert spans.rows() == [(at(1), at(2), 1), (at(3), at(4), 1)]
    assert read_coverage(stocked, [98, 99], at(1), at(2)).select("coverage", "left_out_as").rows() == [
        ("never screened", "stale"),
        ("screened and clear", "not covered"),
    ]
