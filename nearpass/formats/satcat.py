"""The satellite catalogue (SATCAT) of CelesTrak and of Space-Track, as CSV or JSON."""

import polars as pl

from nearpass.formats.columns import Column, refuse_rows
from nearpass.formats.identifiers import catalogue_numbers
from nearpass.formats.json_records import is_json, json_keys, read_records
from nearpass.formats.source import Source
from nearpass.formats.tables import find_header, read_table
from nearpass.formats.tle import cospar_ids

OBJECT_TYPES = ("payload", "rocket body", "debris", "unknown")
SIZES = ("small", "medium", "large")


NAMING_COLUMNS = (
    Column("norad_id", "text", ("NORAD_CAT_ID", "OBJECT_NUMBER", "NORAD")),
    Column("name", "text", ("OBJECT_NAME", "SATNAME"), required=False),
    Column("cospar_id", "text", ("OBJECT_ID", "INTLDES"), required=False),
)
DESCRIBING_COLUMNS = (
    Column("object_type", "text", required=False),
    Column("owner", "text", ("COUNTRY", "COUNTRY_CODE"), required=False),
    Column("size", "text", ("RCS_SIZE",), required=False),
    Column("rcs_m2", "number", ("RCS", "RCSVALUE"), required=False, bounds=(0.0, 1e9)),
    Column("ops_status", "text", ("OPS_STATUS_CODE",), required=False),
    Column("launch_date", "date", ("LAUNCH",), required=False),
    Column("decay_date", "date", ("DECAY",), required=False),
)
_COLUMNS = (*NAMING_COLUMNS, *DESCRIBING_COLUMNS, Column("current", "text", required=False))
_ELEMENTS = Column("epoch", "text", ("epoch_utc", "MEAN_MOTION", "mean_motion_rev_day"), required=False)
TYPE_CODES = {
    **{name: name for name in OBJECT_TYPES},
    "pay": "payload",
    "r/b": "rocket body",
    "deb": "debris",
    **dict.fromkeys(("unk", "tba", "other"), "unknown"),
}
# Space-Track's classes.
_SMALL_M2, _MEDIUM_M2 = 0.1, 1.0


def is_satcat(source: Source) -> bool:
    """Whether the file gives objects' types or decay dates, and no elements."""
    columns = (*_COLUMNS, _ELEMENTS)
    if is_json(source):
        keys = json_keys(source)
        found = {column.name for column in columns if keys.intersection(column.keys)}
    else:
        found = set(header.places if (header := find_header(source, columns)) else ())
    return "norad_id" in found and "epoch" not in found and bool(found & {"object_type", "decay_date"})


def read_satcat(source: Source) -> pl.DataFrame:
    rows = (read_records if is_json(source) else read_table)(source, _COLUMNS)
    # Space-Track keeps an object's superseded entries too.
    current = rows.filter(pl.col("current").str.to_uppercase().ne_missing("N"))
    source.skip(rows.height - current.height)
    return identified(source, current)


def identified(source: Source, rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with catalogue numbers as integers, and both providers' words for SATCAT fields made one."""
    number, kind, size = catalogue_numbers(pl.col("norad_id")), pl.col("object_type"), pl.col("size")
    known_kind = kind.str.to_lowercase().str.replace("_", " ").replace_strict(TYPE_CODES, default=None)
    reason = (
        pl.when(number.is_null())
        .then(
            pl.format(
                "'{}' is not a catalogue number of up to nine plain digits", pl.col("norad_id").str.head(40)
            )
        )
        .when(kind.is_not_null() & known_kind.is_null())
        .then(pl.format(f"the object type '{{}}' is none of {', '.join(OBJECT_TYPES)}", kind.str.head(40)))
        .when(~size.str.to_lowercase().is_in(SIZES))
        .then(pl.format(f"the size '{{}}' is none of {', '.join(SIZES)}", size.str.head(40)))
    )
    # Space-Track no longer publishes cross-sections, and writes 0.
    rcs_m2 = pl.when(pl.col("rcs_m2") > 0.0).then("rcs_m2")
    size_by_rcs = (
        pl.when(rcs_m2 < _SMALL_M2)
        .then(pl.lit("small"))
        .when(rcs_m2 <= _MEDIUM_M2)
        .then(pl.lit("medium"))
        .when(rcs_m2 > _MEDIUM_M2)
        .then(pl.lit("large"))
    )
    return refuse_rows(source, rows, reason).with_columns(
        norad_id=number,
        cospar_id=cospar_ids(pl.col("cospar_id")),
        object_type=known_kind,
        owner=pl.col("owner").str.to_uppercase(),
        size=pl.coalesce(size.str.to_lowercase(), size_by_rcs),
        rcs_m2=rcs_m2,
    )
