"""Probabilities of collision in printed tables, where a missing one must not look like none."""

from __future__ import annotations

from typing import TYPE_CHECKING

from nearpass.app.cli.options import Format

if TYPE_CHECKING:
    import polars as pl

PC_COLUMNS = {"best_pc": ("Pc", ""), "pc_method": ("Method", "")}
"""Part of a layout, for a frame that has been through `with_pc_text`."""


def with_pc_text(
    rows: pl.DataFrame, form: Format, spec: str = ".1e", column: str = "best_pc"
) -> pl.DataFrame:
    """For a table, the probability as text, with "unknown" where there is none. Other formats keep the number."""
    import polars as pl

    if form is not Format.TABLE:
        return rows
    texts = ["unknown" if pc is None else format(pc, spec) for pc in rows[column]]
    return rows.with_columns(pl.Series(column, texts, pl.String))
