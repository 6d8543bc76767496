"""Reading the ILRS's predictions in the Consolidated Prediction Format, versions 1 and 2."""

import re
from datetime import datetime

import numpy as np
import polars as pl

from nearpass.astro.constants import DAY_S
from nearpass.astro.earth.time import add_seconds, tai_minus_utc_s
from nearpass.astro.errors import NearpassError
from nearpass.formats.columns import refuse_rows
from nearpass.formats.ephemerides.records import FileEphemeris, Grade
from nearpass.formats.ephemerides.rows import filled_lines, numbers, of_length, with_words
from nearpass.formats.ephemerides.states import States, to_segments
from nearpass.formats.identifiers import ALPHA5_LETTERS
from nearpass.formats.source import Source
from nearpass.formats.times import full_year

_FRAMES = {"0": "ITRF", "1": "TOD", "2": "EME2000"}
_MJD_ZERO = np.datetime64("1858-11-17", "us")
_MJDS = (36_000, 125_000)


def is_cpf(source: Source) -> bool:
    return re.search(r"(?im)^[ \t]*H1[ \t]+CPF[ \t]", source.head) is not None


def read_cpf(source: Source) -> list[FileEphemeris]:
    """An ephemeris for each H1 record."""
    rows = with_words(filled_lines(source)).with_columns(kind=pl.col("words").list.first().str.to_uppercase())
    rows = rows.with_columns(header=pl.when(kind="H1").then("line").forward_fill())
    source.skip(rows["header"].null_count())
    found = []
    for (line,), own in rows.drop_nulls("header").group_by("header", maintain_order=True):
        with source.refusing(line):
            found += _ephemeris(source, own)
    return found


def _ephemeris(source: Source, rows: pl.DataFrame) -> list[FileEphemeris]:
    first = rows["words"][0].to_list()
    try:
        second = rows.filter(kind="H2")["words"][0].to_list()
        year, month, day, hour = map(int, first[4:8])
        created_utc, name = datetime(year, month, day, hour), first[9 if first[2] == "1" else 10]
        norad_id, frame = int(second[3]), _FRAMES[second[19]]
    except (LookupError, ValueError, OverflowError):
        raise NearpassError(
            "the H1 and H2 records are missing or damaged, or name an unknown frame"
        ) from None
    if not (segments := to_segments(source, _states(source, rows, frame))):
        return []
    # Targets without a catalogue number have 0 or a row of nines.
    number = norad_id if 0 < norad_id < 10**9 and set(second[3]) != {"9"} else None
    return [
        FileEphemeris(
            rows["line"][0],
            name,
            tuple(segments),
            Grade.LASER_PREDICTION,
            number,
            _designator(second[1]),
            name,
            created_utc,
        )
    ]


def _states(source: Source, rows: pl.DataFrame, frame: str) -> States:
    kind = pl.col("kind")
    rows = rows.with_columns(position=pl.when(kind == "10").then("line").forward_fill())
    others = rows.filter(~kind.str.contains("^(?:10|20|H[1-9]|00|99)$"))
    damaged = pl.col("text").str.contains(r"[0-9]\.[0-9]") & ~kind.str.contains("^[3-7]0$")
    source.skip(
        refuse_rows(source, others, pl.when(damaged).then(pl.lit("the record is of no known type"))).height
    )

    positions = of_length(source, rows.filter(kind == "10"), (8,), "a position needs 8 fields")
    positions, values = numbers(source, positions, 1, 7)
    direction, mjd, second, leap = values[:, :4].T
    timely = (_MJDS[0] < mjd) & (mjd < _MJDS[1]) & (second >= 0.0) & (second < DAY_S + 1.0)
    reason = pl.when(pl.Series(direction != 0.0)).then(
        pl.lit("the position is corrected for light time, as for the Moon")
    )
    positions = refuse_rows(
        source,
        positions,
        reason.when(pl.Series(~timely)).then(pl.lit("the day or the second is out of range")),
    )
    kept = timely & (direction == 0.0)
    midnights = add_seconds(_MJD_ZERO, mjd[kept] * DAY_S)
    # After a leap second the flag is set, and the file's clock runs on as it was.
    ahead_s = tai_minus_utc_s(np.where(leap[kept] != 0.0, midnights[:1], midnights))

    lines, states_m = positions["line"].to_numpy(), np.full((positions.height, 6), np.nan)
    states_m[:, :3] = values[kept, 4:]
    velocities = of_length(source, rows.filter(kind == "20"), (5,), "a velocity needs 5 fields")
    orphan = ~pl.col("position").is_in(lines.tolist()).fill_null(False)
    velocities = refuse_rows(source, velocities, pl.when(orphan).then(pl.lit("the velocity has no position")))
    velocities, values = numbers(source, velocities, 2, 3)
    states_m[np.searchsorted(lines, velocities["position"].to_numpy()), 3:] = values
    return States(lines, add_seconds(midnights, second[kept] + ahead_s), states_m / 1e3, frame)


def _designator(ilrs_id: str) -> str | None:
    """7603901 is 1976-039A. Pieces are lettered without I and O."""
    found = re.fullmatch(r"(\d\d)(\d{3})(\d\d)", ilrs_id.zfill(7))
    if not found or not int(found[2]) or not 0 < int(found[3]) <= len(ALPHA5_LETTERS):
        return None
    return f"{full_year(int(found[1]))}-{found[2]}{ALPHA5_LETTERS[int(found[3]) - 1]}"
