"""Lines of numbers apart by spaces, read a column at a time."""

import numpy as np
import polars as pl

from nearpass.astro.arrays import Floats
from nearpass.formats.columns import Column, convert, parse_number, refuse_rows
from nearpass.formats.source import Source


def filled_lines(source: Source) -> pl.DataFrame:
    """`line` and `text`, trimmed, of the lines that hold anything."""
    return source.line_frame.with_columns(pl.col("text").str.strip_chars()).filter(pl.col("text") != "")


def with_words(lines: pl.DataFrame) -> pl.DataFrame:
    """Adds the list `words` to trimmed lines."""
    text = lines["text"]
    if text.str.contains(r"  |\t").any():
        text = text.str.replace_all(r"\s+", " ")
    return lines.with_columns(words=text.str.split(" "))


def of_length(source: Source, rows: pl.DataFrame, lengths: tuple[int, ...], reason: str) -> pl.DataFrame:
    """The rows with one of these numbers of words. The others are refused."""
    wrong = ~pl.col("words").list.len().is_in(lengths)
    return refuse_rows(source, rows, pl.when(wrong).then(pl.lit(reason)))


def numbers(source: Source, rows: pl.DataFrame, first: int, count: int) -> tuple[pl.DataFrame, Floats]:
    """`count` words of each row from `first` on, as numbers, and the rows that have them. The others are refused."""
    if rows.is_empty():
        return rows, np.empty((0, count))
    words = rows["words"].list.slice(first, count).explode()
    values = words.cast(pl.Float64, strict=False).to_numpy(writable=True).reshape(-1, count)
    for row in np.flatnonzero(~np.isfinite(values).all(axis=1)).tolist():
        with source.refusing(rows["line"][row]):
            values[row] = [parse_number(word) for word in words.slice(row * count, count)]
    read = np.isfinite(values).all(axis=1)
    return (rows, values) if read.all() else (rows.filter(read), values[read])


def with_times(source: Source, rows: pl.DataFrame, stamp: pl.Expr) -> pl.DataFrame:
    """Adds the clock reading `time`, and `leap` where it was written with second 60. Unreadable rows are refused."""
    rows = rows.with_columns(time=stamp, leap=stamp.str.contains(r":60(?:[.,][0-9]*)?[Zz]?$"))
    return convert(source, rows, [Column("time", "time")])
