"""Reading two-line element sets, with or without name lines."""

import re
from typing import Any

import numpy as np
import polars as pl

from nearpass.formats.columns import refuse_rows
from nearpass.formats.element_sets import complete
from nearpass.formats.identifiers import ALPHA5_LETTERS, catalogue_numbers
from nearpass.formats.source import Source
from nearpass.formats.times import FIRST_SATELLITE_YEAR

TICK_US = 864
"""The last decimal of an epoch."""
NAME_CHARACTERS = 80

_STARTS = r"[12]\s+[0-9A-Za-z][0-9]{0,8}(?:[A-Za-z]\s|\s+[0-9A-Z.-])"

# Each field with its first and last column and its pattern. Every other column is blank.
_NUMBER = rf" *[0-9]+|[{ALPHA5_LETTERS}][0-9]{{4}}"
_ANGLE = r" *[0-9]*\.[0-9]{4}"
_PACKED = r"[ +-][0-9 ]{4}[0-9][ +-][0-9]|[0-9]{5}-[0-9]{2}| {8}"
_LAYOUTS = {
    "1": {
        "catalogue number": (3, 7, _NUMBER),
        "classification": (8, 8, r"[A-Za-z ]"),
        "designator": (10, 17, r"[ -~]*"),
        "epoch year": (19, 20, r"[0-9 ][0-9]"),
        "epoch day": (21, 32, r"[0-9 ]{2}[0-9]\.[0-9]{8}"),
        "first derivative": (34, 43, r"[ +0-]\.[0-9]{8}|[ +-]?[0-9]+\.[0-9]+"),
        "second derivative": (45, 52, _PACKED),
        "B*": (54, 61, _PACKED),
        "ephemeris type": (63, 63, r"[0-9 ]"),
        "element set number": (65, 68, r" *[0-9]*"),
    },
    "2": {
        "catalogue number": (3, 7, _NUMBER),
        "inclination": (9, 16, _ANGLE),
        "right ascension": (18, 25, _ANGLE),
        "eccentricity": (27, 33, r" *[0-9]+"),
        "argument of perigee": (35, 42, _ANGLE),
        "mean anomaly": (44, 51, _ANGLE),
        "mean motion": (53, 63, r" *[0-9]*\.[0-9]{8}"),
        "revolution number": (64, 68, r" *[0-9]*"),
    },
}
# The same fields in a line whose runs of spaces have collapsed, each with its alignment.
_LOOSE_PACKED = r"([+-]?[0-9]{5}[ +-][0-9])"
_LOOSE = {
    "1": re.compile(
        r"1\s+(\w{1,5}?)([A-Za-z])\s+(?:(\S{1,8})\s+)?([0-9]{2})([0-9]{3}\.[0-9]{8})\s+([+0-]?\.[0-9]{8})\s+"
        rf"{_LOOSE_PACKED}\s+{_LOOSE_PACKED}\s+([0-9])\s+([0-9]{{1,4}})([0-9])"
    ),
    "2": re.compile(
        r"2\s+(\w{1,5})\s+([0-9.]{5,8})\s+([0-9.]{5,8})\s+([0-9]{7})\s+([0-9.]{5,8})\s+([0-9.]{5,8})\s+"
        r"([0-9]{0,2}\.[0-9]{8})\s*([0-9]{1,5})([0-9])"
    ),
}
_CHECKSUM_VALUES = np.zeros(256, np.uint8)
_CHECKSUM_VALUES[ord("0") : ord("9") + 1] = range(10)
_CHECKSUM_VALUES[ord("-")] = 1


def is_tle(source: Source) -> bool:
    """Whether some line near the top begins like a line of a TLE and has a TLE's decimals."""
    first = r"1\s+\w{1,9}[ \t].{0,16}[0-9]{2}[0-9 ]{3}[.,][0-9]{4}"
    second = r"2[ \t]+\w{1,9}(?:[ \t]+[0-9]{1,3}[.,][0-9]{4}){2}[ \t]+[0-9]{7}"
    return re.search(rf'^[ \t"]*(?:{first}|{second})', source.head, re.MULTILINE) is not None


