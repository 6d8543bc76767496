import runpy

import pytest

from nearpass.astro import compiled

SOURCE = """
from nearpass.astro.compiled import kernel

@kernel
def twice(x):
    return 2 * x
"""


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Declares a kernel afresh, as a new process would, and tells whether its code came from the cache."""
    monkeypatch.setattr(compiled, "_cache_root", lambda: tmp_path / "cache")
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "doubling.py").write_text(SOURCE)

    def was_cached(value=21):
        twice = runpy.run_module("doubling")["twice"]
        assert twice(value) == 2 * value
        return bool(twice.stats.cache_hits)

    return was_cached


def flip_a_bit(stored):
    middle = len(stored) // 2
    return stored[:middle] + bytes([stored[middle] ^ 1]) + stored[middle + 1 :]


@pytest.mark.parametrize(
    "damage", [lambda b: b"", lambda b: b[: len(b) // 2], lambda b: bytes(len(b)), flip_a_bit]
)
def test_a_damaged_cache_heals(start, tmp_path, damage):
    assert [start(), start()] == [False, True]
    [path] = (tmp_path / "cache").glob("*/*")
    path.write_bytes(damage(path.read_bytes()))
    assert [start(), start()] == [False, True]


def test_code_for_another_signature_is_never_loaded(start, tmp_path):
    assert [start(1), start(0.25), start(1), start(0.25)] == [False, False, True, True]
    one, other = (tmp_path / "cache").glob("*/*")
    one.write_bytes(other.read_bytes())
    assert sorted([start(1), start(0.25)]) == [False, True]


def test_a_cache_that_cannot_be_written_is_no_error(start, tmp_path):
    start()
    [path] = (tmp_path / "cache").glob("*/*")
    path.unlink()
    path.mkdir()
    assert [start(), start()] == [False, False]
