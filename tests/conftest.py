"""Fixtures for every test. Helpers that one subject needs live beside its tests."""

import json
import os
import shutil
import signal
from dataclasses import dataclass
from pathlib import Path

import pytest

from nearpass.app.cli.main import main
from nearpass.warehouse.core.database import Warehouse

SHARED_DATA = Path(__file__).parents[2] / "shared" / "data"

# A shell starts background jobs with Ctrl-C ignored, and the commands under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


def require(present, reason):
    """Skip a test whose need is not met, except in CI, where everything must run."""
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def data():
    """The folder of real data beside the project."""
    require(SHARED_DATA.is_dir(), "needs the real data in ../shared/data")
    return SHARED_DATA


@pytest.fixture(scope="session")
def chromium():
    """Path of the browser."""
    path = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    require(path, "needs Chromium on the PATH")
    return path


@pytest.fixture(scope="session")
def demo_db(tmp_path_factory):
    """Path of the demo's database. Copy it before writing."""
    from nearpass.simulate.demo.everything import demo

    path = tmp_path_factory.mktemp("demo") / "demo.duckdb"
    demo(Warehouse(path))
    return path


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
