"""The history views, on given predictions."""

import itertools

import pytest

from nearpass.warehouse.core.database import Warehouse
from nearpass.warehouse.stores.encounters import forget_screening
from tests.support.given_screenings import store


def misses(warehouse):
    return sorted(warehouse.query("select miss_km from conjunctions")["miss_km"])


def story(warehouse):
    query = "select miss_km, status from conjunction_predictions order by mean_age_days desc, miss_km"
    return warehouse.query(query).rows()


@pytest.mark.slow
@pytest.mark.parametrize("order", list(itertools.permutations(range(3)))[::2])
def test_the_freshest_prediction_is_current_in_whatever_order_runs_come(warehouse, order):
    runs = [(3, [(1, 2, 40, 3.0)]), (2, [(2, 1, -5, 2.0)]), (1, [(1, 2, 0, 1.0)])]
    for k in order:
        store(warehouse, *runs[k])
    assert story(warehouse) == [(3.0, "superseded"), (2.0, "superseded"), (1.0, "current")]
    assert warehouse.query("select distinct encounter_id from conjunction_predictions").rows() == [(1,)]


def test_of_runs_on_the_same_elements_the_later_is_shown(warehouse):
    store(warehouse, 1, [(1, 2, 0, 1.0)])
    later = store(warehouse, 1, [(2, 1, 0.001, 1.0)], primaries=(2,))
    assert warehouse.query("select run_id, primary_id from conjunctions").rows() == [(later, 2)]


def test_passes_half_a_revolution_apart_and_two_minima_of_one_run_stay_apart(warehouse):
    store(warehouse, 2, [(1, 2, 0, 1.0), (1, 2, 300, 2.0), (1, 2, 2900, 3.0)])
    store(warehouse, 1, [(1, 2, 1, 1.5), (1, 2, 301, 2.5), (1, 2, 2901, 3.5)])
    assert misses(warehouse) == [1.5, 2.5, 3.5]


def test_an_encounter_that_moves_across_the_join_of_two_spans_appears_once(warehouse):
    store(warehouse, 2, [(1, 2, -0.5, 2.0)], hours=(-24, 0))
    store(warehouse, 1, [(1, 2, 0.5, 1.0)], hours=(0, 24))
    assert misses(warehouse) == [1.0]


@pytest.mark.parametrize("ages", [(2, 1), (1, 2)])
def test_a_fresher_run_that_finds_nothing_withdraws_the_encounter(warehouse, ages):
    runs = {age: store(warehouse, age, [(1, 2, 0, 3.0)] if age == 2 else []) for age in ages}
    assert misses(warehouse) == []
    assert warehouse.query("select status, withdrawn_by from approaches").rows() == [("withdrawn", runs[1])]


@pytest.mark.slow
@pytest.mark.parametrize(
    "other",
    [
        {"age_days": 3},
        {"age_days": 1, "threshold_km": 2.0},
        {"age_days": 1, "hours": (1, 12)},
        {"age_days": 1, "hours": (-0.001, 12)},
        {"age_days": 1, "objects": (1, 3)},
        {"age_days": 1, "primaries": (3,)},
    ],
    ids=["staler", "narrower", "later", "at its edge", "without the object", "for another primary"],
)
def test_a_run_that_could_not_know_better_withdraws_nothing(warehouse, other):
    store(warehouse, 2, [(1, 2, 0, 3.0)])
    store(warehouse, found=[], **other)
    assert misses(warehouse) == [3.0]


def test_a_still_fresher_run_brings_a_withdrawn_encounter_back(warehouse):
    for age_days, found in ((3, [(1, 2, 0, 3.0)]), (2, []), (1, [(1, 2, 0, 1.0)])):
        store(warehouse, age_days, found)
    assert story(warehouse) == [(3.0, "superseded"), (1.0, "current")]


def test_a_docked_pair_appears_once_for_spans_that_overlap(warehouse):
    for age_days, hours in ((3, (-48, 0)), (2, (-24, 24)), (1, (24, 48))):
        store(warehouse, age_days, [(1, 2, hours[0] * 3600, 0.0, "co-located")], hours)
    assert [status for _, status in story(warehouse)] == ["superseded", "current", "current"]


