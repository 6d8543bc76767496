"""A program written against release 0.1 gives the answers that it gave then."""

import json
import lzma
import re
from datetime import datetime
from pathlib import Path

import pytest

from tests.promises import corrections
from tests.promises.release_0_1 import program
from tests.promises.rows import Tolerance, differences

pytestmark = pytest.mark.slow

# Room for another processor's rounding, as searches carry it on: 1 mm in 1 km, and 1 ms.
RECOMPUTED = Tolerance(relative=1e-6, absolute=1e-9, seconds=1e-3)
# Where an iterated fit stops depends on rounding: with other BLAS kernels, release 0.1 itself moves by several 1e-6.
FITTED = Tolerance(relative=1e-4, absolute=1e-9, seconds=1e-3)
_FITS = ("od_angles", "od_images", "warn")
_TIME = re.compile(r"\d{4}-\d\d-\d\dT[\d:.]+")


def with_times(row):
    return {
        name: datetime.fromisoformat(value) if isinstance(value, str) and _TIME.fullmatch(value) else value
        for name, value in row.items()
    }


def test_the_program_gives_the_same_answers(released_bytes, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("NEARPASS_DB", raising=False)
    Path("nearpass.duckdb").write_bytes(released_bytes)
    recorded = lzma.decompress(Path(program.__file__).with_name("answers.json.xz").read_bytes())
    released, today = (json.loads(text, object_hook=with_times) for text in (recorded, program.answers()))

    assert list(today) == list(released)
    assert {correction.name for correction in corrections.PROGRAM} <= set(released)
    changed = []
    for name, rows in released.items():
        tolerance = FITTED if name.startswith(_FITS) else RECOMPUTED
        changed += differences(name, rows, today[name], tolerance, corrections.PROGRAM)
    assert not changed, "\n".join(changed)
