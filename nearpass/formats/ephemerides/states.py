"""From a file's rows of states, in its own frame and time system, to segments in GCRS and UTC."""

import logging
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import polars as pl

from nearpass.astro.arrays import Bools, Floats, Ints, Times, Vectors, norm
from nearpass.astro.earth.time import add_seconds, seconds_since, tai_minus_utc_s, to_utc
from nearpass.astro.trajectories.ephemeris import Segment
from nearpass.astro.trajectories.segmenting import continuous_segments, gaps, step_angles
from nearpass.formats.ccsds_frames import times_to_utc, to_gcrs
from nearpass.formats.source import Source

_RADII_KM = (6_300.0, 2e6)
_FASTEST_KM_S = 200.0  # an Earth-fixed frame sweeps past a distant object
# Radians in a step beyond which interpolation is off by over 10 m.
_COARSE_STEP = 0.7

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class States:
    """Rows in km and km/s, with NaN for a velocity that the file lacks. `after_burn` marks where to cut."""

    lines: Ints
    times_tai: Times
    values: Floats
    frame: str
    frame_epoch_utc: Times | None = None
    after_burn: Bools | None = None


def to_tai(time_system: str, rows: pl.DataFrame) -> Times:
    """TAI, which has no leap seconds, of the column `time`. `leap` marks a reading within one."""
    times = rows["time"].to_numpy()
    if time_system.strip().upper() == "UTC":
        leap = rows["leap"].to_numpy() if "leap" in rows.columns else False
        return add_seconds(times, tai_minus_utc_s(add_seconds(times, -1.0 * leap)))
    times_utc = times_to_utc(time_system, times)
    ahead_s = seconds_since(times, times_utc) + tai_minus_utc_s(times_utc)
    # UTC has no name here for a time within a leap second, which comes back a second off.
    return add_seconds(times, ahead_s - np.rint(ahead_s - np.median(ahead_s)) if len(times) else ahead_s)


def to_segments(source: Source, states: States) -> list[Segment]:
    """Cut at burns, gaps and leap seconds. A row that is no orbit, out of order or alone is refused."""
    rows = _in_order(source, states, _sound(source, states))
    if not len(rows):
        return []
    lines, times_tai = states.lines[rows], states.times_tai[rows]
    r_km, v_km_s = _in_gcrs(states, rows)
    t_s = seconds_since(times_tai[0], times_tai)
    # A time that is given twice has the states before and after a burn.
    cut, apart = np.diff(t_s) == 0.0, gaps(t_s, r_km) if len(rows) > 1 else np.zeros(0, bool)
    if states.after_burn is not None:
        cut |= np.diff(np.cumsum(states.after_burn)[rows]) > 0
    segments: list[Segment] = []
    for first, end in pairwise([0, *(1 + np.flatnonzero(cut | apart)), len(rows)]):
        if end - first > 1:
            segments += continuous_segments(times_tai[first:end], r_km[first:end], v_km_s[first:end])
        else:
            source.refuse(int(lines[first]), "a segment needs two states, near enough in time to interpolate")
    if segments and apart.any():
        log.info(
            "%s: nothing is interpolated across the gap before this state%s.",
            source.place(int(lines[1:][apart][0])),
            f", nor across {apart.sum() - 1:,} more" * int(apart.sum() > 1),
        )
    if (coarse := (step_angles(t_s, r_km) > _COARSE_STEP) & ~(cut | apart)).any():
        log.warning(
            "%s: the step is so long that positions between states may be off by 10 m to 1 km.",
            source.place(int(lines[1:][coarse][0])),
        )
    return segments


def _sound(source: Source, states: States) -> Ints:
    with np.errstate(over="ignore"):
        radius_km, speed_km_s = norm(states.values[:, :3]), norm(states.values[:, 3:])
    sound = (_RADII_KM[0] < radius_km) & (radius_km < _RADII_KM[1]) & ~(speed_km_s > _FASTEST_KM_S)
    _refuse(
        source,
        states.lines[~sound],
        "this is no Earth orbit in km and km/s, or in the units that the file names",
    )
    return np.flatnonzero(sound)


def _in_order(source: Source, states: States, rows: Ints) -> Ints:
    """A table that runs backwards is turned round, and a row that is given twice counts once."""
    if len(rows) < 2:
        return rows
    if (np.diff(states.times_tai[rows]) < np.timedelta64(0)).all():
        return rows[::-1]
    times, values = states.times_tai[rows], np.nan_to_num(states.values[rows])
    repeated = np.append(False, (times[1:] == times[:-1]) & (values[1:] == values[:-1]).all(axis=1))
    source.skip(int(repeated.sum()))
    rows, times = rows[~repeated], times[~repeated]
    # One mistyped time must not put all that follow it out of order.
    ahead = np.zeros(len(rows), bool)
    ahead[:-2] = (times[:-2] > times[1:-1]) & (times[:-2] > times[2:])
    ahead[1:-2] &= times[:-3] < times[2:-1]
    _refuse(source, states.lines[rows[ahead]], "the time is later than those that follow")
    rows, times = rows[~ahead], times[~ahead]
    behind = times < np.maximum.accumulate(times)
    _refuse(source, states.lines[rows[behind]], "the time is not later than the one before")
    return rows[~behind]


def _in_gcrs(states: States, rows: Ints) -> tuple[Vectors, Vectors]:
    def turned(rows: Ints, times_utc: Times) -> Floats:
        r_km, v_km_s = np.hsplit(np.nan_to_num(states.values[rows]), 2)
        return np.hstack(to_gcrs(states.frame, times_utc, r_km, v_km_s, states.frame_epoch_utc))

    times_tai = states.times_tai[rows]
    values = turned(rows, times_utc := to_utc(times_tai, "TAI"))
    # Within a leap second, UTC puts the Earth a second ahead, which the second before makes up for.
    if (late := seconds_since(times_tai, times_utc) + tai_minus_utc_s(times_utc) > 0.5).any():
        values[late] = (
            values[late] + turned(rows[late], to_utc(add_seconds(times_tai[late], -1.0), "TAI"))
        ) / 2.0
    values[np.isnan(states.values[rows, 3]), 3:] = np.nan
    return values[:, :3], values[:, 3:]


def _refuse(source: Source, lines: Ints, reason: str) -> None:
    for line in lines.tolist():
        source.refuse(line, reason)
