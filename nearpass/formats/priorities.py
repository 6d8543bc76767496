"""Target priorities: a table of catalogue numbers and weights."""

import math
import os

import polars as pl

from nearpass.formats.columns import Column, refuse_rows
from nearpass.formats.source import read_source
from nearpass.formats.tables import read_table

_COLUMNS = (
    Column("norad_id", "object", ("target_id", "norad_cat_id", "target"), bounds=(1, 999_999_999)),
    Column("priority", aliases=("weight",), bounds=(0, math.inf)),
)


def read_priorities(path: str | os.PathLike[str]) -> dict[int, float]:
    """Every row must be good: a plan that dropped a priority unseen would be the wrong plan."""
    source = read_source(path)
    rows = read_table(source, _COLUMNS)
    differs = pl.col("priority") != pl.col("priority").first().over("norad_id")
    refuse_rows(source, rows, pl.when(differs).then(pl.format("{} has another priority above", "norad_id")))
    source.require_all()
    return dict(rows.select("norad_id", "priority").rows())
