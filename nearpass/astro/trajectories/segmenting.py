"""Cutting a file's states into segments that can be interpolated, and joining those of consecutive files."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nearpass.astro.arrays import Bools, Floats, Times, Vectors, norm
from nearpass.astro.constants import MU_KM3_S2
from nearpass.astro.earth.time import add_seconds, seconds_since, tai_minus_utc_s, to_utc
from nearpass.astro.orbits.kepler import propagate_kepler
from nearpass.astro.trajectories.ephemeris import Segment
from nearpass.astro.trajectories.velocities import consistent_velocities, roughness_km

TICK = np.timedelta64(1, "us")

# One missing node is no gap, and two are.
_GAP_STEPS = 2.5
# In radians of a circular orbit: a step that two nodes alone span to a metre, and one that no polynomial spans.
_SHORT_STEP, _LONG_STEP = 0.08, 1.2
_STEADYING_NODES = 3
_JOIN_KM = 0.2


def gaps(t_s: Floats, r_km: Vectors) -> Bools:
    """For each step, whether it is too long to interpolate: for the orbit, or beside the steps on either side."""
    steps_s = np.diff(t_s)
    medians_s = np.median(sliding_window_view(np.pad(steps_s, 3, "reflect"), 3), axis=1)
    usual_s = np.maximum(np.maximum(medians_s[:-4], medians_s[4:]), np.median(steps_s))
    angles = step_angles(t_s, r_km)
    return (angles > _LONG_STEP) | ((steps_s > _GAP_STEPS * usual_s) & (angles > _SHORT_STEP))


def step_angles(t_s: Floats, r_km: Vectors) -> Floats:
    """The radians that a circular orbit at the same distance would turn in each step."""
    motion = np.sqrt(MU_KM3_S2 / norm(r_km) ** 3)
    return np.diff(t_s) * (motion[1:] + motion[:-1]) / 2.0


def leap_seconds(first_utc: Times, last_utc: Times) -> Times:
    """The midnights that follow a leap second, after one time and up to another."""
    first, last = (int(utc.astype("datetime64[M]").astype(np.int64)) for utc in (first_utc, last_utc))
    months = np.arange(first, last + 1).astype("datetime64[M]")
    return months[1:][np.diff(tai_minus_utc_s(months)) != 0.0].astype("datetime64[us]")


def continuous_segments(times_tai: Times, r_km: Vectors, v_km_s: Vectors) -> Iterator[Segment]:
    """GCRS states with no gap or burn, as one segment and a further one after each leap second.

    Jobs count time in UTC without leap seconds, so at one the path jumps. Velocities may be NaN.
    """
    times_utc = to_utc(times_tai, "TAI")
    leaps_utc = leap_seconds(times_utc[0] - np.timedelta64(1, "s"), times_utc[-1])
    if not len(leaps_utc) or _ignores_leap_second(times_tai, times_utc, r_km, leaps_utc[0]):
        yield Segment(
            times_utc, r_km, consistent_velocities(seconds_since(times_utc[0], times_utc), r_km, v_km_s)
        )
        return
    v_km_s = consistent_velocities(seconds_since(times_tai[0], times_tai), r_km, v_km_s)
    for start_utc, next_utc in pairwise(
        [times_utc[0] - np.timedelta64(2, "s"), *leaps_utc, times_utc[-1] + TICK]
    ):
        clock = add_seconds(times_tai, -tai_minus_utc_s(start_utc))
        span_utc = np.array([max(start_utc, clock[0]), min(next_utc - TICK, clock[-1])])
        first, last = np.searchsorted(clock, span_utc)
        nodes = slice(max(first - _STEADYING_NODES, 0), last + _STEADYING_NODES)
        if span_utc[0] < span_utc[1]:
            yield Segment(clock[nodes], r_km[nodes], v_km_s[nodes], span_utc)


def within(segment: Segment, first_utc: Times | None, last_utc: Times | None) -> Segment | None:
    """The segment, useable only between two times; None if nothing is left."""
    first, last = segment.span_utc
    first, last = (
        first if first_utc is None else max(first, first_utc),
        last if last_utc is None else min(last, last_utc),
    )
    return replace(segment, useable_utc=np.array([first, last])) if first < last else None


def bridge(earlier: Segment, later: Segment) -> Segment | None:
    """The one step between the end of a file and the start of the next, if they are on one path within 200 m."""
    times_utc = np.concatenate([earlier.times_utc[-2:], later.times_utc[:2]])
    before_s, gap_s, after_s = np.diff(seconds_since(times_utc[0], times_utc))
    meet = earlier.span_utc[1] == times_utc[1] and later.span_utc[0] == times_utc[2]
    if not (meet and 0.0 < gap_s <= 1.01 * max(before_s, after_s)):
        return None
    r_km, v_km_s = (
        np.vstack([earlier.r_km[-2:], later.r_km[:2]]),
        np.vstack([earlier.v_km_s[-2:], later.v_km_s[:2]]),
    )
    # Coasting from both ends to the middle, the other forces nearly cancel.
    middles_km, _ = propagate_kepler(r_km[1:3], v_km_s[1:3], np.array([gap_s, -gap_s]) / 2.0)
    agree = norm(middles_km[1] - middles_km[0]) < _JOIN_KM
    return Segment(times_utc, r_km, v_km_s, times_utc[1:3]) if agree else None


def _ignores_leap_second(times_tai: Times, times_utc: Times, r_km: Vectors, leap_utc: Times) -> bool:
    """Whether the path is smoother in UTC, as is one sampled from SGP4."""
    if (np.diff(times_utc) < TICK).any():
        return False
    after = int(np.searchsorted(times_utc, leap_utc))
    near = slice(max(after - 5, 0), after + 5)
    in_utc, in_tai = (roughness_km(seconds_since(t[0], t[near]), r_km[near]) for t in (times_utc, times_tai))
    return len(r_km[near]) > 4 and in_utc < in_tai
