"""Reading CCSDS Orbit Mean-elements Messages, in JSON, CSV, XML or KVN."""

import json
from contextlib import suppress
from typing import Any

import polars as pl

from nearpass.formats import ccsds
from nearpass.formats.columns import Column, convert, heading_key, refuse_rows
from nearpass.formats.element_sets import complete
from nearpass.formats.json_records import is_json, json_keys, read_records, storable
from nearpass.formats.satcat import DESCRIBING_COLUMNS, NAMING_COLUMNS, identified
from nearpass.formats.source import Source
from nearpass.formats.tables import find_header, read_table
from nearpass.formats.tle import TICK_US, epoch_of
from nearpass.formats.tle_records import has_tle_cells

NAME_COMMENT = "OBJECT_NAME = "
"""Begins the comment that keeps, as a JSON string, a name which KVN cannot hold."""

_COUNT = (0, 2**31 - 1)
MEAN_ELEMENTS = (
    Column("epoch_utc", "time", ("EPOCH",)),
    Column("mean_motion_rev_day", "number", ("MEAN_MOTION",)),
    Column("eccentricity", "number", ("ECCENTRICITY",)),
    Column("inclination_deg", "number", ("INCLINATION",)),
    Column("raan_deg", "number", ("RA_OF_ASC_NODE", "RAAN")),
    Column("arg_perigee_deg", "number", ("ARG_OF_PERICENTER", "ARG_OF_PERIGEE")),
    Column("mean_anomaly_deg", "number", ("MEAN_ANOMALY",)),
)
TLE_PARAMETERS = (
    Column("ephemeris_type", "integer", ("EPHEMERIS_TYPE",), required=False),
    Column("classification", "text", ("CLASSIFICATION_TYPE",), required=False),
    NAMING_COLUMNS[0],
    Column("element_set_no", "integer", ("ELEMENT_SET_NO",), required=False, bounds=_COUNT),
    Column("rev_at_epoch", "integer", ("REV_AT_EPOCH",), required=False, bounds=_COUNT),
    Column("bstar", "number", ("BSTAR",)),
    Column("mean_motion_dot", "number", ("MEAN_MOTION_DOT",), required=False),
    Column("mean_motion_ddot", "number", ("MEAN_MOTION_DDOT",), required=False),
)
# The values that SGP4 elements may have, the usual one first.
METADATA = {
    "CENTER_NAME": ("EARTH",),
    "REF_FRAME": ("TEME", "TEME OF DATE", "TEMEOFDATE"),
    "TIME_SYSTEM": ("UTC",),
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4", "SDP4", "SGP4/SDP4", "TLE"),
}
# Fields that are not stored, but change what the others mean.
_QUALIFIERS = (
    Column("epoch_microseconds", "integer", required=False, bounds=(0, 999_999)),
    Column("ref_frame_epoch", "time", required=False),
    Column("tle_line1", "text", ("line1", "tle1"), required=False),
    *(Column(name, required=False) for name in ("bterm", "agom")),
)
_COLUMNS = (
    *_QUALIFIERS,
    *MEAN_ELEMENTS,
    *TLE_PARAMETERS,
    *NAMING_COLUMNS[1:],
    *DESCRIBING_COLUMNS,
    *(Column(keyword, "text", required=False) for keyword in METADATA),
)
_UNITS = {
    "mean_motion_rev_day": ("rev/day", "revs/day", "rev/d"),
    **dict.fromkeys(
        ("inclination_deg", "raan_deg", "arg_perigee_deg", "mean_anomaly_deg"), ("deg", "degrees")
    ),
    "bstar": ("1/er", "1/[earthradii]", "1/earthradii"),
}
# A file that names this many of the mean elements is taken for an OMM, so that the error names the missing ones.
_TELLING_COUNT = 5


def is_omm(source: Source) -> bool:
    if kind := ccsds.message_type(source):
        return kind == "OMM"
    if is_json(source):
        keys = json_keys(source)
        found = {column.name for column in _COLUMNS if keys.intersection(column.keys)}
    else:
        found = set(header.places if (header := find_header(source, _COLUMNS)) else ())
    if found >= {column.name for column in _COLUMNS if column.required}:
        return True
    return sum(column.name in found for column in MEAN_ELEMENTS) >= _TELLING_COUNT and not has_tle_cells(
        source
    )


def read_omm(source: Source) -> pl.DataFrame:
    """A frame of element sets, with the `line` on which each begins and any SATCAT fields."""
    read = _read_messages if ccsds.message_type(source) else read_records if is_json(source) else read_table
    rows = read(source, _COLUMNS, screen=_other_theory())
    return complete(identified(source, _qualified(source, rows)).drop(*METADATA))