def read_tle(source: Source) -> pl.DataFrame:
    """A frame of element sets, with the `line` on which each begins."""
    lines = _classified(source)
    pairs = _paired(source, lines)
    for kind in _LAYOUTS:
        pairs = _checked(source, pairs, kind)
    pairs = pairs.with_columns(line="line_1")
    numbers = [catalogue_numbers(_text(kind, "catalogue number")) for kind in _LAYOUTS]
    year = _full_year(_text("1", "epoch year").cast(pl.Int32))
    day = pl.col("1").str.slice(20, 3).str.replace_all(" ", "0").cast(pl.Int64)
    ticks = pl.col("1").str.slice(24, 8).cast(pl.Int64)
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
            epoch_utc=pl.datetime(year, 1, 1) + pl.duration(days=day - 1, microseconds=ticks * TICK_US),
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
    # A spreadsheet quotes a line and pads it with delimiters.
    text = pl.col("text").str.strip_chars().str.strip_chars_end(",;\t ")
    quoted = text.str.starts_with('"') & text.str.ends_with('"')
    inner = text.str.strip_prefix('"').str.strip_suffix('"').str.replace_all('""', '"', literal=True)
    lines = source.line_frame.with_columns(text=pl.when(quoted).then(inner.str.strip_chars()).otherwise(text))
    text = pl.col("text")
    is_data = text.str.contains(f"^{_STARTS}") & text.str.contains(r"^.{30}|[0-9][.,][0-9]{4}|^1 .{4}[0-9]U ")
    return lines.filter(text != "").with_columns(kind=pl.when(is_data).then(text.str.head(1)))


def _paired(source: Source, lines: pl.DataFrame) -> pl.DataFrame:
    """A row for each line 1 that has its line 2 after it, with the name above them."""
    kind, text = pl.col("kind").fill_null(""), pl.col("text")
    begins = (kind == "1") & (kind.shift(-1, fill_value="") == "2")
    could_name = (
        (kind == "") & (text.str.len_chars() <= NAME_CHARACTERS) & ~text.str.contains(r"^#|^<.*>$|:$")
    )
    # A fragment of a damaged line must not be read as a name.
    could_name &= ~text.str.contains(r"[0-9]\.[0-9]{4}.*[0-9]\.[0-9]{4}")
    could_name &= ~text.str.contains(r"(?:\s+\p{Ll}{2,}\b.*){3}")  # a sentence
    could_name |= (kind == "") & text.str.starts_with("0 ") & (text.str.len_chars() <= NAME_CHARACTERS)
    lines = lines.with_columns(begins=begins, names=could_name & begins.shift(-1, fill_value=False))
    named = lines.filter("names")["text"]
    # A line above the first set alone, where no other set has a name, is a title.
    if lines["begins"].sum() > 1 and len(named) == 1 and not named[0].startswith("0 "):
        lines = lines.with_columns(names=pl.col("names") & (pl.col("begins").cum_sum() > 0))

    ends = pl.col("begins").shift(1, fill_value=False)
    # Two lines both damaged at the start, say by a mail program's quoting, are refused, not skipped as prose.
    damaged_start = (
        (kind == "") & text.str.contains(r"^[^#].{15,}[0-9][.,][0-9]{8}") & (text.str.len_chars() > 60)
    )
    both_damaged = (
        damaged_start & damaged_start.shift(-1, fill_value=False) & text.str.contains(r"[0-9]{5}[+-][0-9]")
    )
    reason = (
        pl.when((kind == "1") & ~pl.col("begins"))
        .then(pl.lit("line 1 has no line 2 after it"))
        .when((kind == "2") & ~ends)
        .then(pl.lit("line 2 has no line 1 before it"))
        .when(both_damaged)
        .then(pl.lit("the lines look like a TLE, but do not begin with 1 and 2 and a catalogue number"))
    )
    source.skip(refuse_rows(source, lines, reason).filter(kind == "", ~pl.col("names")).height)
    name = pl.when(pl.col("names").shift(1)).then(
        text.shift(1).str.replace(r"^0(\s+|$)", "").replace("", None)
    )
    return lines.select(
        "begins",
        text.alias("1"),
        text.shift(-1).alias("2"),
        name=name.str.replace_all(r"\p{Cc}", " "),
        collapsed=~(text + text.shift(-1)).str.contains("  ", literal=True),
        line_1="line",
        line_2=pl.col("line").shift(-1),
    ).filter("begins")


