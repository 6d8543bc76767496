"""JSON that holds flat records: an array of objects, one object, or an object on each line."""

import json
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import polars as pl

from nearpass.formats import limits
from nearpass.formats.columns import Column, convert, heading_key
from nearpass.formats.source import Source

_STRING = r'"(?:[^"\\]|\\.)*"'
_BETWEEN = re.compile(r"[\s,]*")
_WRAPPER = re.compile(r'\{\s*"(?:data|results|records)"\s*:\s*(?=\[)')
# Numbers stay text, so that they are read by the same rules as in every other format.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=tuple)


def is_json(source: Source) -> bool:
    return re.match(r'(?:\[\s*)*(?:\{\s*["}]|\]|$)|\[\s*\[', source.head) is not None and bool(source.head)


def json_keys(source: Source) -> set[str]:
    """The keys near the top of the file, as `heading_key` spells them."""
    return {heading_key(key) for key in set(re.findall(r'"([^"\\]{1,40})"\s*:', source.head))}


def read_records(source: Source, columns: Sequence[Column], screen: pl.Expr | None = None) -> pl.DataFrame:
    """As `read_table`, with keys for headings."""
    check_nesting(source)
    layouts: dict[tuple[str, ...], list[int | None]] = {}
    rows = []
    for line, start, record in located_records(source):
        quoted = source.text[start : start + 200]
        if not isinstance(record, tuple) or not record:
            source.refuse(line, "the record is not a JSON object with keys", quoted)
            continue
        keys, values = zip(*record, strict=True)
        if keys not in layouts:
            plain = [heading_key(key) for key in keys]
            layouts[keys] = [next((plain.index(k) for k in c.keys if k in plain), None) for c in columns]
        if len(set(keys)) < len(keys):
            source.refuse(line, "the record has a key twice", quoted)
            continue
        rows.append([line, quoted, *(None if k is None else _cell(values[k]) for k in layouts[keys])])
    schema = {"line": pl.Int64, "record": pl.String, **{column.name: pl.String for column in columns}}
    return convert(source, pl.DataFrame(rows, schema=schema, orient="row"), columns, screen)


def _cell(value: Any) -> str | None:
    return value if value is None or (type(value) is str and value.isascii()) else storable(str(value))


def storable(text: str) -> str:
    """An escape can stand for half a character, which no database stores."""
    return text.encode(errors="replace").decode()


def located_records(source: Source) -> Iterator[tuple[int, int, Any]]:
    """Each record with its line and offset, which decoding the whole file at once would not give."""
    text, line, counted, in_array = source.text, 1, 0, False
    offset = len(text) - len(text.lstrip())
    end = len(text.rstrip())
    if (wrapper := _WRAPPER.match(text, offset)) and re.search(r"\]\s*\}$", text[max(end - 200, 0) : end]):
        offset, end = wrapper.end(), end - 1
    while (offset := _BETWEEN.match(text, offset).end()) < end:  # type: ignore[union-attr]
        if text[offset] == ("]" if in_array else "["):
            offset, in_array = offset + 1, not in_array
            continue
        line, counted = line + text.count("\n", counted, offset), offset
        try:
            record, after = _DECODER.raw_decode(text, offset)
        except json.JSONDecodeError as error:
            reason = f"the JSON is malformed or cut short at column {error.colno} ({error.msg})."
            raise source.error(reason, error.lineno) from None
        yield line, offset, record
        offset = after
    if in_array:
        raise source.error("the JSON is cut short: its array has no end.", line)


def check_nesting(source: Source) -> None:
    bare = pl.Series([source.text]).str.replace_all(_STRING, "").cast(pl.Binary).item()
    characters = np.frombuffer(bare, np.uint8) | 0x20  # makes square brackets curly
    brackets = characters[(characters == ord("{")) | (characters == ord("}"))]
    if (
        np.cumsum(np.where(brackets == ord("{"), np.int8(1), np.int8(-1))).max(initial=0)
        > limits.NESTING_DEPTH
    ):
        raise source.error(f"the JSON nests deeper than the limit of {limits.NESTING_DEPTH}.")
