"""Whether the angles either side of a pause can be one satellite's track across the sky."""

import numpy as np

from nearpass.astro.arrays import Bools, Floats, Ints, Vectors, angle_between

_LONGEST_PAUSE_S = 900.0
# High orbits loop among the stars, but slowly.
_MIN_ARC = np.radians(2.0)
_MIN_SIGMAS = 10.0
_MAX_TURN, _MAX_SWERVE = np.radians(40.0), np.radians(50.0)
_RATE_FACTOR = 4.0


def track_breaks(series: Ints, t_s: Floats, directions: Vectors, sigma: Floats) -> Bools:
    """For observations from the ground, sorted by series and time: whether each begins another object's track.

    A pause is a step over twice as long as those beside it. The great circle across it is compared with the
    arcs before and after: a pass bends one way, and by less than 40 degrees plus half the arc crossed, and its
    rate changes smoothly. A pause is not judged if either side moves by less than 10 `sigma` (radians).
    """
    breaks = np.zeros(len(t_s), bool)
    step_s = np.where(np.diff(series) == 0, np.diff(t_s), np.inf)
    inner_s = step_s[1:-1]
    last = 1 + np.flatnonzero(
        (inner_s > 2.0 * np.maximum(step_s[:-2], step_s[2:])) & (inner_s <= _LONGEST_PAUSE_S)
    )
    if not last.size:
        return breaks
    # On this clock no search for the ends of an arc runs across a pause or into another series.
    pause_s, step_s = step_s[last], np.minimum(step_s, _LONGEST_PAUSE_S)
    step_s[last] = _LONGEST_PAUSE_S
    clock_s = np.append(0.0, np.cumsum(step_s))
    before = np.searchsorted(clock_s, clock_s[last] - pause_s / 2.0)
    after = np.searchsorted(clock_s, clock_s[last + 1] + pause_s / 2.0, side="right") - 1

    ends = np.array([before, last, last + 1, after])
    starts, stops = directions[ends[:-1]], directions[ends[1:]]
    arcs, poles = angle_between(starts, stops), np.cross(starts, stops)
    rates = arcs / np.maximum(np.diff(t_s[ends], axis=0), 1e-6)
    turns = np.arctan2(
        np.sum(np.cross(poles[:-1], poles[1:]) * stops[:-1], axis=-1), np.sum(poles[:-1] * poles[1:], axis=-1)
    )
    slowest, fastest = np.sort(rates[::2], axis=0)
    judged = (arcs[::2].min(axis=0) > _MIN_SIGMAS * sigma[ends].max(axis=0)) & (
        np.maximum(arcs[1], fastest * pause_s) > _MIN_ARC
    )
    # Near half a circle the bearing across the pause means nothing, and a pass overhead is far faster than its ends.
    short = arcs[1] < np.pi / 2.0
    breaks[last + 1] = judged & (
        (np.abs(turns).max(axis=0) > _MAX_TURN + arcs[1] / 2.0)
        | (short & (np.abs(turns[0] - turns[1]) > _MAX_SWERVE))
        | (short & (rates[1] > _RATE_FACTOR * fastest))
        | (rates[1] * _RATE_FACTOR < slowest)
    )
    return breaks
