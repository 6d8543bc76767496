"""Any view as CSV, JSON or Parquet. Rows stream to the file, so a view may be larger than memory."""

import codecs
import shutil
from pathlib import Path

import polars as pl

from nearpass.formats.cells import CONTROL, FORMULA, NOT_A_FORMULA, escaped_json
from nearpass.warehouse.core.batches import batches
from nearpass.warehouse.export.writing import FileType, Selection

_ISO_TIME = "%Y-%m-%dT%H:%M:%S%.6f"


def _write_csv(selection: Selection, path: Path) -> None:
    text = pl.col(pl.String)
    runs = text.str.contains(FORMULA) & ~text.str.contains(NOT_A_FORMULA)
    is_ascii = True
    with path.open("wb") as file:
        for number, frame in enumerate(batches(selection.relation)):
            frame = frame.with_columns(text.str.replace_all(CONTROL, " "))
            frame = frame.with_columns(pl.when(runs).then(text.str.replace("^", "'")).otherwise(text))
            lines = frame.write_csv(include_header=number == 0, datetime_format=_ISO_TIME)
            is_ascii &= lines.isascii()
            file.write(lines.encode())
    if not is_ascii:
        _prepend(path, codecs.BOM_UTF8)


def _prepend(path: Path, mark: bytes) -> None:
    """Without a byte-order mark Excel garbles accents; but a mark breaks scripts, so plain ASCII has none."""
    unmarked = path.rename(path.with_name(f"unmarked-{path.name}"))
    with path.open("wb") as file, unmarked.open("rb") as rest:
        file.write(mark)
        shutil.copyfileobj(rest, file)


def _write_json(selection: Selection, path: Path) -> None:
    separator = ""
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write("[")
        for frame in batches(selection.relation, keep_nested=True):
            if frame.height:
                lines = frame.with_columns(pl.col(pl.Datetime).dt.strftime(_ISO_TIME)).write_ndjson()
                file.write(separator + escaped_json(lines).rstrip("\n").replace("\n", ",\n "))
                separator = ",\n "
        file.write("]\n")


def _write_parquet(selection: Selection, path: Path) -> None:
    selection.relation.write_parquet(str(path), compression="zstd")


FILE_TYPES = [
    FileType(".csv", _write_csv),
    FileType(".json", _write_json),
    FileType(".parquet", _write_parquet),
]
