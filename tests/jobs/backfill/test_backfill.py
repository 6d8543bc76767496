import shutil
import socket
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from polars.testing import assert_frame_equal

from nearpass.formats.element_sets import to_frame
from nearpass.jobs.backfill import cluster
from nearpass.jobs.backfill.request import BackfillRequest
from nearpass.jobs.backfill.run import backfill
from nearpass.warehouse.core.database import Warehouse
from nearpass.warehouse.stores.element_sets import store_snapshot
from tests.support import backfilling
from tests.support.reference_screening import ORIGIN, formation, joined, random_orbits

DAYS, LATECOMER = 6, 150
FIRST = ORIGIN.item()
SPAN = ("--from", "2025-03-01", "--to", "2025-03-06")
COMMAND = (*SPAN, "--threshold-km", 30, "--observer", 1)


def store_days(warehouse, days):
    """A snapshot at six each morning. The last object is launched on the third day."""
    rng = np.random.default_rng(0)
    crowd = random_orbits(rng, LATECOMER - 3, (500, 600), (500, 700), age_days=(0.1, 0.7))
    elements = joined(formation(rng, crowd, 3, 20.0), crowd)
    for day in days:
        count = LATECOMER - (day < 2)
        published = replace(elements, epoch_utc=elements.epoch_utc + np.timedelta64(day, "D"))[:count]
        frame = to_frame(published, np.arange(count) + 1)
        store_snapshot(warehouse, frame, FIRST + timedelta(days=day, hours=6), simulated=True)


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    warehouse = Warehouse(tmp_path_factory.mktemp("history") / "history.duckdb")
    store_days(warehouse, range(DAYS))
    return warehouse.path


@pytest.fixture(scope="module")
def expected(history):
    warehouse = Warehouse(shutil.copy(history, history.with_name("expected.duckdb")))
    last = FIRST + timedelta(days=DAYS - 1)
    run = backfill(warehouse, BackfillRequest(FIRST.date(), last.date(), observers=[1], threshold_km=30))
    results = backfilling.results(warehouse)
    assert run.counts["days"] == len(results["screenings"]) == DAYS
    assert run.counts["conjunctions"] == len(results["approaches"]) > 100
    assert len(results["opportunities"]) > 0
    return results


@pytest.fixture
def stored(warehouse, history):
    shutil.copy(history, warehouse.path)
    return warehouse


def assert_same(warehouse, expected):
    for name, rows in backfilling.results(warehouse).items():
        assert_frame_equal(rows, expected[name], check_exact=True)


@pytest.mark.slow
def test_a_day_is_the_same_whether_or_not_later_days_are_stored(warehouse, cli, expected):
    for day in range(DAYS):
        store_days(warehouse, [day])
        date = f"2025-03-0{day + 1}"
        assert cli("backfill", *COMMAND, "--from", date, "--to", date).code == 0
    assert_same(warehouse, expected)


@pytest.mark.slow
def test_two_dask_workers_give_the_same_rows(stored, cli, expected, tmp_path):
    with backfilling.dask_cluster(tmp_path) as address:
        outcome = cli("backfill", *COMMAND, "--scheduler", address)
        tasks = backfilling.tasks_by_worker(address)
    assert outcome.code == 0, outcome.err
    assert len(tasks) == 2
    assert min(tasks) > 0
    assert_same(stored, expected)


@pytest.mark.slow
def test_a_killed_backfill_resumes_and_gives_the_same_rows(stored, cli, expected):
    backfilling.kill_backfill(stored, COMMAND, after_days=DAYS // 2)
    assert backfilling.screened_days(stored) < DAYS
    assert "were stored already" in cli("backfill", *COMMAND).err
    assert_same(stored, expected)
    assert "nothing added" in cli("backfill", *COMMAND).err


def test_days_before_an_object_or_a_catalogue_existed_are_skipped_with_a_note(stored, cli):
    outcome = cli("backfill", "--from", "2025-02-20", "--to", "2025-03-03", "--primary", LATECOMER)
    assert "Skipping 9 days" in outcome.err
    assert f"Object {LATECOMER} has no usable element set on 2025-03-02" in outcome.err
    assert stored.query("select start_utc from screenings").rows() == [(FIRST + timedelta(days=2),)]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--to", "2025-02-01"), "is before --from"),
        (("--from", "2024-01-01", "--to", "2024-02-01"), "from 2025-03-01 to 2025-03-06"),
        (("--observer", "999"), "999"),
        (("--threshold-km", "nan"), "--threshold-km"),
        (("--max-age-days", "0"), "--max-age-days"),
        (("--max-age-days", "0.001"), "None of those days"),
    ],
)
def test_a_mistake_gets_a_message_and_stores_nothing(stored, cli, arguments, message):
    outcome = cli("backfill", *SPAN, *arguments)
    assert outcome.code == 1
    assert message in outcome.err
    assert backfilling.screened_days(stored) == 0


def test_an_address_where_no_scheduler_listens_gets_a_message(stored, cli, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_WAIT_S", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        outcome = cli("backfill", *SPAN, "--scheduler", f"tcp://127.0.0.1:{ours.getsockname()[1]}")
    assert outcome.code == 1
    assert "No Dask scheduler answers" in outcome.err


@pytest.mark.slow
def test_a_scheduler_without_workers_gets_a_message(stored, cli, monkeypatch, tmp_path):
    monkeypatch.setattr(cluster, "WORKER_WAIT_S", 0.3)
    with backfilling.dask_cluster(tmp_path, workers=0) as address:
        outcome = cli("backfill", *SPAN, "--scheduler", address)
    assert outcome.code == 1
    assert "dask worker" in outcome.err


@pytest.mark.slow
def test_learning_uses_only_the_history_before_the_day(stored, cli):
    notes = cli("backfill", *SPAN, "--to", "2025-03-01", "--learn").err
    assert "No error model was learned for the week from 2025-03-01" in notes
    assert "Load the catalogues of several days" in notes
    assert cli("backfill", "--from", "2025-03-05", "--to", "2025-03-05", "--learn").code == 0
    assert stored.query("select history_end_utc from error_models").item() == FIRST + timedelta(
        days=3, hours=6
    )
    sources = stored.query("select error_model from screenings order by start_utc")["error_model"]
    assert [source.split()[0] for source in sources] == ["default", "learned"]
