"""Deleting a run leaves what a database has that never saw the run."""

import json
from datetime import datetime, timedelta

import polars as pl
import pytest

import nearpass
from nearpass.clock import utc_now
from nearpass.formats.source import Source
from nearpass.jobs.housekeeping.run import list_runs
from nearpass.warehouse.core.database import insert
from nearpass.warehouse.core.runs import RunSpec
from nearpass.warehouse.ingest.loading import store_files
from nearpass.warehouse.ingest.recognition import read_file
from nearpass.warehouse.ingest.unloading.selection import table_columns
from nearpass.warehouse.stores.observations import store_sessions
from tests.support import observation_samples as samples
from tests.support.catalogue_samples import CELESTRAK_SATCAT, DAY, as_csv, as_tle, omm, omms
from tests.support.holdings import angles, as_released, load, loaded_rows, messages, stations

FINE = omm(1, ECCENTRICITY=0.00123458, BSTAR=0.39713338e-3, ELEMENT_SET_NO=5)
ROUNDED = omm(1, ECCENTRICITY=0.0012345, BSTAR=0.39713e-3)
SITES = [stations("A", "B")]
EVERY_KIND = [
    as_tle(omms()) + "1 00009U spoilt\n2 00009 spoilt\n",
    CELESTRAK_SATCAT,
    stations("A"),
    angles([0, 1]) + "x,Z,2025-03-01T00:00:00,1,60,9\n",
    messages(1),
]
# The files of each run, and the runs to delete in turn.
STORIES = {
    "a longer file of observations": (
        [SITES, [angles([0, 1, 2])], [angles([0, 1, 2, 3, 30], label="y", magnitude=12)]],
        [2],
    ),
    "the longer file goes": ([SITES, [angles([0, 1])], [angles([0, 1, 2, 30])]], [3]),
    "a session that one file bridged": (
        [
            SITES,
            [angles([0, 8, 16, 24])],
            [angles([0, 1])],
            [angles([24, 25])],
            [angles([25, 26], label="y")],
        ],
        [2, 4],
    ),
    "a longer file of messages": ([[messages(1, 2)], [messages(2, 3)], [messages(1, 2, 3, 4)]], [1, 3]),
    "stations": (
        [
            [stations("A", "B", sigma=3)],
            [stations("A", "C")],
            [stations("A", latitude=81)],
            [stations("C", "A")],
        ],
        [1, 3, 2],
    ),
    "a TLE printed from an OMM": ([[as_csv([FINE])], [as_tle([ROUNDED])]], [1]),
    "serial numbers": (
        [[as_csv([omm(1, REV_AT_EPOCH=n), omm(10 + k)])] for k, n in enumerate((7, 8, 7))],
        [1, 2],
    ),
    "names, SATCAT fields and known times": (
        [
            [as_tle(omms()), as_csv([omm(9, datetime(2025, 4, 1))])],
            [
                as_csv([omm(1, DAY + timedelta(hours=9), OBJECT_NAME="WRONG"), omm(7)]),
                as_csv(
                    [omm(9, datetime(2025, 4, 1)), *(omm(n, datetime(2025, 2, 1)) for n in range(10, 50))]
                ),
                CELESTRAK_SATCAT,
            ],
            [json.dumps([omm(2, OBJECT_TYPE="DEBRIS")]), CELESTRAK_SATCAT.replace("US", "FR")],
        ],
        [2, 1],
    ),
    "the same content under other names": (
        [EVERY_KIND, [angles([1, 2], label="y"), stations("A", latitude=81)]]
        + [[*EVERY_KIND, as_tle([omm(number)])] for number in (20, 21)],
        [1, 3],
    ),
}
QUICK = ("a longer file of observations", "a longer file of messages", "a TLE printed from an OMM")


def load_runs(warehouse, folder, runs, skip=()):
    for number, texts in enumerate(runs, start=1):
        if number not in skip:
            load(warehouse, folder, {f"{number}-{k}": text for k, text in enumerate(texts)})
    return warehouse


@pytest.mark.parametrize(
    "story", [pytest.param(story, marks=() if story in QUICK else pytest.mark.slow) for story in STORIES]
)
def test_a_deletion_leaves_what_the_other_runs_alone_would_have_loaded(warehouse, tmp_path, story):
    runs, deleted = STORIES[story]
    load_runs(warehouse, tmp_path, runs)
    for done, run_id in enumerate(deleted, start=1):
        nearpass.delete_runs(warehouse, [run_id])
        twin = load_runs(nearpass.Warehouse(tmp_path / f"{done}.duckdb"), tmp_path, runs, deleted[:done])
        assert loaded_rows(warehouse) == loaded_rows(twin)

    nearpass.delete_runs(warehouse, list_runs(warehouse)["run_id"].to_list())
    assert not any(loaded_rows(warehouse).values())
    with warehouse.reading() as connection:
        counts = " + ".join(f"(select count(*) from {table})" for table in table_columns(connection))
        assert connection.execute(f"select {counts}").fetchall() == [(0,)]


@pytest.mark.slow
def test_loading_files_again_after_their_deletion_restores_their_rows(warehouse, tmp_path):
    before = loaded_rows(load_runs(warehouse, tmp_path, [EVERY_KIND]))
    assert all(before.values())
    nearpass.delete_runs(warehouse, [1])
    assert loaded_rows(load_runs(warehouse, tmp_path, [EVERY_KIND])) == before


