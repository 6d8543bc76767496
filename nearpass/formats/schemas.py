"""Giving a frame the columns of a table."""

from collections.abc import Mapping
from typing import Any

import polars as pl


def typed_columns(frame: pl.DataFrame, types: Mapping[str, Any]) -> list[pl.Expr]:
    """Each of these columns in its type, null where the frame lacks it."""
    present = set(frame.columns)
    return [
        (pl.col(name) if name in present else pl.lit(None)).cast(dtype).alias(name)
        for name, dtype in types.items()
    ]