def _qualified(source: Source, rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with the whole of their epoch and ephemeris type, wherever the provider keeps them."""
    epoch, microseconds, line = pl.col("epoch_utc"), pl.col("epoch_microseconds"), pl.col("tle_line1")
    # Space-Track's `tle` classes give whole seconds, and the rest apart.
    joined = (epoch.dt.truncate("1s") + pl.duration(microseconds=microseconds)).fill_null(epoch)
    printed = epoch_of(line)[2]

    def gap_us(one: pl.Expr, other: pl.Expr) -> pl.Expr:
        return (one - other).dt.total_microseconds().abs()

    reason = (
        pl.when((pl.col("bterm") != 0.0) | (pl.col("agom") != 0.0))
        .then(pl.lit("not SGP4 mean elements: BTERM and AGOM belong to SGP4-XP"))
        .when(epoch.dt.microsecond() > 0, gap_us(joined, epoch) > 1000)
        .then(pl.lit("EPOCH and EPOCH_MICROSECONDS disagree"))
        .when(gap_us(printed, joined) >= 10**6)
        .then(pl.format("EPOCH is {}, but the epoch of the TLE beside it is {}", joined, printed))
        .when(gap_us(pl.col("ref_frame_epoch"), joined) >= 10**6)
        .then(
            pl.lit("not SGP4 mean elements: REF_FRAME_EPOCH is not EPOCH, so the frame is not TEME of date")
        )
    )
    printed_type = line.str.slice(61, 3).str.extract("^ ([0-9]) $").cast(pl.Int64)
    return (
        refuse_rows(source, rows, reason)
        .with_columns(
            epoch_utc=pl.when(gap_us(printed, joined) > TICK_US).then(printed).otherwise(joined),
            ephemeris_type=pl.coalesce("ephemeris_type", printed_type),
        )
        .drop(column.name for column in _QUALIFIERS)
    )


def _other_theory() -> pl.Expr:
    """Why a row of text does not hold SGP4 mean elements."""
    reasons = []
    for keyword, allowed in reversed(METADATA.items()):
        value = pl.col(keyword).str.to_uppercase()
        reason = pl.format(f"not SGP4 mean elements: {keyword} is {{}}, not {allowed[0]}", value.str.head(40))
        reasons.append(pl.when(~value.is_in(allowed)).then(reason))
    return pl.coalesce(reasons)


def _read_messages(source: Source, columns: tuple[Column, ...], screen: pl.Expr) -> pl.DataFrame:
    stream = ccsds.keywords(source)
    messages = ccsds.messages(stream)
    headless = stream[: len(stream) - sum(map(len, messages))]
    if any(keyword.key == "EPOCH" for keyword in headless):
        source.refuse(headless[0].line, "the message does not begin with CCSDS_OMM_VERS")
    # A download truncated within a number would still give a number, such as .19 for .19E-3.
    if len(messages) > 1 and not source.text.endswith(("\n", ">")) and stream[-1].key != messages[-2][-1].key:
        source.refuse(messages.pop()[0].line, "the file is cut short within this message")
    source.skip_prose(ccsds.prose(source, stream))

    by_heading = {key: column.name for column in columns for key in column.keys}
    keys = {keyword.key for keyword in stream}
    names = {key: by_heading.get(heading_key(key.removeprefix("USER_DEFINED_"))) for key in keys}
    rows = [row for message in messages if (row := _row(source, message, names))]
    schema = {"line": pl.Int64, "record": pl.String, **{column.name: pl.String for column in columns}}
    return convert(source, pl.DataFrame(rows, schema=schema), columns, screen)


def _row(source: Source, message: list[ccsds.Keyword], names: dict[str, str | None]) -> dict[str, Any] | None:
    """The text of each column in one message; None if the message is refused."""
    row: dict[str, Any] = {"line": message[0].line}
    for line, key, value, unit in message:
        if (name := names[key]) is None or (name in row and key.startswith("USER_DEFINED_")):
            continue
        if name in row:
            source.refuse(line, f"the message has {key} twice")
            return None
        if unit and name in _UNITS and unit.lower().replace(" ", "") not in _UNITS[name]:
            source.refuse(line, f"{key} is in {unit}, not {_UNITS[name][0]}")
            return None
        row[name] = value
    for _, key, value, _ in message:
        if key == "COMMENT" and value.startswith(f'{NAME_COMMENT}"'):
            with suppress(ValueError):
                full = storable(json.loads(value.removeprefix(NAME_COMMENT)))
                row["name"] = full if ccsds.kvn_name(full) == row.get("name") else row.get("name", "")
    return row | {"record": ", ".join(row.get(name, "") for name in ("norad_id", "name", "epoch_utc"))}
