"""Reading two-line element sets, with or without name lines."""

import re

import polars as pl

from nearpass.formats.columns import refuse_rows
from nearpass.formats.element_sets import complete
from nearpass.formats.identifiers import catalogue_numbers
from nearpass.formats.source import Source
from nearpass.formats.times import FIRST_SATELLITE_YEAR
from nearpass.formats.tle_layout import LAYOUTS, checked

TICK_US = 864
"""The last decimal of an epoch."""
NAME_CHARACTERS = 80

_FIRST = r"1\s+\w{1,9}\s.{0,16}[0-9]{2}[0-9 ]{3}[.,][0-9]{8}\s"
_SECOND = r"2[ \t]+\w{1,9}(?:[ \t]+[0-9]{1,3}[.,][0-9]{4}){2}[ \t]+[0-9]{7}"
SURE_LINE = rf"^\s*(?:{_FIRST}|{_SECOND})"
# It begins like a TLE's line, and has the decimals, the length or the classification of one.
LIKELY_LINE = (
    r"^\s*(?:[12]\s+[0-9A-Za-z][0-9]{0,8}(?:[A-Za-z]\s|\s).*(?:[0-9][.,][0-9]{4}|[0-9]{5})"
    r"|[12] [0-9A-Za-z][0-9]{4}[A-Za-z]? .{20}|1 .{4}[0-9]U\b)"
)

# Amateurs' lists put the heights, or the dimensions and standard magnitude, after the name.
_AFTER_NAME = r"\s+(?:[0-9]+ *[Xx] *[0-9]+ *(?i:km)|(?:[0-9]+\.[0-9]\s+){3}-?[0-9]+\.[0-9](?:\s.*)?)$"


def is_tle(source: Source) -> bool:
    """Whether some line near the top begins like a line of a TLE and has a TLE's decimals."""
    first = r"1\s+\w{1,9}[ \t].{0,16}[0-9]{2}[0-9 ]{3}[.,][0-9]{4}"
    return re.search(rf'^[ \t"]*(?:{first}|{_SECOND})', source.head, re.MULTILINE) is not None


def read_tle(source: Source) -> pl.DataFrame:
    """A frame of element sets, with the `line` on which each begins."""
    return read_pairs(source, _paired(source, _classified(source)))


def read_pairs(source: Source, pairs: pl.DataFrame) -> pl.DataFrame:
    """The element sets of rows with `name`, the texts `1` and `2`, and their places `line_1` and `line_2`."""
    name = pl.col("name").str.replace(r"^0(\s+|$)", "").str.replace(_AFTER_NAME, "").replace("", None)
    pairs = pairs.with_columns(
        name.str.replace_all(r"\p{Cc}", " "),
        line="line_1",
        collapsed=~(pl.col("1") + pl.col("2")).str.contains("  ", literal=True),
    )
    state_vector = pl.lit("not SGP4 mean elements: ephemeris type H holds a state vector")
    pairs = refuse_rows(
        source, pairs, pl.when(pl.col("1").str.contains(r"[+-]\w{8}H[ 0-9]*$")).then(state_vector)
    )
    for kind in LAYOUTS:
        pairs = checked(source, pairs, kind)
    pairs = pairs.with_columns(line="line_1")
    numbers = [catalogue_numbers(_text(kind, "catalogue number")) for kind in LAYOUTS]
    year, day, epoch_utc = epoch_of(pl.col("1"))
    reason = (
        pl.when(numbers[0] != numbers[1])
        .then(pl.format("line 1 is of object {} and line 2 of object {}", *numbers))
        # Some providers run on into the first day of the next year, or start from day 0.
        .when(day > 366 + (year % 4 == 0).cast(pl.Int64))
        .then(pl.format("the epoch is on day {} of the year", day))
    )
    return complete(
        refuse_rows(source, pairs, reason).select(
            "line",
            "name",
            norad_id=numbers[0],
            cospar_id=cospar_ids(_text("1", "designator")),
            epoch_utc=epoch_utc,
            mean_motion_rev_day=_decimal("2", "mean motion"),
            eccentricity=("0." + _text("2", "eccentricity").str.zfill(7)).cast(pl.Float64),
            inclination_deg=_decimal("2", "inclination"),
            raan_deg=_decimal("2", "right ascension"),
            arg_perigee_deg=_decimal("2", "argument of perigee"),
            mean_anomaly_deg=_decimal("2", "mean anomaly"),
            bstar=_unpacked("B*"),
            mean_motion_dot=_decimal("1", "first derivative"),
            mean_motion_ddot=_unpacked("second derivative"),
            classification=_text("1", "classification").str.to_uppercase().replace("", None),
            element_set_no=_text("1", "element set number").cast(pl.Int32, strict=False),
            rev_at_epoch=_text("2", "revolution number").cast(pl.Int32, strict=False),
            ephemeris_type=_text("1", "ephemeris type").cast(pl.Int64, strict=False),
        )
    )