@pytest.mark.slow
def test_forgetting_a_run_leaves_what_the_others_alone_would(warehouse, tmp_path):
    runs = [
        (3, [(1, 2, 0, 3.0), (1, 3, 0, 4.0)]),
        (2, [(1, 2, 9, 2.0), (1, 3, 0, 4.5)]),
        (1, [(1, 2, 5, 1.0)]),
    ]
    ids = [store(warehouse, *run) for run in runs]
    for kept in (2, 1):
        with warehouse.writing() as connection:
            forget_screening(connection, ids[kept])
        fresh = Warehouse(tmp_path / f"{kept}.duckdb")
        for run in runs[:kept]:
            store(fresh, *run)
        assert story(warehouse) == story(fresh)
    assert misses(warehouse) == [3.0, 4.0]


def test_totals_count_each_encounter_once_and_no_docked_pair(warehouse):
    store(warehouse, 2, [(1, 2, 0, 3.0)], hours=(-12, 36))
    found = [(1, 2, 0, 0.5), (3, 2, 0, 2.0), (1, 3, 86_400, 4.0), (1, 3, -43_200, 0.0, "co-located")]
    store(warehouse, 1, found, hours=(-12, 36))

    def totals(view, key):
        return warehouse.query(
            f"select {key}, conjunctions, within_1_km, least_miss_km from {view} order by all"
        ).rows()

    assert totals("conjunctions_by_object", "norad_id") == [(1, 2, 1, 0.5), (2, 2, 1, 0.5), (3, 2, 0, 2.0)]
    assert totals("conjunctions_by_day", "day(day_utc)") == [(10, 2, 1, 0.5), (11, 1, 0, 4.0)]
    assert totals("conjunctions_by_altitude", "from_altitude_km") == [(500, 2, 1, 0.5), (775, 1, 0, 4.0)]
    met = warehouse.query("select other_id from object_conjunctions where norad_id = 2 order by all")
    assert met.rows() == [(1,), (3,)]


@pytest.mark.slow
def test_overlapping_runs_of_a_whole_catalogue_are_judged_within_300_mb(warehouse):
    objects = tuple(range(1, 20_001))
    found = [(k % 19_000 + 1, k % 19_000 + 2 + k // 19_000, k - 20_000, 1.0) for k in range(40_000)]
    store(warehouse, 3, found[:5], objects=objects, primaries=(1,))
    store(warehouse, 2, found, objects=objects)
    store(warehouse, 1, found[::2], objects=objects)
    statuses = warehouse.query("select status, count(*) from approaches group by all order by all").rows()
    assert statuses == [("current", 20_000), ("superseded", 20_005), ("withdrawn", 20_000)]


@pytest.mark.slow
@pytest.mark.parametrize("found", [[], [(1, 2, 0, 4.0)]], ids=["nothing", "another miss"])
def test_a_scenario_is_settled_apart_from_the_baseline(warehouse, found):
    store(warehouse, 3, [(1, 2, 0, 0.1)])
    store(warehouse, 2, [(1, 2, 0, 3.0)], scenario="trial")
    store(warehouse, 1, found, scenario="trial")
    assert misses(warehouse) == [0.1]
    assert story(warehouse)[:2] == [(0.1, "current"), (3.0, "superseded" if found else "withdrawn")]
    for view in ("conjunctions_by_day", "conjunctions_by_altitude", "conjunctions_by_object"):
        assert warehouse.query(f"select distinct conjunctions from {view} where conjunctions > 0").rows() == [
            (1,)
        ]


@pytest.mark.slow
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("sources", [("elements", "prediction"), ("prediction", "ephemeris")])
def test_at_equal_freshness_the_better_source_supersedes_and_withdraws(warehouse, sources, order):
    runs = [[(1, 2, 0, 3.0), (1, 3, 0, 4.0)], [(1, 2, 0, 1.0), (2, 3, 0, 2.0)]]
    for source, found in list(zip(sources, runs, strict=True))[::order]:
        store(warehouse, 1, found, source=source)
    assert misses(warehouse) == [1.0, 2.0]


def test_fresher_elements_beat_an_older_ephemeris_and_of_equals_the_later_withdraws(warehouse):
    store(warehouse, 1, [(1, 2, 0, 1.0)])
    store(warehouse, 2, [(1, 2, 0, 3.0)], source="ephemeris")
    assert misses(warehouse) == [1.0]
    store(warehouse, 1, [])
    assert misses(warehouse) == []


@pytest.mark.slow
@pytest.mark.parametrize(("reason", "left"), [("erratic", [3.0]), ("not covered", [3.0]), ("decayed", [])])
def test_a_run_withdraws_nothing_where_it_could_not_follow_an_object(warehouse, reason, left):
    store(warehouse, 2, [(1, 2, 0, 3.0), (1, 2, -7200, 4.0)])
    store(warehouse, 1, [], gaps=[(2, -1, 12, reason)])
    assert misses(warehouse) == left
