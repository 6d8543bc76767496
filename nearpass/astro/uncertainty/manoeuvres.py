"""Manoeuvres: the shifts of an orbit, gathered into burns and timed. See docs/manoeuvres.md."""

from typing import NamedTuple

import numpy as np

from nearpass.astro.arrays import Bools, Floats, Ints, norm
from nearpass.astro.constants import DAY_S, MU_KM3_S2
from nearpass.astro.trajectories.errors.populations import (
    GEO,
    INCLINED_GEO,
    prior_kept_probability,
    regime_of,
)
from nearpass.astro.uncertainty.history import History
from nearpass.astro.uncertainty.shifts import Shifts, axis_shifts, plane_shifts
from nearpass.astro.uncertainty.steps import Steps

# Sets are fitted to about a week of tracking, so they can take that long to settle after a burn. Within
# that time, a change is a new burn only if it has this share of the last, and is plain or follows a pause.
_SETTLING_DAYS, _SETTLING_SHARE, _PAUSE_DAYS = 8.0, 0.5, 3.0
# Longer than any cycle of east-west station keeping.
_QUIET_GEO_DAYS = 45.0
# An object that has not manoeuvred for this long is judged as if it never had.
_MEMORY_DAYS = 366.0


class Manoeuvres(NamedTuple):
    """`after` indexes the first set of a `History` to show each, and `settled` the last that still changed.

    `significance` is 1 at the threshold. A change of axis or of plane that is within the noise is given as
    zero. `lag_days` is the estimated time from the burn to the epoch of `after`.
    """

    after: Ints
    axis_change_km: Floats
    plane_change: Floats
    delta_v_km_s: Floats
    significance: Floats
    settled: Ints
    lag_days: Floats


def find_manoeuvres(history: History, steps: Steps) -> Manoeuvres:
    """Shifts of semi-major axis or orbit plane, judged against each object's own noise at the time."""
    found = []
    for part in history.parts():
        own = _find_in_part(history[part], Steps(*(column[part] for column in steps)))
        found.append(own._replace(after=own.after + part.start, settled=own.settled + part.start))
    return Manoeuvres(*(np.concatenate(column) for column in zip(*found, strict=True)))


def kept_probability(history: History, steps: Steps, manoeuvres: Manoeuvres) -> Floats:
    """For each set, the chance that its object thrusts, from its manoeuvres and decay up to that epoch."""

    keys = history.keys(_MEMORY_DAYS)
    oldest = np.searchsorted(keys, keys - _MEMORY_DAYS)

    def so_far(values: Floats) -> Floats:
        total = np.cumsum(np.nan_to_num(values))
        return total - total[oldest]

    thrusted = so_far(np.isin(np.arange(len(history)), manoeuvres.after).astype(float)) > 0.0
    days, decay_km = so_far(steps.gap_days), -so_far(steps.natural_change_km)
    # Thrust too gentle to show as a step still shows as an orbit that does not decay as its B* predicts.
    sinks = (days > 4.0) & (so_far(np.abs(steps.axis_change_km - steps.natural_change_km)) < 0.5 * decay_km)
    geo = np.isin(regime_of(history.elements), (GEO, INCLINED_GEO))
    drifts = np.where(geo, days > _QUIET_GEO_DAYS, sinks)
    prior = prior_kept_probability(history.elements)
    return np.select([thrusted, drifts], [np.maximum(prior, 0.95), np.minimum(prior, 0.1)], prior)


