"""Writing element sets as CCSDS Orbit Mean-elements Messages, in KVN or XML."""

import json
from collections.abc import Iterator
from html import escape

import polars as pl

from nearpass.clock import utc_now
from nearpass.formats.ccsds import kvn_name
from nearpass.formats.element_sets import complete
from nearpass.formats.omm import MEAN_ELEMENTS, METADATA, NAME_COMMENT, TLE_PARAMETERS
from nearpass.formats.satcat import NAMING_COLUMNS

_ROOT = (
    '<ndm xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation='
    '"https://sanaregistry.org/r/ndmxml_unqualified/ndmxml-2.0.0-master-2.0.xsd">'
)


def format_omm_kvn(frame: pl.DataFrame) -> str:
    """One message for each element set, with every digit that is stored."""
    lines = []
    for blocks in _messages(frame):
        lines.append(f"{'CCSDS_OMM_VERS':19} = 2.0")
        for block in blocks:
            if (name := block.get("OBJECT_NAME", "")) != kvn_name(name):
                lines.append(f"COMMENT {NAME_COMMENT}{json.dumps(name)}")
                block["OBJECT_NAME"] = kvn_name(name)
            lines.extend([*(f"{key:19} = {value}" for key, value in block.items()), ""])
    return "\n".join(lines)


def format_omm_xml(frame: pl.DataFrame) -> str:
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', _ROOT]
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
        # The standard makes these optional, but other readers insist. The values are those of the TLE writer.
        pl.col("classification").fill_null("U"),
        pl.col("element_set_no").fill_null(999),
        pl.col("rev_at_epoch").fill_null(0),
        ephemeris_type=0,
    )
    usual = {keyword: allowed[0] for keyword, allowed in METADATA.items()}
    for row in frame.iter_rows(named=True):
        names, elements, parameters = (
            {column.aliases[0]: str(row[column.name]) for column in block}
            for block in (NAMING_COLUMNS[1:], MEAN_ELEMENTS, TLE_PARAMETERS)
        )
        yield [header, names | usual, elements, parameters]