def _checked(source: Source, pairs: pl.DataFrame, kind: str) -> pl.DataFrame:
    """The pairs whose line of one kind has every field in its columns, and the right checksum."""
    pairs = pairs.with_columns(line=f"line_{kind}")
    misfits = pairs.filter(_layout_problem(kind).is_not_null())
    if misfits.height:
        # Where runs of spaces survive, a field out of place means a lost character, and cannot be mended.
        texts = misfits.filter("collapsed")[kind]
        mended = {text: _respaced(kind, text, source.options.ignore_checksums) or text for text in texts}
        pairs = pairs.with_columns(pl.when("collapsed").then(pl.col(kind).replace(mended)).otherwise(kind))
        pairs = refuse_rows(source, pairs, _layout_problem(kind))
    if source.options.ignore_checksums or pairs.is_empty():
        return pairs
    columns = pairs[kind].str.head(68).str.join("").cast(pl.Binary).item()
    sums = _CHECKSUM_VALUES[np.frombuffer(columns, np.uint8).reshape(-1, 68)].sum(axis=1) % 10
    stated, expected = pl.col(kind).str.slice(68, 1), pl.lit(pl.Series(sums)).cast(pl.String)
    wrong = pl.format(
        f"the checksum of line {kind} is {{}}, expected {{}}; --ignore-checksums loads it anyway",
        stated,
        expected,
    )
    return refuse_rows(source, pairs, pl.when(~stated.is_in(["", " "]), stated != expected).then(wrong))


def _layout_problem(kind: str) -> pl.Expr:
    line = pl.col(kind)
    length = line.str.len_chars()
    blanks = sorted(set(range(2, 69)).difference(*(range(a, b + 1) for a, b, _ in _LAYOUTS[kind].values())))
    spaced = "".join(" " if column in blanks else "[ -~]" for column in range(1, 69))
    moved = f"line {kind} has {{}} columns and fields out of place; spaces may have been lost in pasting"
    problem: Any = (
        pl.when(line.str.contains(r"^.{68}\S\S"))
        .then(pl.format(f"line {kind} has {{}} columns, not 69", length))
        .when(line.str.contains("[^\t -~]") & ~line.str.contains(f"^{spaced}"))
        .then(pl.lit(f"line {kind} has a character that is not plain ASCII"))
        .when(~line.str.contains(f"^{spaced}") & (length == 69))
        .then(pl.lit(f"a field of line {kind} runs over into a column that must be blank"))
        .when(~line.str.contains(f"^{spaced}"))
        .then(pl.format(moved + ", or the line cut short", length))
    )
    for name, (first, last, pattern) in _LAYOUTS[kind].items():
        field = line.str.slice(first - 1, last - first + 1)
        wrong = pl.format(
            f"the {name} in columns {first} to {last} of line {kind} is not valid: '{{}}'", field
        )
        problem = problem.when(~field.str.contains(f"^(?:{pattern})$")).then(wrong)
    return problem


def _respaced(kind: str, line: str, unchecked: bool) -> str | None:
    """The line with its fields back in their columns, if its spaces have collapsed or become tabs."""
    found = _LOOSE[kind].fullmatch(line) if len(line) < 200 else None
    if not found or not (unchecked or line[-1] == checksum(line[:-1])):
        return None
    columns = list(kind.ljust(68))
    for (name, (first, last, _)), value in zip(_LAYOUTS[kind].items(), found.groups(""), strict=False):
        width = last - first + 1
        columns[first - 1 : last] = value.ljust(width) if name == "designator" else value.rjust(width)
    return "".join(columns) + line[-1]


def checksum(line: str) -> str:
    return str((sum(int(c) for c in line if c in "0123456789") + line.count("-")) % 10)


def _text(kind: str, name: str) -> pl.Expr:
    first, last, _ = _LAYOUTS[kind][name]
    return pl.col(kind).str.slice(first - 1, last - first + 1).str.strip_chars()


def _decimal(kind: str, name: str) -> pl.Expr:
    return _text(kind, name).cast(pl.Float64)


def _unpacked(name: str) -> pl.Expr:
    """A field such as `-11606-4`, for -0.11606e-4. Going through text gives the double that an OMM does."""
    field = pl.col("1").str.slice(_LAYOUTS["1"][name][0] - 1, 8).str.replace_all(" ", "0")
    # An exponent of two digits, as in `87000-10`, takes the column of the sign.
    parts = field.str.extract_groups(r"^([0+-]?)([0-9]{5})([0+-][0-9]|-[0-9]{2})$")
    return pl.format("{}.{}e{}", *(parts.struct[k] for k in range(3))).cast(pl.Float64) + 0.0
