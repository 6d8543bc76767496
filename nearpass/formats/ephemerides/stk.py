"""Reading STK's ephemeris files (.e)."""

import logging
import re
from collections.abc import Iterator
from pathlib import PurePath

import numpy as np
import polars as pl

from nearpass.astro.arrays import Floats, Times
from nearpass.astro.earth.time import add_seconds, as_times, tai_minus_utc_s, to_utc
from nearpass.astro.errors import NearpassError
from nearpass.formats.columns import refuse_rows
from nearpass.formats.ephemerides.covariances import Covariances, symmetric, with_covariances
from nearpass.formats.ephemerides.records import FileEphemeris, Grade
from nearpass.formats.ephemerides.rows import filled_lines, numbers, of_length, with_times, with_words
from nearpass.formats.ephemerides.states import States, to_segments, to_tai
from nearpass.formats.source import Source
from nearpass.formats.times import parse_time

# Sections, and how many numbers follow each time in them.
_STATES = {"ephemeristimepos": 3, "ephemeristimeposvel": 6, "ephemeristimeposvelacc": 9}
_COVARIANCES = {"covariancetimepos": 6, "covariancetimeposvel": 21}
_BOUNDARIES = "segmentboundarytimes"
_FRAMES = {
    "fixed": "ITRF",
    "inertial": "ICRF",
    "trueofdate": "TOD",
    "meanofdate": "MOD",
    "trueofepoch": "TOE",
    "meanofepoch": "MOE",
}
_KM = {
    "meters": 1e-3,
    "m": 1e-3,
    "kilometers": 1.0,
    "km": 1.0,
    "feet": 3.048e-4,
    "ft": 3.048e-4,
    "nauticalmiles": 1.852,
}
_SECONDS = {"epsec": 1.0, "epmin": 60.0, "ephr": 3600.0, "epday": 86_400.0}
_DATED = ("utcg", "iso-ymd")
_MAX_SECONDS = 4e9

log = logging.getLogger(__name__)


def is_stk(source: Source) -> bool:
    return (
        re.search(r"(?ims)^[ \t]*stk\.v\.\d.*?^[ \t]*BEGIN[ \t]+Ephemeris\b", source.head[:4000]) is not None
    )


def read_stk(source: Source) -> list[FileEphemeris]:
    """Cartesian states about the Earth. The file says neither whose they are nor when it was made."""
    settings, sections = _parts(source)
    if (body := settings.get("centralbody", "Earth")).lower() != "earth":
        raise source.error(f"the centre is {body}, not the Earth.")
    if (unit := settings.get("distanceunit", "Meters")).lower() not in _KM:
        raise source.error(f"the DistanceUnit {unit} is not supported; use Meters or Kilometers.")
    if not (section := next((name for name in _STATES if name in sections), None)):
        raise source.error(
            "it has no states under EphemerisTimePos, EphemerisTimePosVel or EphemerisTimePosVelAcc."
        )
    km, frame = _KM[unit.lower()], settings.get("coordinatesystem", "Fixed")
    rows, values = _timed_numbers(source, settings, sections.pop(section), _STATES[section])
    if (announced := settings.get("numberofephemerispoints", "")).isdecimal() and rows.height < int(
        announced
    ):
        log.warning(
            "%s announces %s states and has %d; it may be cut short.", source.name, announced, rows.height
        )
    values = np.pad(values, ((0, 0), (0, 3)), constant_values=np.nan)[:, :6] * km

    lines, times_tai = rows["line"].to_numpy(), rows["tai"].to_numpy()
    cuts_tai = times_tai[:0]
    if _BOUNDARIES in sections:
        cuts_tai = _timed_numbers(source, settings, sections.pop(_BOUNDARIES), 0)[0]["tai"].to_numpy()
    (name, epoch_utc), segments = _frame(settings, frame, "coordinatesystemepoch"), []
    for part in _between(times_tai, cuts_tai):
        segments += to_segments(source, States(lines[part], times_tai[part], values[part], name, epoch_utc))

    if section := next((name for name in _COVARIANCES if name in sections), None):
        rows, values = _timed_numbers(
            source, settings, sections.pop(section), _COVARIANCES[section], wrapped=True
        )
        matrices = symmetric(
            values * km**2, upper=settings.get("covarianceformat", "").lower().startswith("u")
        )
        if "covariancecoordinatesystem" in settings:
            name, epoch_utc = _frame(
                settings, settings["covariancecoordinatesystem"], "covariancecoordinatesystemepoch"
            )
        given = Covariances(
            rows["line"].to_numpy(), to_utc(rows["tai"].to_numpy(), "TAI"), matrices, name, epoch_utc
        )
        segments = with_covariances(source, segments, given)
    source.skip(sum(unused.height for unused in sections.values()))
    return [FileEphemeris(1, PurePath(source.name).name, tuple(segments), Grade.OPERATOR)] if segments else []


