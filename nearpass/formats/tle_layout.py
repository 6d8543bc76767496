"""The columns and checksums of a TLE's two lines."""

import re
from typing import Any

import numpy as np
import polars as pl

from nearpass.formats.columns import refuse_rows
from nearpass.formats.identifiers import ALPHA5_LETTERS
from nearpass.formats.source import Source

# Each field with its first and last column and its pattern. Every other column is blank.
_NUMBER = rf" *[0-9]+|(?i:[{ALPHA5_LETTERS}])[0-9]{{4}}"
_ANGLE = r" *[0-9]*\.[0-9]{4}"
_PACKED = r"[ +-][0-9 ]{4}[0-9][ +-][0-9]|[0-9]{5}-[0-9]{2}| {8}"
LAYOUTS = {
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
        r"1\s+(\w{1,5}?)([A-Za-z])\s+(?:(\S{1,8}|[0-9 ]{4,5} [A-Za-z]{1,2}|[0-9]{2} [0-9]{2}[A-Za-z]{1,3})\s+)?"
        r"([0-9]{2})([0-9]{3}\.[0-9]{8})\s+([+0-]?\.[0-9]{8})\s+"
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


def checked(source: Source, pairs: pl.DataFrame, kind: str) -> pl.DataFrame:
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
    blanks = sorted(set(range(2, 69)).difference(*(range(a, b + 1) for a, b, _ in LAYOUTS[kind].values())))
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
    for name, (first, last, pattern) in LAYOUTS[kind].items():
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
    for (name, (first, last, _)), value in zip(LAYOUTS[kind].items(), found.groups(""), strict=False):
        width = last - first + 1
        columns[first - 1 : last] = value.ljust(width) if name == "designator" else value.rjust(width)
    return "".join(columns) + line[-1]


def checksum(line: str) -> str:
    return str((sum(int(c) for c in line if c in "0123456789") + line.count("-")) % 10)
