"""CCSDS Orbit Mean-elements Messages: read from JSON, CSV, XML and KVN, and written as KVN and XML."""

from collections.abc import Iterator
from html import escape
from typing import Any

import polars as pl

from nearpass.clock import utc_now
from nearpass.formats import ccsds
from nearpass.formats.columns import Column, convert, heading_key
from nearpass.formats.element_sets import complete
from nearpass.formats.json_records import is_json, json_keys, read_records
from nearpass.formats.satcat import DESCRIBING_COLUMNS, NAMING_COLUMNS, identified
from nearpass.formats.source import Source
from nearpass.formats.tables import find_header, read_table

_COUNT = (0, 2**31 - 1)
_MEAN_ELEMENTS = (
    Column("epoch_utc", "time", ("EPOCH",)),
    Column("mean_motion_rev_day", "number", ("MEAN_MOTION",)),
    Column("eccentricity", "number", ("ECCENTRICITY",)),
    Column("inclination_deg", "number", ("INCLINATION",)),
    Column("raan_deg", "number", ("RA_OF_ASC_NODE", "RAAN")),
    Column("arg_perigee_deg", "number", ("ARG_OF_PERICENTER", "ARG_OF_PERIGEE")),
    Column("mean_anomaly_deg", "number", ("MEAN_ANOMALY",)),
)
_TLE_PARAMETERS = (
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
_METADATA = {
    "CENTER_NAME": ("EARTH",),
    "REF_FRAME": ("TEME", "TEME OF DATE", "TEMEOFDATE"),
    "TIME_SYSTEM": ("UTC",),
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4", "SDP4", "SGP4/SDP4", "TLE"),
}
_COLUMNS = (
    *_MEAN_ELEMENTS,
    *_TLE_PARAMETERS,
    *NAMING_COLUMNS[1:],
    *DESCRIBING_COLUMNS,
    *(Column(keyword, "text", required=False) for keyword in _METADATA),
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
        return sum(bool(keys.intersection(column.keys)) for column in _MEAN_ELEMENTS) >= _TELLING_COUNT
    header = find_header(source, _MEAN_ELEMENTS)
    return header is not None and len(header.places) >= _TELLING_COUNT


def read_omm(source: Source) -> pl.DataFrame:
    """A frame of element sets, with the `line` on which each begins and any SATCAT fields."""
    read = _read_messages if ccsds.message_type(source) else read_records if is_json(source) else read_table
    rows = read(source, _COLUMNS, screen=_other_theory())
    return complete(identified(source, rows).drop(*_METADATA))


def _other_theory() -> pl.Expr:
    """Why a row of text does not hold SGP4 mean elements."""
    reasons = []
    for keyword, allowed in reversed(_METADATA.items()):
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
    omms = [message for message in messages if message[0].key == "CCSDS_OMM_VERS"]
    source.skip(len(messages) - len(omms) + sum(not keyword.key for keyword in stream))

    by_heading = {key: column.name for column in columns for key in column.keys}
    keys = {keyword.key for keyword in stream}
    names = {key: by_heading.get(heading_key(key.removeprefix("USER_DEFINED_"))) for key in keys}
    rows = [row for message in omms if (row := _row(source, message, names))]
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
    return row | {"record": ", ".join(row.get(name, "") for name in ("norad_id", "name", "epoch_utc"))}


def format_omm_kvn(frame: pl.DataFrame) -> str:
    """One message for each element set, with every digit that is stored."""
    lines = []
    for blocks in _messages(frame):
        lines.append(f"{'CCSDS_OMM_VERS':19} = 2.0")
        for block in blocks:
            lines.extend([*(f"{key:19} = {value}" for key, value in block.items()), ""])
    return "\n".join(lines)


def format_omm_xml(frame: pl.DataFrame) -> str:
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', "<ndm>"]
    for blocks in _messages(frame):
        header, metadata, elements, parameters = (
            "".join(f"<{key}>{escape(value)}</{key}>" for key, value in block.items()) for block in blocks
        )
        lines.append(
            f'<omm id="CCSDS_OMM_VERS" version="2.0"><header>{header}</header><body><segment>'
            f"<metadata>{metadata}</metadata><data><meanElements>{elements}</meanElements>"
            f"<tleParameters>{parameters}</tleParameters></data></segment></body></omm>"
        )
    return "\n".join([*lines, "</ndm>", ""])


def _messages(frame: pl.DataFrame) -> Iterator[list[dict[str, str]]]:
    """The header, metadata, mean elements and TLE parameters of each row."""
    header = {"CREATION_DATE": utc_now().isoformat(timespec="seconds"), "ORIGINATOR": "NEARPASS"}
    frame = complete(frame).with_columns(
        pl.col("name", "cospar_id").str.replace_all(r"\p{C}", " ").fill_null("UNKNOWN"),
        pl.col("epoch_utc").dt.strftime("%Y-%m-%dT%H:%M:%S%.6f"),
        pl.col("mean_motion_dot", "mean_motion_ddot").fill_null(0.0),
        ephemeris_type=0,
    )
    usual = {keyword: allowed[0] for keyword, allowed in _METADATA.items()}
    for row in frame.iter_rows(named=True):
        names, elements, parameters = (
            {column.aliases[0]: str(row[column.name]) for column in block if row[column.name] is not None}
            for block in (NAMING_COLUMNS[1:], _MEAN_ELEMENTS, _TLE_PARAMETERS)
        )
        yield [header, names | usual, elements, parameters]
