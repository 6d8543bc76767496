"""Turning columns of text into numbers and times, whichever kind of file they came from."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import polars as pl

from nearpass.astro.errors import NearpassError
from nearpass.formats.identifiers import catalogue_number
from nearpass.formats.source import Source
from nearpass.formats.times import date_order_of, parse_date, parse_time

_NUMBER = r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEdD][+-]?[0-9]+)?"
_MAYBE_THOUSANDS = r"^[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}$"
_ISO_DATE = r"^(?:19|20)[0-9]{2}-[0-9]{2}-[0-9]{2}"
_TRUTH = {**dict.fromkeys(("true", "yes", "y", "1"), True), **dict.fromkeys(("false", "no", "n", "0"), False)}
_NO_VALUE = ["", "null", "none", "n/a", "na", "nan", "#n/a", "-"]


@dataclass(frozen=True)
class Column:
    """A column that a reader wants, found under its name or an alias, whatever their case and punctuation.

    A row is refused if it lacks a required value, or has one that is unreadable or outside `bounds`. An `object`
    is a catalogue number, in digits or Alpha-5.
    """

    name: str
    kind: Literal["text", "number", "integer", "object", "time", "date"] = "number"
    aliases: tuple[str, ...] = ()
    required: bool = True
    bounds: tuple[float, float] | None = None

    @property
    def keys(self) -> list[str]:
        return [heading_key(heading) for heading in (self.name, *self.aliases)]


def heading_key(heading: str) -> str:
    """`RA (deg)`, `ra_deg` and `Ra Deg` are one heading."""
    return re.sub(r"[\W_]", "", heading.casefold())


def parse_number(text: str) -> float:
    """One finite number, with a decimal point or comma."""
    plain = text.strip().replace(",", ".")
    if len(plain) > 80 or not re.fullmatch(_NUMBER, plain):
        raise NearpassError(f"{text[:80]!r} is not a number")
    if not math.isfinite(value := float(plain.lower().replace("d", "e"))):
        raise NearpassError(f"{text!r} is too large")
    return value


def convert(
    source: Source,
    cells: pl.DataFrame,
    columns: Sequence[Column],
    screen: pl.Expr | None = None,
    comma: bool = False,
) -> pl.DataFrame:
    """The good rows of `cells`, which has `line` and a text column for each name that the file has.

    Every wanted column comes back in its type; other columns pass through. `screen` gives, from a row's text,
    a reason to refuse it that goes before any other. `comma` says that the file's kind has decimal commas.
    """
    cells = cells.with_columns(_trimmed(cells, column) for column in columns)
    if screen is not None:
        cells = refuse_rows(source, cells, screen)
    doubtful = _doubtful_marks([cells[c.name] for c in columns if c.kind == "number"], comma)
    dated = [cells[c.name] for c in columns if c.kind in ("time", "date")]
    date_order = source.options.date_order or date_order_of(
        text for texts in dated for text in texts.filter(~texts.str.contains(_ISO_DATE)).unique()
    )
    values, problems = [], []
    for column in columns:
        texts = cells[column.name]
        value, problem = _converted(texts, column.kind, doubtful, date_order)
        values.append(value)
        problems.append(pl.format("{} {}", pl.lit(column.name), pl.lit(problem)))
        if column.required:
            problems.append(pl.when(pl.lit(texts).is_null()).then(pl.lit(f"{column.name} is missing")))
        if column.bounds:
            low, high = column.bounds
            outside = pl.format(f"{column.name} {{}} is outside {low:,.10g} to {high:,.10g}", pl.lit(texts))
            problems.append(pl.when(~pl.col(column.name).is_between(low, high)).then(outside))
    return refuse_rows(source, cells.with_columns(values), pl.coalesce(problems))


def truth(name: str) -> tuple[pl.Expr, pl.Expr]:
    """A text column as true, false or null; and the reason to refuse a row where it is none of those."""
    value = pl.col(name).str.to_lowercase().replace_strict(_TRUTH, default=None, return_dtype=pl.Boolean)
    reason = pl.format(f"{name} '{{}}' is not true or false", name)
    return value, pl.when(pl.col(name).is_not_null() & value.is_null()).then(reason)


def refuse_rows(source: Source, rows: pl.DataFrame, reason: pl.Expr) -> pl.DataFrame:
    """Refuse each row for which `reason` gives a text, and return the others.

    Rows have a `line`, and may have a `record` to quote in place of that line.
    """
    rows = rows.with_columns(_reason=reason)
    record = pl.col("record") if "record" in rows.columns else pl.lit(None)
    for refusal in rows.drop_nulls("_reason").select("line", "_reason", record).iter_rows():
        source.refuse(*refusal)
    return rows.filter(pl.col("_reason").is_null()).drop("_reason")


def _trimmed(cells: pl.DataFrame, column: Column) -> pl.Expr:
    if column.name not in cells.columns:
        return pl.lit(None, pl.String).alias(column.name)
    text = pl.col(column.name).str.strip_chars()
    if column.kind == "text":
        # Both are ways to make a spreadsheet keep a cell as text; `export` uses the second.
        text = text.str.replace(r'^="(.*)"$', "$1").str.replace(r"^'([=+@-])", "$1")
        text = text.str.replace_all(r"\p{Cc}", " ")  # a name must not steer a terminal
        return pl.when(text != "").then(text)
    return pl.when(~text.str.to_lowercase().is_in(_NO_VALUE)).then(text)


def _doubtful_marks(numbers: list[pl.Series], comma: bool) -> str:
    """The marks that could group thousands in a value such as 1,234, going by the file's other numbers."""

    def is_decimal(mark: str) -> bool:
        marked = (texts.filter(texts.str.contains(mark, literal=True)) for texts in numbers)
        return any(not texts.str.contains(_MAYBE_THOUSANDS).all() for texts in marked)

    if not any(texts.str.contains(",", literal=True).any() for texts in numbers):
        return ""
    points, commas = is_decimal("."), is_decimal(",")
    commas = commas or (comma and not points)
    return "." * commas + "," * (points or not commas)