def _parts(source: Source) -> tuple[dict[str, str], dict[str, pl.DataFrame]]:
    """The keywords' values, and the lines of numbers by section. Names are in lower case."""
    text = pl.col("text")
    lines = filled_lines(source).filter(~text.str.starts_with("#"))
    is_data = text.str.contains(r"^[-+.]?[0-9]")
    settings, names = {}, {}
    for line, written in lines.filter(~is_data).rows():
        key, _, value = " ".join(written.split()).partition(" ")
        if key.lower().startswith("stk.v") and "stk.v" in settings:
            raise source.error("a second file begins, which may be another object's. Load them apart.", line)
        settings["stk.v" if key.lower().startswith("stk.v") else key.lower()] = value
        if key.lower() in ("begin", "end") or re.fullmatch(
            r"(?i)(?:ephemeris|covariance)\w*time\w+|stateerror\w+", key
        ):
            names[line] = "" if key.lower() == "end" else (value if key.lower() == "begin" else key).lower()
    section = (
        pl.col("line")
        .replace_strict(names, default=None, return_dtype=pl.String)
        .forward_fill()
        .fill_null("")
    )
    lines = lines.with_columns(section=section).filter(is_data)
    stray = pl.col("section").is_in(["", "ephemeris"])
    lines = refuse_rows(source, lines, pl.when(stray).then(pl.lit("the numbers are in no section")))
    return settings, {name: rows for (name,), rows in lines.group_by("section", maintain_order=True)}


def _timed_numbers(
    source: Source, settings: dict[str, str], lines: pl.DataFrame, count: int, wrapped: bool = False
) -> tuple[pl.DataFrame, Floats]:
    """Rows with `tai`, and the numbers after each time. A `wrapped` row may run over several lines."""
    form = settings.get("timeformat", "EpSec")
    if form.lower() not in (*_SECONDS, *_DATED):
        raise source.error(f"the TimeFormat {form} is not supported; use EpSec, UTCG or ISO-YMD.")
    if form.lower() == "utcg":
        lines = lines.with_columns(
            pl.col("text").str.replace(r"^(\d+)\s+([A-Za-z]{3})\s+(\d+)\s+", "${1}-${2}-${3}_")
        )
    rows = with_words(lines)
    if wrapped and rows["words"].list.len()[0] <= count:
        rows = rows.with_columns(record=(pl.col("words").list.len().cum_sum() - 1) // (count + 1))
        if rows.group_by("record").agg(pl.col("words").list.len().sum())["words"].ne(count + 1).any():
            for line in rows["line"]:
                source.refuse(line, f"the covariances do not divide into a time and {count} numbers each")
            rows = rows.clear()
        rows = (
            rows.group_by("record", maintain_order=True)
            .agg(pl.first("line"), pl.col("words").explode())
            .drop("record")
        )
    rows = of_length(source, rows, (count + 1,), f"a row needs a time and {count} numbers")
    if form.lower() in _DATED:
        rows = with_times(source, rows, pl.col("words").list.first())
        rows, values = numbers(source, rows, 1, count) if count else (rows, np.empty((rows.height, 0)))
        return rows.with_columns(tai=to_tai("UTC", rows)), values
    if "scenarioepoch" not in settings:
        raise source.error("it has no ScenarioEpoch, from which its times count.")
    rows, values = numbers(source, rows, 0, count + 1)
    far = np.abs(values[:, 0]) > _MAX_SECONDS / _SECONDS[form.lower()]
    rows = refuse_rows(
        source, rows, pl.when(pl.Series(far)).then(pl.lit("the time is over a century from the epoch"))
    )
    epoch_utc, values = _epoch(settings["scenarioepoch"]), values[~far]
    times_tai = add_seconds(epoch_utc, tai_minus_utc_s(epoch_utc) + values[:, 0] * _SECONDS[form.lower()])
    return rows.with_columns(tai=times_tai), values[:, 1:]


def _between(times: Times, boundaries: Times) -> Iterator[slice]:
    """The rows from each boundary to the next. A lone state at a boundary belongs to both sides."""
    first = 0
    for boundary in np.unique(boundaries):
        at, after = int(np.searchsorted(times, boundary)), int(np.searchsorted(times, boundary, "right"))
        if at > first and after < len(times):
            yield slice(first, min(at + 1, after))
            first = max(at, after - 1)
    yield slice(first, None)


def _frame(settings: dict[str, str], name: str, epoch_key: str) -> tuple[str, Times | None]:
    """As CCSDS names it. Files give an epoch even for a frame of date, which has none."""
    epoch = settings.get(epoch_key) if name.lower().endswith("ofepoch") else None
    return _FRAMES.get(name.lower(), name), _epoch(epoch) if epoch else None


def _epoch(text: str) -> Times:
    try:
        return as_times(parse_time(re.sub(r":\s+", ":", text.strip('"'))))
    except NearpassError as error:
        raise NearpassError(f"the epoch {error}.") from None
