import lzma
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def released_bytes():
    """The database file as release 0.1 left it."""
    return lzma.decompress((Path(__file__).with_name("release_0_1") / "database.duckdb.xz").read_bytes())