def test_a_set_keeps_the_digits_of_any_remaining_file_that_has_them(warehouse, tmp_path):
    load_runs(warehouse, tmp_path, [[as_csv([FINE])], [as_tle([ROUNDED])], [json.dumps([FINE])]])
    for run_id, kept in ((1, FINE), (3, ROUNDED)):
        nearpass.delete_runs(warehouse, [run_id])
        assert warehouse.query("select eccentricity from catalogue").item() == kept["ECCENTRICITY"]


def test_the_sessions_of_a_file_in_two_formats_stay_apart(warehouse, tmp_path):
    mixed = samples.IOD.replace("20240301", "20240302") + samples.MPC.replace("COD Z42\n", "")
    load_runs(warehouse, tmp_path, [[samples.STATIONS, mixed], [samples.IOD, samples.MPC]])
    nearpass.delete_runs(warehouse, [2])
    sessions = warehouse.query("select station, observation_count from sessions order by all")
    assert sessions.rows() == [("0042", 2), ("Z42", 2)]


def test_simulated_runs_hold_their_rows_as_files_do(warehouse):
    site = pl.DataFrame({"station": ["S"], "latitude_deg": 47.0, "longitude_deg": 8.0, "height_m": 0.0})
    times = pl.DataFrame({"time_utc": [DAY + timedelta(minutes=m) for m in range(3)]})
    track = times.with_columns(station=pl.lit("S"), track=pl.lit("a"), ra_deg=1.0, dec_deg=2.0)
    first, second = (store_sessions(warehouse, site, track[:count]).run_id for count in (2, 3))
    nearpass.delete_runs(warehouse, [first])
    assert warehouse.query("select session_id, observation_count, run_id from sessions").rows() == [
        (1, 3, second)
    ]
    assert warehouse.query("select station, run_id, simulated from stations").rows() == [("S", second, True)]


def test_repeats_have_every_column_that_a_file_can_give(warehouse):
    with warehouse.writing() as connection:
        columns = table_columns(connection)
    assert columns["observations"] - columns["repeated_observations"] == {"session_id", "first_run_id"}
    assert columns["station_records"] - columns["repeated_stations"] == {"record_id"}


SHORT = [stations("A", "B"), angles([0, 1]), angles([50], label="z"), messages(1, 2)]
LONG = [stations("A", "C"), angles([0, 1, 2], label="y"), messages(2, 3)]


def counts(warehouse):
    return [
        warehouse.query(f"from {name}").height for name in ("stations", "observations", "sessions", "cdms")
    ]


@pytest.mark.slow
def test_a_file_of_release_0_1_keeps_all_that_it_may_hold_until_it_is_loaded_again(
    warehouse, tmp_path, caplog
):
    old = as_released(load_runs(warehouse, tmp_path, [SHORT, LONG]), tmp_path / "old.duckdb")
    nearpass.delete_runs(old, [1])
    assert counts(old) == [3, 4, 2, 3]
    assert all(f"2-{k}" in caplog.text for k in range(3))

    load_runs(old, tmp_path, [SHORT, LONG], skip=[1])
    twin = load_runs(nearpass.Warehouse(tmp_path / "twin.duckdb"), tmp_path, [SHORT, LONG], skip=[1])
    assert counts(old) == [2, 3, 1, 2]
    assert loaded_rows(old) == loaded_rows(twin)
    assert list_runs(old)["run_id"].to_list() == [2]
    assert old.query("from unrecorded_files").is_empty()


@pytest.mark.slow
def test_loading_again_restores_the_rows_that_a_deletion_by_release_0_1_lost(warehouse, tmp_path):
    load_runs(warehouse, tmp_path, [SHORT, LONG])
    with warehouse.writing() as connection:
        for table in table_columns(connection):
            connection.execute(f"delete from {table} where run_id = 1")
    old = as_released(warehouse, tmp_path / "old.duckdb")
    assert counts(old) == [1, 1, 1, 1]
    load_runs(old, tmp_path, [SHORT, LONG], skip=[1])
    assert counts(old) == [2, 3, 1, 2]


@pytest.mark.slow
def test_a_file_that_release_0_1_passed_over_takes_the_rows_and_one_without_repeats_takes_none(
    warehouse, tmp_path
):
    kept = {"satcat": CELESTRAK_SATCAT, "sites": stations("A"), "night": angles([0, 1])}
    load(warehouse, tmp_path, {**kept, "sets": as_csv(omms()), "wrong": angles([90], label="z")})
    second = {**kept, "next": angles([200], label="y")}
    load(warehouse, tmp_path, second)
    old = as_released(warehouse, tmp_path / "old.duckdb")
    nearpass.delete_runs(old, [1])
    load(twin := nearpass.Warehouse(tmp_path / "twin.duckdb"), tmp_path, second)
    assert loaded_rows(old) == loaded_rows(twin)


@pytest.mark.parametrize("released", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_download_that_had_not_changed_stays_with_the_later_fetch(warehouse, tmp_path, released):
    for day in (DAY, DAY + timedelta(days=1)):
        spec, replies = RunSpec("fetch", {}), {"gp": as_csv(omms(2, day)), "satcat": CELESTRAK_SATCAT}
        downloads = pl.DataFrame({"address": list(replies), "downloaded_utc": utc_now()})
        with warehouse.writing() as connection:
            insert(connection, "downloads", downloads)
        store_files(warehouse, spec, [read_file(Source(name, text)) for name, text in replies.items()])
    if released:
        warehouse = as_released(warehouse, tmp_path / "old.duckdb")
    nearpass.delete_runs(warehouse, [1])
    assert warehouse.query("select owner, day(epoch_utc) from objects order by norad_id").rows() == [
        ("US", 2),
        ("PRC", 2),
        ("CIS", None),
    ]
    assert warehouse.query("from downloads").height == 4
