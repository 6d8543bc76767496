import re
import subprocess
import sys
from pathlib import Path

import pytest

import nearpass
from tests.promises.breaks import breaks
from tests.promises.interface import interface, promised

ROOT = Path(__file__).parents[2]


def test_everything_that_was_released_is_still_there():
    broken = breaks(promised(), interface())
    assert not broken, "\n".join(broken)


def test_the_python_page_names_every_public_name():
    documented = set(re.findall(r"`(\w+)`", (ROOT / "docs/python.md").read_text()))
    assert set(nearpass.__all__) - documented == set()


@pytest.mark.slow
@pytest.mark.parametrize(
    "arguments", [["--help"], ["sql", "select count(*) from catalogue"]], ids=["help", "sql"]
)
def test_quick_commands_load_no_heavy_package(arguments, released_bytes, warehouse):
    warehouse.path.write_bytes(released_bytes)
    warehouse.query("select 1")  # the upgrade is not what is measured
    command = [sys.executable, "-X", "importtime", "-m", "nearpass", "--db", warehouse.path, *arguments]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True)
    loaded = set(re.findall(r"\| +(\w+)$", done.stderr, re.MULTILINE))
    assert "typer" in loaded
    assert loaded & {"numba", "pandas", "polars", "pyarrow", "scipy", "streamlit"} == set()