def _find_in_part(history: History, steps: Steps) -> Manoeuvres:
    regime = regime_of(history.elements)
    axis, plane = axis_shifts(history, steps, regime), plane_shifts(history, steps, regime)
    score = np.maximum(axis.score, plane.score)
    moved = np.flatnonzero(score)
    starts = np.flatnonzero(_begins(history, moved, axis, plane))
    after, settled = moved[starts], np.maximum.reduceat(moved, starts)

    in_axis, in_plane = (np.maximum.reduceat(shifts.score[moved], starts) > 0.0 for shifts in (axis, plane))
    change_km = np.where(in_axis, _sum(axis.step_km, after, settled), 0.0)
    # Noisy or lagging sets show little of a faint change in their own steps.
    faint_km = _sum(axis.faint_km, after, settled)
    hidden = (change_km * faint_km < 0.5 * faint_km**2) & ~np.maximum.reduceat(axis.plain[moved], starts)
    change_km = np.where(hidden, faint_km, change_km)
    chord = np.where(in_plane, norm(_sum(steps.normal_change, after, settled)), 0.0)
    plane_change = 2.0 * np.arcsin(np.minimum(0.5 * chord, 1.0))
    axis_km = history.elements.semi_major_axis_km[after]
    delta_v_km_s = np.sqrt(MU_KM3_S2 / axis_km) * np.hypot(change_km / (2.0 * axis_km), plane_change)
    lag_days = _lag_days(history, steps, axis.step_km, after, settled, in_axis & ~hidden)
    significance = np.maximum.reduceat(score[moved], starts)
    return Manoeuvres(after, change_km, plane_change, delta_v_km_s, significance, settled, lag_days)


def _begins(history: History, moved: Ints, axis: Shifts, plane: Shifts) -> Bools:
    """Which of the steps that `moved` begin a manoeuvre. In the others, the sets catch up with the last."""
    # In units of speed, a turn of the plane counts twice as much as the same distance in height.
    step_km = np.hypot(axis.step_km * (axis.score > 0.0), 2.0 * plane.step_km * (plane.score > 0.0))
    shift_km = np.hypot(axis.shift_km, 2.0 * plane.shift_km)
    columns = history.first, history.days, step_km, shift_km, axis.plain | plane.plain
    begins, last_owner, last_day, max_step, max_shift = [], -1, 0.0, 0.0, 0.0
    for owner, day, step, shift, plain in zip(*(column[moved].tolist() for column in columns), strict=True):
        new = (
            owner != last_owner
            or day - last_day > _SETTLING_DAYS
            or (plain and step > _SETTLING_SHARE * max_step)
            or (day - last_day > _PAUSE_DAYS and shift > _SETTLING_SHARE * max_shift)
        )
        max_step, max_shift = (step, shift) if new else (max(max_step, step), max(max_shift, shift))
        last_owner, last_day = owner, day
        begins.append(new)
    return np.array(begins, bool)


def _lag_days(
    history: History, steps: Steps, step_km: Floats, after: Ints, settled: Ints, in_axis: Bools
) -> Floats:
    """A burn changes the period but not the place, so it happened when the old and the new orbit were abreast.

    Without a change of period, or if that time is not near the step, the middle of the step is taken.
    """
    elements = history.elements
    drift_rad_day = -1.5 * elements.mean_motion_rad_s * DAY_S * step_km / elements.semi_major_axis_km
    # The sets next to a burn are the worst, so the orbits are taken from a little further off.
    first, last = np.maximum(after - 1, history.first[after]), np.minimum(settled + 2, history.last[after])
    first[1:], last[:-1] = np.maximum(first[1:], settled[:-1] + 1), np.minimum(last[:-1], after[1:] - 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        abreast = _sum(drift_rad_day * history.days - steps.lead, first, last) / _sum(
            drift_rad_day, first, last
        )
    lag_days, gap_days = history.days[after] - abreast, steps.gap_days[after]
    timed = in_axis & (lag_days > -gap_days) & (lag_days < gap_days + _SETTLING_DAYS)
    return np.where(timed, np.maximum(lag_days, 0.0), 0.5 * gap_days)


def _sum(values: Floats, first: Ints, last: Ints) -> Floats:
    """The sum of the finite `values` from each `first` to its `last`, both included."""
    finite = np.nan_to_num(values)
    total = np.cumsum(finite, axis=0)
    return total[last] - total[first] + finite[first]
