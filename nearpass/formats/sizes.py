"""Tables of objects' sizes: CARA's hard-body radii, McCants's magnitudes, and the user's own.

Each reader gives `norad_id`, `source` and those of the `QUANTITIES` that its kind has, null where unknown.
"""

import math
import re

import polars as pl

from nearpass.formats.columns import Column, convert, refuse_rows
from nearpass.formats.source import Source
from nearpass.formats.tables import find_header, has_columns, read_table

QUANTITIES = ("size_m", "radius_m", "rcs_m2", "mass_kg", "standard_magnitude")
# The longest objects are tethers of some 30 km.
LENGTHS_M, MASSES_KG = (0.0, 50_000.0), (0.0, 1e8)

_NUMBER = Column(
    "norad_id",
    "object",
    ("NORAD_CAT_ID", "OBJECT_NUMBER", "NORAD", "target_id", "ObjectID"),
    bounds=(1, 999_999_999),
)
_MAGNITUDES = (-10.0, 30.0)
_OWN = (
    Column("size_m", aliases=("diameter_m", "length_m", "span_m"), required=False, bounds=LENGTHS_M),
    Column("radius_m", aliases=("hard_body_radius_m", "hbr_m", "hbr"), required=False, bounds=LENGTHS_M),
    Column("standard_magnitude", aliases=("std_mag",), required=False, bounds=_MAGNITUDES),
)
_MASS = Column("mass_kg", required=False, bounds=MASSES_KG)
# Elements, observations and conjunctions can have a size beside them, and have readers of their own.
_OF_OTHER_KINDS = Column(
    "epoch", "text", ("epoch_utc", "MEAN_MOTION", "TLE_LINE1", "line1", "time_utc", "ra_deg", "ra", "TCA")
)
_CARA = (
    _NUMBER,
    Column("hbr", required=False, bounds=LENGTHS_M),
    Column("hbr_source", "text"),
    Column("mass", required=False, bounds=MASSES_KG),
    Column("mass_source", "text", required=False),
)

_MCCANTS_HEADER = r"Desig\.+\s+Name\.+\s+Mag\."
# The first column and the width of each field. Sz1 to Sz3 are a diameter, a length and a diameter, or a box.
_MCCANTS_FIELDS = {"magnitude": (33, 4), "sz1": (37, 5), "sz2": (42, 4), "sz3": (46, 4), "rcs_m2": (50, 4)}
_MCCANTS = (
    _NUMBER,
    Column("magnitude", required=False, bounds=_MAGNITUDES),
    *(Column(name, required=False, bounds=LENGTHS_M) for name in ("sz1", "sz2", "sz3", "rcs_m2")),
)
# Quicksat's magnitudes are for full phase, at which a diffuse sphere is pi times as bright as at half.
_FULL_TO_HALF_PHASE = 2.5 * math.log10(math.pi)


def is_size_table(source: Source) -> bool:
    header = find_header(source, (_NUMBER, *_OWN, _OF_OTHER_KINDS))
    found = set(header.places if header else ())
    return "norad_id" in found and "epoch" not in found and len(found) > 1


def read_size_table(source: Source) -> pl.DataFrame:
    """A size alone gives the radius, and a radius alone the size."""
    size_m, radius_m = positive("size_m"), positive("radius_m")
    rows = read_table(source, (_NUMBER, *_OWN, _MASS)).with_columns(
        source=pl.lit("user"),
        size_m=pl.coalesce(size_m, 2.0 * radius_m),
        radius_m=pl.coalesce(radius_m, size_m / 2.0),
        mass_kg=positive("mass_kg"),
    )
    return _entries(source, rows)


def is_cara(source: Source) -> bool:
    return has_columns(source, _CARA)


def read_cara(source: Source) -> pl.DataFrame:
    """CARA's default radius for an object that it knows nothing of serves Pc, but is no size."""
    is_default, is_default_mass = (
        pl.col(name).str.to_lowercase().eq_missing("default") for name in ("hbr_source", "mass_source")
    )
    rows = read_table(source, _CARA).with_columns(
        source=pl.when(is_default).then(pl.lit("cara default")).otherwise(pl.lit("cara")),
        size_m=pl.when(~is_default).then(2.0 * positive("hbr")),
        radius_m=positive("hbr"),
        mass_kg=pl.when(~is_default_mass).then(positive("mass")),
    )
    return _entries(source, rows)


def is_mccants(source: Source) -> bool:
    return re.search(_MCCANTS_HEADER, source.head) is not None


def read_mccants(source: Source) -> pl.DataFrame:
    """Quicksat's `qs.mag`, in fixed columns."""
    text = pl.col("text")
    lines = source.bare_line_frame.filter(text != "")
    is_header = text.str.contains(_MCCANTS_HEADER)
    is_row = text.str.contains(r"^\s*[0-9]{5}\b") & ~is_header
    source.skip_prose(lines.filter(~is_row).iter_rows())
    indent = lines.filter(is_header)["text"].str.find("Desig")[0] - len("00001 d ")
    text = text.str.slice(max(indent, 0))
    fields = {name: text.str.slice(*place) for name, place in _MCCANTS_FIELDS.items()}
    # A value that has slipped from its columns would be read as another.
    in_place = pl.all_horizontal(
        text.str.contains(r"^[0-9]{5}(?: [ A-Za-z] [^\t]*)?$"),
        ~text.str.slice(16, 17).str.contains(r"\s-?[0-9]+\.[0-9]\s+[0-9.]+\s"),
        *(
            fields[name].str.contains(r"^ *(?:-?[0-9]+\.[0-9])? *$")
            for name in ("magnitude", "sz1", "sz2", "sz3")
        ),
    )
    rows = refuse_rows(
        source, lines.filter(is_row), pl.when(~in_place).then(pl.lit("the values are not in their columns"))
    )
    rows = convert(source, rows.select("line", norad_id=text.str.head(5), **fields), _MCCANTS)
    sides = [pl.col(name).fill_null(0.0) for name in ("sz1", "sz2", "sz3")]
    rows = rows.with_columns(
        source=pl.lit("mccants"),
        size_m=pl.max_horizontal(sides),
        radius_m=pl.sum_horizontal(side**2 for side in sides).sqrt() / 2.0,
        standard_magnitude=pl.col("magnitude") + _FULL_TO_HALF_PHASE,
    )
    return _entries(source, rows.with_columns(map(positive, ("size_m", "radius_m", "rcs_m2"))))


def positive(name: str) -> pl.Expr:
    """Providers write 0 for what they do not know."""
    return pl.when(pl.col(name) > 0.0).then(pl.col(name))


def _entries(source: Source, rows: pl.DataFrame) -> pl.DataFrame:
    """One row an object. A row that says nothing, or the same again, is skipped; one that disagrees is refused."""
    given = [name for name in QUANTITIES if name in rows.columns]
    telling = rows.filter(pl.any_horizontal(pl.col(given).is_not_null()))
    distinct = telling.unique(["norad_id", *given], keep="first", maintain_order=True)
    source.skip(rows.height - distinct.height)
    again = pl.when(~pl.col("norad_id").is_first_distinct())
    return refuse_rows(source, distinct, again.then(pl.format("{} has other values above", "norad_id")))
