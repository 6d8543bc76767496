"""Backfill in real processes: on a Dask cluster on loopback, and killed part of the way through."""

import json
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import distributed

ROOT = Path(__file__).parents[2]
_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
_PATIENCE_S = 600.0
_RESULTS = ("approaches", "screenings", "screened_objects", "exclusions", "opportunities", "passes")


def _start(*arguments):
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    return subprocess.Popen([sys.executable, "-m", *map(str, arguments)], cwd=ROOT, **quiet)


def _wait_for(condition, process):
    deadline = time.monotonic() + _PATIENCE_S
    while not condition():
        assert process.poll() is None, "the process ended early"
        assert time.monotonic() < deadline
        time.sleep(0.05)


@contextmanager
def dask_cluster(folder, workers=2):
    """Runs `dask scheduler` and `dask worker`, and gives the scheduler's address."""
    contact = folder / "scheduler.json"
    processes = [_start("dask", "scheduler", *_LOOPBACK, "--port", 0, "--scheduler-file", contact)]
    try:
        _wait_for(lambda: contact.exists() and contact.read_text().rstrip().endswith("}"), processes[0])
        address = json.loads(contact.read_text())["address"]
        options = [*_LOOPBACK, "--nthreads", 1, "--no-nanny", "--local-directory", folder]
        processes += [_start("dask", "worker", address, *options) for _ in range(workers)]
        with distributed.Client(address, set_as_default=False) as client:
            _wait_for(lambda: len(client.nthreads()) == workers, processes[-1])
        yield address
    finally:
        for process in processes:
            process.kill()
            process.wait()


def tasks_by_worker(address):
    with distributed.Client(address, set_as_default=False) as client:
        return list(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


def screened_days(warehouse):
    return warehouse.query("select count(*) from screenings").item()


def kill_backfill(warehouse, arguments, after_days):
    """Runs the command, and kills it without warning once some days are stored."""
    process = _start("nearpass", "backfill", *arguments, "--db", warehouse.path)
    try:
        _wait_for(lambda: screened_days(warehouse) >= after_days, process)
    finally:
        process.kill()
        process.wait()


def results(warehouse):
    """Everything that a backfill stores, without the numbers of its runs."""
    with warehouse.reading():  # one opening for all
        return {
            name: warehouse.query(f"select * exclude (run_id) from {name} order by all") for name in _RESULTS
        }
