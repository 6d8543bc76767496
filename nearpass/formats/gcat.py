"""The satellite catalogue of Jonathan McDowell's General Catalog of Artificial Space Objects (GCAT)."""

import polars as pl

from nearpass.formats.columns import Column, refuse_rows
from nearpass.formats.satcat import identified
from nearpass.formats.sizes import LENGTHS_M, MASSES_KG, positive
from nearpass.formats.source import Source
from nearpass.formats.tables import has_columns, read_table

_COLUMNS = (
    Column("jcat", "text"),
    Column("satcat", "text"),
    Column("type", "text"),
    *(
        Column(name, "text", required=False)
        for name in ("piece", "name", "ldate", "ddate", "status", "state")
    ),
    *(Column(name, required=False, bounds=LENGTHS_M) for name in ("length", "diameter", "span")),
    Column("mass", required=False, bounds=MASSES_KG),
)
# C is a component, such as a fairing.
_TYPES = {"P": "payload", "R": "rocket body", "C": "debris", "D": "debris"}
# Re-entered, deorbited or landed, alone or attached. The others, such as docked or exploded, stay in orbit.
_DOWN = ("R", "D", "L", "LF", "AR", "AL")
# GCAT's codes of states, where the SATCAT has another.
_OWNERS = {
    **{"SU": "CIS", "RU": "CIS", "CN": "PRC", "J": "JPN", "F": "FR", "D": "GER", "I": "IT", "IN": "IND"},
    **{"E": "SPN", "KR": "SKOR", "IL": "ISRA", "AU": "AUS", "BR": "BRAZ", "AR": "ARGN", "I-ESA": "ESA"},
}


def is_gcat(source: Source) -> bool:
    return has_columns(source, _COLUMNS)


def read_gcat(source: Source) -> pl.DataFrame:
    """The columns of a SATCAT and of a table of sizes. Only the span includes a body's appendages."""
    # An auxiliary object has the number of the one that it is attached to.
    numbered = pl.col("jcat").str.contains("^[Ss]") & pl.col("satcat").str.contains("^[0-9]+$")
    reason = pl.when(~numbered).then(pl.format("{} has no catalogue number of its own", "jcat"))
    rows = refuse_rows(source, read_table(source, _COLUMNS), reason)
    name, state = (pl.col(name).replace("-", None) for name in ("name", "state"))
    is_down = pl.col("status").str.to_uppercase().str.strip_suffix("?").is_in(_DOWN)
    length, diameter, span = map(positive, ("length", "diameter", "span"))
    entries = rows.select(
        "line",
        name,
        norad_id="satcat",
        cospar_id="piece",
        object_type=pl.col("type").str.head(1).str.to_uppercase().replace_strict(_TYPES, default="unknown"),
        owner=state.str.to_uppercase().replace(_OWNERS),
        size=pl.lit(None, pl.String),
        rcs_m2=pl.lit(None, pl.Float64),
        launch_date=_day("ldate"),
        decay_date=pl.when(is_down).then(_day("ddate")),
        source=pl.lit("gcat"),
        size_m=pl.max_horizontal(length, diameter, span),
        radius_m=pl.max_horizontal(length, diameter, span, (length**2 + diameter**2).sqrt()) / 2.0,
        mass_kg=positive("mass"),
    )
    return identified(source, entries)


def _day(name: str) -> pl.Expr:
    """Of a date such as `1958 Mar 17 1224?`; null for one as vague as `1960 Jan` or `1970s`."""
    day = pl.col(name).str.extract(r"^([0-9]{4} +[A-Za-z]{3} +[0-9]{1,2})\b").str.replace_all(" +", " ")
    return day.str.to_date("%Y %b %d", strict=False)
