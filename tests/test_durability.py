"""The real command, stopped in every unkind way."""

import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from nearpass.astro.progress import SILENT
from nearpass.simulate.demo import catalogue
from nearpass.warehouse.core import schema
from nearpass.warehouse.core.database import Warehouse

resource = pytest.importorskip("resource", reason="needs POSIX signals and limits")

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]
PLAN = ("plan", "--observer", "70001", "--start", "2025-03-20")


def start(path, *arguments, **options):
    command = [sys.executable, "-m", "nearpass", *map(str, arguments), "--db", str(path)]
    return subprocess.Popen(
        command, cwd=ROOT, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, **options
    )


def finish(process):
    return process.communicate(timeout=300)[1], process.returncode


def sizes(path):
    counts = " union all ".join(
        f"select '{table}' as name, count(*) from {table}" for table in schema.tables()
    )
    return dict(Warehouse(path).query(counts).rows())


def opened_for_writing(process, path):
    """Waits until the job's transaction has begun, which shows as a lock that keeps readers out."""
    import fcntl

    with path.open("rb") as file:
        while process.poll() is None:
            try:
                fcntl.lockf(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
                fcntl.lockf(file, fcntl.LOCK_UN)
            except OSError:
                return time.monotonic()
            time.sleep(0.002)
    pytest.fail(f"the job never wrote: {process.stderr.read()}")


@pytest.fixture(scope="module")
def states(tmp_path_factory):
    """A loaded database; its tables' sizes before and after a plan; and how long the plan took to write and exit."""
    loaded, planned = (tmp_path_factory.mktemp("durable") / "w.duckdb" for _ in range(2))
    catalogue.fill(Warehouse(loaded), catalogue.DEMO_START_UTC, SILENT)
    shutil.copy(loaded, planned)
    process = start(planned, *PLAN)
    began = opened_for_writing(process, planned)
    assert finish(process)[1] == 0
    return loaded, sizes(loaded), sizes(planned), time.monotonic() - began


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT], ids=["killed", "ctrl-c"])
def test_a_job_stopped_while_writing_stores_all_of_its_run_or_none(states, tmp_path, how):
    loaded, before, after, writing_s = states
    outcomes = []
    for step in range(6):
        path = Path(shutil.copy(loaded, tmp_path / f"{step}.duckdb"))
        process = start(path, *PLAN)
        opened_for_writing(process, path)
        time.sleep(writing_s * step / 7)
        process.send_signal(how)
        assert "Traceback" not in finish(process)[0]
        outcomes.append(sizes(path))
    assert before in outcomes
    assert all(outcome in (before, after) for outcome in outcomes)
    assert finish(start(tmp_path / "0.duckdb", *PLAN))[1] == 0
    assert sizes(tmp_path / "0.duckdb") == after


@pytest.mark.parametrize("room", [0, 100_000, 600_000, 2_000_000])
def test_a_job_out_of_disk_says_so_and_stores_all_or_nothing(states, tmp_path, room):
    loaded, before, after, _ = states
    path = Path(shutil.copy(loaded, tmp_path / "w.duckdb"))
    limit = room + path.stat().st_size * (room > 100_000)
    errors, code = finish(
        start(path, *PLAN, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)))
    )
    assert "Traceback" not in errors
    assert code != 0 or room > 100_000
    assert code == 0 or "Could not write" in errors
    assert sizes(path) == (after if code == 0 else before)


def test_two_jobs_at_once_both_finish(states, tmp_path):
    path = Path(shutil.copy(states[0], tmp_path / "w.duckdb"))
    jobs = [start(path, *PLAN), start(path, "screen", "--start", "2025-03-20", "--hours", 2)]
    assert [finish(job)[1] for job in jobs] == [0, 0]
    assert Warehouse(path).query("select kind from runs where kind != 'ingest' order by kind").rows() == [
        ("plan",),
        ("screen",),
    ]


def test_two_jobs_that_both_create_the_file_both_finish(tmp_path):
    from nearpass.simulate.demo.planning import PAPER_GEOSTATIONARY, PAPER_LOW

    for name, text in (("a.tle", PAPER_LOW), ("b.tle", PAPER_GEOSTATIONARY)):
        (tmp_path / name).write_text(text)
    jobs = [start(tmp_path / "w.duckdb", "ingest", tmp_path / name) for name in ("a.tle", "b.tle")]
    assert [finish(job)[1] for job in jobs] == [0, 0]
    assert sizes(tmp_path / "w.duckdb")["element_sets"] == 4


def test_the_first_run_says_that_it_compiles_and_ctrl_c_does_not_wait_for_that(states, tmp_path):
    path = Path(shutil.copy(states[0], tmp_path / "w.duckdb"))
    process = start(path, *PLAN, env={**os.environ, "NEARPASS_CACHE": str(tmp_path / "cache")})
    assert "Compiling" in process.stderr.readline()
    process.send_signal(signal.SIGINT)
    assert finish(process) == ("Stopped.\n", 130)
    assert sizes(path) == states[1]
