"""Reading Starlink's text ephemerides, in the format that the 18th Space Defense Squadron calls Modified ITC."""

import re
from contextlib import suppress
from pathlib import PurePath

import numpy as np
import polars as pl

from nearpass.astro.earth.time import to_utc
from nearpass.astro.errors import NearpassError
from nearpass.formats.columns import refuse_rows
from nearpass.formats.ephemerides.covariances import Covariances, symmetric, with_covariances
from nearpass.formats.ephemerides.records import FileEphemeris, Grade
from nearpass.formats.ephemerides.rows import filled_lines, numbers, of_length, with_words
from nearpass.formats.ephemerides.states import States, to_segments, to_tai
from nearpass.formats.source import Source
from nearpass.formats.times import parse_time

# The year, the day of the year, and hhmmss.
_STAMP = r"(?:19|20)[0-9]{11}(?:[.,][0-9]*)?"
_FIRST_STATE = re.compile(rf"^[ \t]*{_STAMP}(?:[ \t]+[-+.,\dEeDd]+){{6}}[ \t]*$", re.MULTILINE)
_FILE_NAME = re.compile(r"MEME_(\d{1,9})_([^_]+)_", re.IGNORECASE)
_HEADER_CHARACTERS = 2000


def is_starlink(source: Source) -> bool:
    return _FIRST_STATE.search(source.head[:_HEADER_CHARACTERS]) is not None


def read_starlink(source: Source) -> list[FileEphemeris]:
    """States in EME2000 and UTC, each with three lines of covariance. Only the file's name says whose they are."""
    text, lines = pl.col("text"), filled_lines(source)
    is_data = lines["text"].str.contains(r"^[-+.]?[0-9]")
    words = lines.filter(~is_data)
    created = words.filter(text.str.contains(r"(?i)^created\s*:"))
    if created.height > 1:
        raise source.error(
            "a second file begins, which may be another object's. Load them apart.", created["line"][1]
        )
    frames = words.filter(text.str.contains(r"^\w+$"))["text"]
    source.skip(words.filter(~text.str.contains(r"(?i)^(?:created|ephemeris_\w+)\s*:|^\w+$")).height)

    rows = with_words(lines.filter(is_data)).with_columns(is_state=text.str.contains(rf"^{_STAMP}(?:\s|$)"))
    rows = rows.with_columns(state=pl.when("is_state").then("line").forward_fill())
    rows = of_length(source, rows, (7,), "a line needs a time and six numbers, or seven of a covariance")
    states, values = numbers(source, _with_times(source, rows.filter("is_state")), 1, 6)
    states = states.with_columns(tai=to_tai("UTC", states))
    segments = to_segments(
        source, States(states["line"].to_numpy(), states["tai"].to_numpy(), values, "EME2000")
    )
    given = _covariances(
        source, rows.filter(~pl.col("is_state")), states, frames[0] if len(frames) else "UVW"
    )
    if not (segments := with_covariances(source, segments, given)):
        return []

    created_utc, named = None, _FILE_NAME.match(PurePath(source.name).name)
    with suppress(NearpassError, IndexError):
        created_utc = parse_time(created["text"][0].partition(":")[2])
    norad_id, name = (int(named[1]), named[2]) if named else (None, None)
    source.settings += str(norad_id)
    label = name or PurePath(source.name).name
    return [
        FileEphemeris(
            states["line"][0], label, tuple(segments), Grade.OPERATOR, norad_id, None, name, created_utc
        )
    ]


def _with_times(source: Source, rows: pl.DataFrame) -> pl.DataFrame:
    stamp = pl.col("words").list.first()
    seconds = stamp.str.slice(11).str.replace(",", ".", literal=True).cast(pl.Float64)
    minute = stamp.str.head(11).str.to_datetime("%Y%j%H%M", time_unit="us", strict=False)
    time = minute + pl.duration(microseconds=(seconds * 1e6).round().cast(pl.Int64))
    rows = rows.with_columns(time=pl.when(seconds < 61.0).then(time), leap=seconds >= 60.0)
    return refuse_rows(
        source, rows, pl.when(pl.col("time").is_null()).then(pl.lit("the time is not yyyyDOYhhmmss.sss"))
    )


def _covariances(source: Source, rows: pl.DataFrame, states: pl.DataFrame, frame: str) -> Covariances:
    rows, values = numbers(source, rows, 0, 7)
    lines, owners, known = (
        rows["line"].to_numpy(),
        rows["state"].fill_null(0).to_numpy(),
        states["line"].to_numpy(),
    )
    _, places, counts = np.unique(owners, return_inverse=True, return_counts=True)
    whole = (counts[places] == 3) & np.isin(owners, known)
    for line in lines[~whole].tolist():
        source.refuse(line, "a covariance needs a state and three lines that can be read")
    times_utc = to_utc(states["tai"].to_numpy()[np.searchsorted(known, owners[whole][::3])], "TAI")
    return Covariances(lines[whole][::3], times_utc, symmetric(values[whole].reshape(-1, 21)), frame)
