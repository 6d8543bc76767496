"""Fixtures for every test. Helpers that one subject needs live beside its tests."""

import gc
import json
import os
import shutil
import signal
from dataclasses import dataclass

import pytest

from nearpass.app.cli.main import main
from nearpass.warehouse.core import database, schema
from nearpass.warehouse.core.database import Warehouse
from tests.support.demo_cache import copy_demo
from tests.support.folders import DATA

SLOW_FIXTURES = {"data", "chromium"}

# Idle BLAS and OpenMP threads spin, on cores that other workers need.
os.environ.setdefault("OMP_NUM_THREADS", "1")
gc.set_threshold(50_000)  # the default of 700 slows the import of large libraries

# A shell starts background jobs with Ctrl-C ignored, and the commands under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.hookimpl(tryfirst=True)  # before -m selects
def pytest_collection_modifyitems(items):
    for item in items:
        if SLOW_FIXTURES.intersection(item.fixturenames):
            item.add_marker(pytest.mark.slow)


def pytest_collection_finish():
    # The libraries' million objects live for good, and Streamlit would collect among them after every page.
    gc.freeze()


def require(present, reason):
    """Skip a test whose need is not met, except in CI, where everything must run."""
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def data():
    """The folder of real data."""
    require(DATA.is_dir(), f"needs the real data in {DATA}; NEARPASS_DATA names another folder")
    return DATA


@pytest.fixture(scope="session")
def chromium():
    """Path of the browser."""
    path = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    require(path, "needs Chromium on the PATH")
    return path


@pytest.fixture(scope="session")
def demo_db(tmp_path_factory):
    """Path of the demo's database. Copy it before writing."""
    return copy_demo(tmp_path_factory.mktemp("demo") / "demo.duckdb")


@pytest.fixture(scope="session", autouse=True)
def _build_each_schema_once():
    """A new database is a copy of the first one made from the same SQL, which saves most of a second."""
    write_empty, files = database._write_empty, {}

    def write_copy(path):
        scripts = (*schema.migrations().values(), *schema.views().values())
        if scripts in files:
            path.write_bytes(files[scripts])
        else:
            write_empty(path)
            files[scripts] = path.read_bytes()

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(database, "_write_empty", write_copy)
        yield


@pytest.fixture
def warehouse(tmp_path):
    """A warehouse whose file does not exist yet."""
    return Warehouse(tmp_path / "test.duckdb")


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(warehouse, capsys, monkeypatch):
    """Runs `nearpass ARGUMENTS` in this process, on the `warehouse` fixture."""
    monkeypatch.setenv("NEARPASS_DB", str(warehouse.path))

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run
