"""TLE lines within the records of any JSON or CSV, as SatNOGS and many web services give them."""

import csv
import io
import re
from collections.abc import Iterator
from typing import Any

import polars as pl

from nearpass.formats.ccsds import message_type
from nearpass.formats.columns import heading_key
from nearpass.formats.json_records import check_nesting, is_json, located_records, storable
from nearpass.formats.source import Source
from nearpass.formats.tle import read_pairs

Fields = list[tuple[str, str]]
"""A record's texts, each with its key or heading."""

_FIRST = r"1 +\w{1,9} .{0,16}[0-9]{2}[0-9 ]{3}\.[0-9]{8} "
# After another cell, perhaps below a name within its own; or before the cell of line 2.
_IN_CELL = re.compile(
    rf'[^\s,;|">]"?([,;\t|])[,;\t| ]{{0,40}}(?:"(?:[^"\n]{{0,80}}\n)?)?{_FIRST}|{_FIRST}.{{20,45}}?([,;\t|]) *"?2 +\w'
)
_LINE = re.compile(r"([12])\s+\w{1,9}\s.{0,30}[0-9]\.[0-9]{4}")
_NAME_KEYS = ("tle0", "tleline0", "line0", "objectname", "satname", "satellitename", "name", "satellite")


def has_tle_cells(source: Source) -> bool:
    if not re.search(_FIRST, source.head) or message_type(source):
        return False
    return is_json(source) or _IN_CELL.search(source.head) is not None


def read_tle_cells(source: Source) -> pl.DataFrame:
    """A frame of element sets, with the `line` on which each one's record begins."""
    rows = []
    for line, fields in _json_records(source) if is_json(source) else _csv_records(source):
        quoted = ", ".join(text for _, text in fields)[:200]
        if not (sets := _sets(fields)):
            source.refuse(line, "the record does not hold both lines of a TLE", quoted)
        rows += [(line, line, quoted, *one) for one in sets]
    texts = dict.fromkeys(("record", "name", "1", "2"), pl.String)
    return read_pairs(
        source, pl.DataFrame(rows, {"line_1": pl.Int64, "line_2": pl.Int64, **texts}, orient="row")
    )


def _sets(fields: Fields) -> list[tuple[str | None, str, str]]:
    """Name, line 1 and line 2 of each set; none if a line lacks its partner."""
    lines = [(key, line.strip()) for key, text in fields for line in text.splitlines() if line.strip()]
    kinds = [found and found[1] for found in (_LINE.match(line) for _, line in lines)]
    firsts, seconds = ([k for k, kind in enumerate(kinds) if kind == wanted] for wanted in "12")
    if len(firsts) != len(seconds):
        return []
    by_key = dict(reversed(lines))
    keyed = next((by_key[key] for key in _NAME_KEYS if key in by_key), None) if len(firsts) == 1 else None

    def above(k: int) -> str | None:
        fits = k > 0 and lines[k - 1][0] == lines[k][0] and not kinds[k - 1]
        return lines[k - 1][1] if fits and re.search(r"[^\W\d]", lines[k - 1][1]) else None

    return [(keyed or above(k), lines[k][1], lines[j][1]) for k, j in zip(firsts, seconds, strict=True)]


def _json_records(source: Source) -> Iterator[tuple[int, Fields]]:
    check_nesting(source)
    for line, _, record in located_records(source):
        yield from ((line, fields) for fields in _innermost(record))


def _innermost(value: Any) -> Iterator[Fields]:
    """The records within a value, which may wrap a list of them. An object is a tuple of its pairs."""
    fields = list(_flattened(value))
    children = [child for _, child in value] if isinstance(value, tuple) else value
    if isinstance(value, tuple) and _count(fields) <= 1:
        # A page of results is a list within an object, however few of them have a TLE.
        children = [child for child in children if isinstance(child, list) and tuple in map(type, child)]
    nested = [child for child in children if isinstance(child, tuple | list)] if _count(fields) else []
    if isinstance(value, str) or sum(_count(list(_flattened(child))) for child in nested) < max(
        _count(fields), 1
    ):
        yield fields
        return
    for child in nested:
        if isinstance(value, list) or _count(list(_flattened(child))):
            yield from _innermost(child)


def _flattened(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(value, str):
        yield key, storable(value)
    elif isinstance(value, tuple):
        for name, child in value:
            yield from _flattened(child, heading_key(name))
    elif isinstance(value, list):
        for child in value:
            yield from _flattened(child, key)


def _count(fields: Fields) -> int:
    return sum(len(re.findall(_FIRST, text)) for _, text in fields)


def _csv_records(source: Source) -> Iterator[tuple[int, Fields]]:
    found = _IN_CELL.search(source.head)
    delimiter = (found[1] or found[2]) if found else ","
    reader = csv.reader(io.StringIO(source.text), delimiter=delimiter, skipinitialspace=True)
    headings: list[str] = []
    line, begun = 1, False
    try:
        for cells in reader:
            keys = [heading_key(cell) for cell in cells]
            is_row = any(_LINE.search(cell) for cell in cells)
            if is_row or (any(keys) and keys != headings and (begun or _is_under(headings, keys))):
                begun = True
                yield line, list(zip([*headings, *[""] * len(cells)], cells, strict=False))
            elif any(keys):
                source.skip_prose([(line, delimiter.join(cells))])
                headings = keys if sum(map(bool, keys)) > 1 else headings
            line = reader.line_num + 1
    except csv.Error as error:
        raise source.error(f"the table cannot be read ({error}).", line) from None


def _is_under(headings: list[str], keys: list[str]) -> bool:
    """Whether a row without a TLE is a record all the same, as it has the cells of a header that names one."""
    return len(keys) == len(headings) and any(re.search("^tle|line[12]$", heading) for heading in headings)
