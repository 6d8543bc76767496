"""What was screened when, on given runs."""

import random
from datetime import timedelta

from nearpass.warehouse.stores.coverage import read_coverage
from tests.support.given_screenings import NOON, store


def at(hours):
    return NOON + timedelta(hours=hours)


def coverage(warehouse, from_h, to_h, **options):
    return read_coverage(warehouse, [1, 2, 3, 4], at(from_h), at(to_h), **options)["coverage"].to_list()


def test_never_screened_partly_screened_and_clear_are_told_apart(warehouse):
    store(warehouse, 1, [(1, 3, 0, 2.0)], primaries=(1,))
    store(warehouse, 1, [], objects=(1, 2, 3, 4), scenario="trial")
    partly, never, clear = "partly screened", "never screened", "screened and clear"
    assert coverage(warehouse, -12, 12) == ["screened", partly, partly, never]
    assert coverage(warehouse, 1, 12) == [clear, partly, partly, never]
    assert coverage(warehouse, 1, 13) == [partly, partly, partly, never]
    assert coverage(warehouse, 12, 13) == [never] * 4
    assert coverage(warehouse, -12, 12, threshold_km=1.0)[0] == clear
    assert coverage(warehouse, 1, 12, threshold_km=10.0)[0] == partly
    assert coverage(warehouse, -12, 12, scenario="trial") == [clear] * 4


def test_a_primarys_coverage_has_its_gaps_cut_out(warehouse):
    gaps = [(1, -2, 1, "not covered"), (1, 5, 12, "erratic"), (1, 8, 12, "decayed"), (2, -12, 12, "decayed")]
    store(warehouse, 1, [], primaries=(1, 2), gaps=gaps)
    columns = "primary_id, start_utc, end_utc, decayed, erratic, not_covered"
    assert warehouse.query(f"select {columns} from screening_coverage order by all").rows() == [
        (1, at(-12), at(-2), 2, 1, 1),
        (1, at(1), at(5), 2, 1, 1),
    ]
    assert read_coverage(warehouse, [1, 2], at(-12), at(12)).select(
        "coverage", "screened_hours", "left_out_as"
    ).rows() == [
        ("partly screened", 14.0, "decayed, erratic, not covered"),
        ("never screened", 0.0, "decayed"),
    ]


def test_a_quiet_day_differs_from_a_partly_screened_and_an_unscreened_one(warehouse):
    store(warehouse, 1, [], hours=(-12, 18))
    store(warehouse, 1, [], hours=(60, 84), primaries=(1,))
    store(warehouse, 1, [], hours=(36, 60), scenario="trial")
    columns = "day(day_utc), conjunctions, coverage, screened_hours, all_against_all_hours"
    assert warehouse.query(f"select {columns} from conjunctions_by_day order by all").rows() == [
        (10, 0, "full", 24, 24),
        (11, 0, "partial", 6, 6),
        (13, 0, "partial", 24, 0),
    ]


def test_hours_screened_equal_a_count_of_each_hour(warehouse):
    rng, anyone, everyone, first = random.Random(3), set(), set(), set()
    for _ in range(8):
        start, primaries = rng.randrange(-12, 60), rng.choice([None, (1,), (2,)])
        hours = range(start, start + rng.randrange(3, 20))
        gap = hours[1:][: rng.randrange(1, 5)]
        store(
            warehouse,
            1,
            [],
            (start, hours.stop),
            primaries=primaries,
            gaps=[(1, gap.start, gap.stop, "erratic")],
        )
        anyone |= set(hours)
        everyone |= set() if primaries else set(hours)
        first |= set() if primaries == (2,) else set(hours) - set(gap)
    days = warehouse.query("from screening_coverage_by_day")
    assert (days["screened_hours"].sum(), days["all_against_all_hours"].sum()) == (len(anyone), len(everyone))
    assert read_coverage(warehouse, [1], at(0), at(50))["screened_hours"].item() == len(
        first & set(range(50))
    )
