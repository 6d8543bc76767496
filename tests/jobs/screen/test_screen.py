from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest

from nearpass.astro.errors import NearpassError
from nearpass.formats.element_sets import to_frame
from nearpass.jobs.screen.request import ScreenRequest
from nearpass.jobs.screen.run import screen
from nearpass.warehouse.stores.element_sets import store_snapshot
from tests.support import socrates
from tests.support.documented import as_printed
from tests.support.reference_screening import ORIGIN, brute_force, formation, joined, random_orbits
from tests.support.reference_sgp4 import satrecs_of, teme

START = ORIGIN.item()
WIDE = ("--start", START.isoformat(), "--hours", 6, "--threshold-km", 300)


def store(warehouse, elements, day=0):
    numbers = np.arange(len(elements)) + 1
    frame = to_frame(elements, numbers, [f"SAT {number}" for number in numbers])
    return store_snapshot(warehouse, frame, START + timedelta(days=day), simulated=True)


@pytest.fixture
def shell(warehouse):
    elements = random_orbits(np.random.default_rng(0), 40, (500, 600), (500, 700))
    store(warehouse, elements)
    return elements


def test_socrates_events_of_2020_match_within_1_4_ms_and_half_a_metre(data):
    errors = socrates.errors_2020(data)
    assert len(errors) == 4000
    assert list(1e3 * errors.max(axis=0)) == as_printed("1.4 0.5")


def test_socrates_events_of_2026_match_within_0_4_ms_and_half_a_metre(data, warehouse):
    errors = socrates.errors_2026(data, warehouse)
    assert len(errors) == 20
    assert list(1e3 * errors.max(axis=0)) == as_printed("0.4 0.5")


def test_iridium_33_meets_cosmos_2251_at_the_time_and_speed_of_their_collision(data, cli):
    cli("ingest", data / "conjunctions" / "iridium33_cosmos2251.tle")
    [row] = cli("screen", "--primary", "IRIDIUM 33", "--start", "2009-02-10", "--format", "json").json()
    assert (row["primary_id"], row["secondary_name"], row["kind"]) == (24946, "COSMOS 2251", "fast")
    assert row["tca_utc"].startswith("2009-02-10T16:55:59.")
    assert row["relative_speed_km_s"] == pytest.approx(11.647, abs=1e-3)
    assert row["miss_km"] < 1.0
    assert 0.0 < row["pc"] <= row["max_pc"]


def test_stored_rows_match_sgp4_within_1_cm(cli, shell):
    rows = cli("screen", *WIDE, "--format", "json").json()
    satrecs = satrecs_of(shell)
    assert len(rows) == len(brute_force(satrecs, ORIGIN, 6 * 3600.0, 300.0)) > 30
    for row in rows:
        one, other = row["primary_id"] - 1, row["secondary_id"] - 1
        tca = datetime.fromisoformat(row["tca_utc"])
        (r1, r2), (v1, v2) = (
            x[:, 0] for x in teme([satrecs[one], satrecs[other]], ORIGIN, (tca - START).total_seconds())
        )
        normal = np.cross(r1, v1)
        axes = [axis / np.linalg.norm(axis) for axis in (r1, np.cross(normal, r1), normal)]
        assert [row["radial_km"], row["along_track_km"], row["cross_track_km"]] == pytest.approx(
            np.dot(axes, r2 - r1), abs=1e-5
        )
        assert row["miss_km"] == pytest.approx(np.linalg.norm(r2 - r1), abs=1e-5)
        assert row["relative_speed_km_s"] == pytest.approx(np.linalg.norm(v2 - v1), abs=1e-6)
        assert row["altitude_km"] == pytest.approx(np.linalg.norm(r1) - 6378.137, abs=1e-5)
        assert row["secondary_age_days"] == pytest.approx(
            (tca - shell.epoch_utc[other].item()) / timedelta(1)
        )
        assert row["simulated"]