def _converted(texts: pl.Series, kind: str, doubtful: str, order: str | None) -> tuple[pl.Series, pl.Series]:
    """The values, and for each that is unreadable the reason. Plain values are read a column at a time."""
    slow: Callable[[str], Any]
    if kind == "text":
        return texts, texts.clear(len(texts))
    if kind == "number":
        quick = texts.cast(pl.Float64, strict=False)
        if doubtful:
            quick = texts.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
        plain = quick.is_finite() & ~(texts.str.contains(_MAYBE_THOUSANDS) if doubtful else quick.is_null())
        slow = partial(_marked_number, doubtful=doubtful)
    elif kind in ("integer", "object"):
        quick = texts.cast(pl.Int64, strict=False)
        plain, slow = quick.is_not_null(), _integer if kind == "integer" else _object_number
    elif kind == "time":
        plain = texts.str.contains(_ISO_DATE + r"T[0-9]{2}:[0-9]{2}:[0-5][0-9](?:\.[0-9]{1,6})?$")
        quick = texts.str.to_datetime("%Y-%m-%dT%H:%M:%S%.f", time_unit="us", strict=False, cache=False)
        slow = partial(parse_time, date_order=order)
    else:
        plain, quick = texts.str.contains(_ISO_DATE + "$"), texts.str.to_date("%Y-%m-%d", strict=False)
        slow = partial(parse_date, date_order=order)

    unread = texts.is_not_null() & ~(plain & quick.is_not_null()).fill_null(False)
    if not unread.any():
        return quick, texts.clear(len(texts))
    values, reasons = {}, {}
    for text in texts.filter(unread).unique():
        try:
            values[text] = slow(text)
        except NearpassError as error:
            reasons[text] = str(error)

    def looked_up(table: dict[str, Any], dtype: Any) -> pl.Series:
        return pl.Series(texts.name, [table.get(text) for text in texts], dtype)

    return looked_up(values, quick.dtype).zip_with(unread, quick), looked_up(reasons, pl.String)


def _marked_number(text: str, doubtful: str) -> float:
    if re.match(_MAYBE_THOUSANDS, text) and text[-4] in doubtful:
        raise NearpassError(
            f"{text!r} could hold a decimal mark or a thousands separator. Save the file with one decimal "
            "mark throughout and no separators"
        )
    if re.fullmatch(r"[+-]?[0-9]{1,3}(?:[., '][0-9]{3})+(?:[.,][0-9]+)?", text) and not re.match(
        r"[+-]?[0-9]+[.,][0-9]+$", text
    ):
        raise NearpassError(f"{text[:80]!r} has thousands separators. Save the file without them")
    return parse_number(text)


def _object_number(text: str) -> int:
    return (text[0].isalpha() and catalogue_number(text)) or _integer(text)


def _integer(text: str) -> int:
    if found := re.fullmatch(r"([+-]?[0-9]{1,18})[.,](?:0{1,2}|0{4,})", text):
        return int(found[1])
    # No whole number has decimals, so these marks group thousands; only 25.000 could be either.
    if re.fullmatch(r"[1-9][0-9]{0,2}(?![.,]000$)(?:[., '][0-9]{3}){1,5}", text):
        return int(re.sub("[^0-9]", "", text))
    raise NearpassError(f"{text[:80]!r} is not a whole number written in plain digits")
