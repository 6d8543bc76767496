"""Any view as an Excel workbook, with a second sheet that says what each column means."""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl

from nearpass.astro.errors import NearpassError
from nearpass.clock import utc_now
from nearpass.version import __version__
from nearpass.warehouse.core.batches import batches
from nearpass.warehouse.export.writing import FileType, Selection

if TYPE_CHECKING:
    from xlsxwriter import Workbook

_MAX_ROWS = 1_048_575
_SHEET_NAME_CHARACTERS = 31
_WIDEST = 60
_TIME_FORMAT, _DATE_FORMAT = "yyyy-mm-dd hh:mm:ss.000", "yyyy-mm-dd"


def _write_workbook(selection: Selection, path: Path) -> None:
    import xlsxwriter

    if selection.count > _MAX_ROWS:
        raise NearpassError(
            f"A sheet holds {_MAX_ROWS:,} rows, and this is {selection.count:,}. Narrow it with --where, or "
            "export to .csv or .parquet."
        )
    try:
        with xlsxwriter.Workbook(path, {"constant_memory": True, "tmpdir": str(path.parent)}) as book:
            _add_rows(book, selection)
            _add_notes(book, selection)
    except xlsxwriter.exceptions.FileCreateError as error:
        raise error.args[0] from None


def _add_rows(book: Workbook, selection: Selection) -> None:
    sheet = book.add_worksheet(selection.view[:_SHEET_NAME_CHARACTERS])
    frame = pl.concat(batches(selection.relation))
    heading = book.add_format({"bold": True, "bottom": 1})
    writers = []
    for place, column in enumerate(frame):
        write, number_format, width = _cell_style(sheet, column)
        style = book.add_format({"num_format": number_format})
        writers.append((write, style))
        # The filter's arrow takes the room of three characters.
        sheet.set_column(place, place, min(max(width + 1, len(column.name) + 4), _WIDEST))
        sheet.write_string(0, place, column.name, heading)
    for row, values in enumerate(frame.iter_rows(), start=1):
        for place, (value, (write, style)) in enumerate(zip(values, writers, strict=True)):
            if isinstance(value, float) and math.isinf(value):
                sheet.write_string(row, place, str(value))
            elif value is not None:
                write(row, place, value, style)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, frame.height, frame.width - 1)


def _cell_style(sheet: Any, column: pl.Series) -> tuple[Any, str, int]:
    """The writer, format and width of a column. Text stays text: never a formula, and with its leading zeros."""
    if column.dtype == pl.String:
        longest = column.to_frame().select(pl.all().str.len_chars().max()).item()
        return sheet.write_string, "@", longest or 0
    if column.dtype.is_temporal():
        number_format = _DATE_FORMAT if column.dtype == pl.Date else _TIME_FORMAT
        return sheet.write_datetime, number_format, len(number_format)
    if column.dtype == pl.Boolean:
        return sheet.write_boolean, "General", 6
    return sheet.write_number, "0" if column.dtype.is_integer() else "General", 12


def _add_notes(book: Workbook, selection: Selection) -> None:
    connection, view = selection.connection, [selection.view]
    grain = connection.execute(
        "select comment from duckdb_views() where view_name = $1 "
        "union all select comment from duckdb_tables() where table_name = $1",
        view,
    ).fetchall()
    columns = connection.execute(
        "select column_name, comment from duckdb_columns() where table_name = ? and not internal "
        "order by column_index",
        view,
    ).fetchall()
    notes = [
        (selection.view, grain[0][0] if grain else None),
        ("rows", f"Those where {selection.where}" if selection.where else "All"),
        ("exported", f"{utc_now():%Y-%m-%d %H:%M} by Nearpass {__version__}. All times are UTC."),
        ("", ""),
        *columns,
    ]
    sheet, bold = book.add_worksheet("About the columns"), book.add_format({"bold": True})
    sheet.set_column(0, 0, 28)
    sheet.set_column(1, 1, 120)
    for row, (name, note) in enumerate(notes):
        sheet.write_string(row, 0, name, bold)
        sheet.write_string(row, 1, note or "")


FILE_TYPES = [FileType(".xlsx", _write_workbook)]