@pytest.mark.slow
def test_a_named_primary_comes_first_whatever_its_number(cli, shell):
    every = cli("screen", *WIDE, "--format", "json").json()
    rows = cli("screen", *WIDE, "--primary", "SAT 30", "--format", "json").json()
    assert {row["primary_id"] for row in rows} == {30}
    assert sorted(row["tca_utc"] for row in rows) == sorted(
        row["tca_utc"] for row in every if 30 in (row["primary_id"], row["secondary_id"])
    )


def test_slow_and_docked_pairs_are_told_apart_and_get_no_probability(warehouse):
    rng = np.random.default_rng(1)
    pair = formation(rng, random_orbits(rng, 1, (550, 550), (560, 560)), 2, 0.3)
    store(warehouse, joined(pair, pair[[0]]))
    screen(warehouse, ScreenRequest(start_utc=START))
    rows = warehouse.query(
        "select primary_id, secondary_id, kind, count(*) > 1, count(pc), bool_and(unfit_for_2d) "
        "from conjunctions group by all order by all"
    ).rows()
    assert rows == [
        (1, 2, "slow", True, 0, True),
        (1, 3, "co-located", False, 0, True),
        (2, 3, "slow", True, 0, True),
    ]


def test_a_repeat_adds_nothing_however_it_is_spelt(warehouse, shell):
    first = screen(warehouse, ScreenRequest([3, 5], START, 6, 300))
    again = screen(warehouse, ScreenRequest(["SAT 5", "3", 3], START, 6.0, 300.0))
    assert (again.run_id, again.repeated) == (first.run_id, True)


@pytest.mark.slow
def test_snapshot_pins_the_elements(warehouse, cli, shell):
    before = cli("screen", *WIDE, "--format", "json").json()
    store(warehouse, replace(shell, epoch_utc=np.full(len(shell), ORIGIN)), day=1)
    times = [
        [row["tca_utc"] for row in rows]
        for rows in (
            before,
            *(cli("screen", *WIDE, *pin, "--format", "json").json() for pin in (["--snapshot", 1], [])),
        )
    ]
    assert times[0] == times[1] != times[2]


def test_objects_left_out_are_stored_with_the_reason(warehouse):
    elements = random_orbits(np.random.default_rng(0), 4, (190, 190), (190, 190), (53, 53), age_days=(16, 16))
    elements.epoch_utc[3] -= np.timedelta64(20, "D")
    store(warehouse, replace(elements, bstar=np.array([0.0, -0.4, 0.1, 0.0])))
    run = screen(warehouse, ScreenRequest(start_utc=START, hours=1))
    reasons = warehouse.query("select norad_id, reason from exclusions order by norad_id").rows()
    assert reasons == [(2, "erratic"), (3, "decayed"), (4, "stale")]
    assert run.counts["left_out"] == 3
    with pytest.raises(NearpassError, match="left out as decayed"):
        screen(warehouse, ScreenRequest([3], START))


def test_a_catalogue_that_has_all_decayed_gives_an_empty_run(warehouse, cli):
    store(
        warehouse,
        random_orbits(np.random.default_rng(0), 2, (190, 190), (190, 190), bstar=(0.1, 0.1), age_days=(9, 9)),
    )
    outcome = cli("screen", *WIDE)
    assert (outcome.code, outcome.out) == (0, "")
    assert "2 left out" in outcome.err


def test_the_table_shows_the_likeliest_collisions(cli, shell):
    outcome = cli("screen", *WIDE, "--limit", 3)
    assert "Closest approach UTC" in outcome.out
    assert outcome.out.count("SAT") == 6


@pytest.mark.slow
@pytest.mark.parametrize(
    ("option", "value"),
    [
        *(("--hours", value) for value in ("0", "-1", "nan", "inf", "1e9")),
        *(("--threshold-km", value) for value in ("0", "-1", "nan", "inf")),
        ("--max-age-days", "nan"),
        ("--start", "9999-12-31"),
        ("--snapshot", "9"),
        ("--solution", "9"),
        ("--primary", "999"),
    ],
)
def test_a_mistake_gets_one_message_and_stores_nothing(cli, warehouse, shell, option, value):
    outcome = cli("screen", *WIDE, option, value)
    assert outcome.code == 1
    assert outcome.err.startswith("Error: ")
    assert warehouse.query("select * from screenings").is_empty()
