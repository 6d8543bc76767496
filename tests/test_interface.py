import re
import subprocess
import sys
from pathlib import Path

import pytest

import nearpass
from tests.released import interface, promised

ROOT = Path(__file__).parents[1]


def test_everything_that_was_released_is_still_there():
    now = interface()
    lost = {name: set(words) - set(now.get(name, [])) for name, words in promised().items()}
    assert {name: words for name, words in lost.items() if words or name not in now} == {}


def test_the_python_page_names_every_public_name():
    documented = set(re.findall(r"`(\w+)`", (ROOT / "docs/python.md").read_text()))
    assert set(nearpass.__all__) - documented == set()


@pytest.mark.parametrize(
    "arguments", [["--help"], ["sql", "select count(*) from catalogue"]], ids=["help", "sql"]
)
def test_quick_commands_load_no_heavy_package(arguments, demo_db):
    command = [sys.executable, "-X", "importtime", "-m", "nearpass", "--db", demo_db, *arguments]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True)
    loaded = set(re.findall(r"\| +(\w+)$", done.stderr, re.MULTILINE))
    assert "typer" in loaded
    assert loaded & {"numba", "pandas", "polars", "pyarrow", "scipy", "streamlit"} == set()
