"""Conjunction data messages as Space-Track flattens them, one record each, in JSON or CSV.

Its class `cdm` has every keyword, with SAT1_ or SAT2_ before an object's own and the unit in a field ending in
_UNIT. Its class `cdm_public` is a summary, without states.
"""

import re
from collections.abc import Iterator, Sequence

import polars as pl

from nearpass.formats.ccsds import Keyword, message_type
from nearpass.formats.columns import Column
from nearpass.formats.json_records import is_json, json_keys, read_records
from nearpass.formats.source import Source
from nearpass.formats.tables import has_columns, read_table

_WHOLE = (
    Column("TCA", "time"),
    Column("SAT1_OBJECT_DESIGNATOR", "text"),
    Column("SAT2_OBJECT_DESIGNATOR", "text"),
)
_SUMMARY = (
    Column("CDM_ID", "text"),
    Column("CREATED", "time"),
    Column("TCA", "time"),
    Column("MIN_RNG", bounds=(0.0, 1e9)),
    Column("PC", required=False, bounds=(0.0, 1.0)),
    *(Column(f"SAT_{k}_ID", "text") for k in "12"),
    *(Column(f"SAT_{k}_{key}", "text", required=False) for k in "12" for key in ("NAME", "OBJECT_TYPE")),
    *(Column(f"SAT_{k}_EXCL_VOL", required=False, bounds=(0.0, 5e4)) for k in "12"),
)
_COMMENT = re.compile(r"\b(?:SAT[ _]?([12])[ _])?COMMENT[ _](\w[\w ]{0,60})", re.IGNORECASE)
_MAX_COMMENTS = 100


def holds_cdms(source: Source) -> bool:
    """Whether a file has CDMs in any form."""
    return message_type(source) == "CDM" or is_flattened(source) or is_summary(source)


def is_flattened(source: Source) -> bool:
    return _has(source, _WHOLE)


def is_summary(source: Source) -> bool:
    return _has(source, _SUMMARY)


def read_summaries(source: Source) -> pl.DataFrame:
    """A row for each summary, under Space-Track's names. MIN_RNG and the exclusion volumes are in metres."""
    return _read(source, _SUMMARY)


def flattened_messages(
    source: Source, head_keys: Sequence[str], object_keys: Sequence[str]
) -> Iterator[list[Keyword]]:
    """The wanted keywords of each record, with its comments, as the same message in KVN would give them."""
    comments = sorted(set(_COMMENT.findall(source.text)))[:_MAX_COMMENTS]
    blocks = {"": list(head_keys), "SAT1_": list(object_keys), "SAT2_": list(object_keys)}
    for number, name in comments:
        blocks[f"SAT{number}_" if number else ""].append(f"COMMENT_{name}")
    names = [
        f"{prefix}{key}{unit}" for prefix, keys in blocks.items() for key in keys for unit in ("", "_UNIT")
    ]
    times = ("TCA", "CREATION_DATE")
    columns = [
        Column(name, "time" if name in times else "text", required=name == "TCA")
        for name in dict.fromkeys(names)
    ]
    for row in _read(source, columns).iter_rows(named=True):
        line = row["line"]
        stream = [Keyword(line, "CCSDS_CDM_VERS")]
        for prefix, keys in blocks.items():
            stream += [Keyword(line, "OBJECT", f"OBJECT{prefix[3]}")] if prefix else []
            for key in (key for key in keys if row[prefix + key] is not None):
                value, unit = row[prefix + key], row[f"{prefix}{key}_UNIT"]
                text = value.isoformat() if key in times else value
                stream.append(Keyword(line, "COMMENT" if key.startswith("COMMENT") else key, text, unit))
        yield stream


def _has(source: Source, columns: Sequence[Column]) -> bool:
    if not re.search(r"SAT\W?_?1", source.head, re.IGNORECASE):
        return False
    if is_json(source):
        keys = json_keys(source)
        return all(column.keys[0] in keys for column in columns if column.required)
    return has_columns(source, columns)


def _read(source: Source, columns: Sequence[Column]) -> pl.DataFrame:
    rows = (read_records if is_json(source) else read_table)(source, columns)
    # A program that took the catalogue numbers for reals saves 25544 as 25544.0.
    return rows.with_columns(pl.col(r"^.*_(ID|OBJECT_DESIGNATOR)$").str.replace(r"^(\d+)[.,]0+$", "$1"))