def epoch_of(first_line: pl.Expr) -> tuple[pl.Expr, pl.Expr, pl.Expr]:
    """The year, the day of the year and the time; null if the columns hold no epoch."""
    parts = (
        first_line.str.slice(18, 14)
        .str.replace_all(" ", "0")
        .str.extract_groups(r"^([0-9]{2})([0-9]{3})\.([0-9]{8})$")
    )
    year, day, ticks = (parts.struct[k].cast(pl.Int64) for k in range(3))
    year = _full_year(year)
    return year, day, pl.datetime(year, 1, 1) + pl.duration(days=day - 1, microseconds=ticks * TICK_US)


def cospar_ids(text: pl.Expr) -> pl.Expr:
    """Designators such as 98067A or 1998-067A in the long form; null for anything else."""
    parts = text.str.to_uppercase().str.extract_groups(
        r"^([0-9]{4}|[0-9]{2})-?([0-9 ]{2}[0-9]) *([A-Z]{0,3})$"
    )
    year, launch, piece = (parts.struct[k] for k in range(3))
    year = (
        pl.when(year.str.len_bytes() == 2)
        .then(_full_year(year.cast(pl.Int32)))
        .otherwise(year.cast(pl.Int32))
    )
    return pl.when(launch != "000").then(pl.format("{}-{}{}", year, launch.str.replace_all(" ", "0"), piece))


def _full_year(year: pl.Expr) -> pl.Expr:
    return year + pl.when(year >= FIRST_SATELLITE_YEAR % 100).then(1900).otherwise(2000)


def _classified(source: Source) -> pl.DataFrame:
    """The lines that are not blank, each with its `kind`: 1, 2, or null for a name or prose."""
    # In Space-Track's yearly archives a backslash ends line 1.
    text = pl.col("text")
    lines = source.bare_line_frame.with_columns(text.str.strip_suffix("\\").str.strip_chars())
    return lines.filter(text != "").with_columns(
        kind=pl.when(text.str.contains(LIKELY_LINE)).then(text.str.head(1))
    )


def _paired(source: Source, lines: pl.DataFrame) -> pl.DataFrame:
    """A row for each line 1 that has its line 2 after it, with the name above them."""
    kind, text = pl.col("kind").fill_null(""), pl.col("text")
    begins = (kind == "1") & (kind.shift(-1, fill_value="") == "2")
    could_name = (
        (kind == "") & (text.str.len_chars() <= NAME_CHARACTERS) & ~text.str.contains(r"^#|^<.*>$|:$")
    )
    # A fragment of a damaged line must not be read as a name.
    could_name &= ~text.str.contains(r"[0-9]\.[0-9]{4}.*[0-9]\.[0-9]{4}")
    could_name &= ~text.str.replace(_AFTER_NAME, "").str.contains(r"(?:\s+\p{Ll}{2,}\b.*){3}")  # a sentence
    could_name &= ~text.str.contains(r"^(?:[0-9.]+[A-Za-z]?\s+){3}")  # a row of figures
    could_name |= (kind == "") & text.str.starts_with("0 ") & (text.str.len_chars() <= NAME_CHARACTERS)
    lines = lines.with_columns(begins=begins, names=could_name & begins.shift(-1, fill_value=False))
    named = lines.filter("names")["text"]
    # A line above the first set alone, where no other set has a name, is a title.
    if lines["begins"].sum() > 1 and len(named) == 1 and not named[0].startswith("0 "):
        lines = lines.with_columns(names=pl.col("names") & (pl.col("begins").cum_sum() > 0))

    ends = pl.col("begins").shift(1, fill_value=False)
    damaged_start = (kind == "") & ~text.str.starts_with("#") & text.str.contains(f"{_FIRST}|{_SECOND}")
    reason = (
        pl.when((kind == "1") & ~pl.col("begins"))
        .then(pl.lit("line 1 has no line 2 after it"))
        .when((kind == "2") & ~ends)
        .then(pl.lit("line 2 has no line 1 before it"))
        .when(damaged_start)
        .then(pl.lit("the line looks like a TLE's, but does not begin with 1 or 2 and a catalogue number"))
    )
    others = refuse_rows(source, lines, reason).filter(kind == "", ~pl.col("names"))
    source.skip_prose(others.select("line", "text").iter_rows())
    return lines.select(
        "begins",
        text.alias("1"),
        text.shift(-1).alias("2"),
        name=pl.when(pl.col("names").shift(1)).then(text.shift(1)),
        line_1="line",
        line_2=pl.col("line").shift(-1),
    ).filter("begins")


def _text(kind: str, name: str) -> pl.Expr:
    first, last, _ = LAYOUTS[kind][name]
    return pl.col(kind).str.slice(first - 1, last - first + 1).str.strip_chars()


def _decimal(kind: str, name: str) -> pl.Expr:
    return _text(kind, name).cast(pl.Float64)


def _unpacked(name: str) -> pl.Expr:
    """A field such as `-11606-4`, for -0.11606e-4. Going through text gives the double that an OMM does."""
    field = pl.col("1").str.slice(LAYOUTS["1"][name][0] - 1, 8).str.replace_all(" ", "0")
    # An exponent of two digits, as in `87000-10`, takes the column of the sign.
    parts = field.str.extract_groups(r"^([0+-]?)([0-9]{5})([0+-][0-9]|-[0-9]{2})$")
    return pl.format("{}.{}e{}", *(parts.struct[k] for k in range(3))).cast(pl.Float64) + 0.0
