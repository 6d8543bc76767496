"""Manoeuvres: changes from one element set to the next that neither natural forces nor noise explain."""

from typing import NamedTuple

import numpy as np

from nearpass.astro.arrays import Bools, Floats, Ints, angle_between
from nearpass.astro.constants import MU_KM3_S2
from nearpass.astro.orbits.kepler import Kepler, perifocal_axes
from nearpass.astro.trajectories.errors.populations import (
    GEO,
    INCLINED_GEO,
    prior_kept_probability,
    regime_of,
)
from nearpass.astro.uncertainty.history import History

# A change counts from this many times its object's median change: 5.4 sigmas of Gaussian noise.
_THRESHOLD = 8.0
# By regime, bounds on that median: the floor is the noise of the quietest objects, and the ceiling keeps
# an object that thrusts every day from passing for noisy. The plane's is the most it moves a position.
_AXIS_NOISE_KM = np.array(
    [(0.003, 0.06), (0.002, 0.03), (0.015, 0.06), (0.03, 0.06), (0.03, 0.06), (0.1, 1.0)]
)
_PLANE_NOISE_KM = np.array([(0.08, 0.5), (0.08, 0.3), (0.15, 0.5), (0.3, 1.0), (0.2, 0.6), (1.0, 4.0)])
_MIN_STEPS_FOR_NOISE = 5
# A geomagnetic storm can thicken the air about this much beyond what B* foresaw.
_STORM_DRAG = 4.0
# Longer than any cycle of east-west station keeping.
_QUIET_GEO_DAYS = 45.0


class Steps(NamedTuple):
    """One entry per set of a `History`: the change since its object's previous set, or NaN for the first."""

    gap_days: Floats
    axis_change_km: Floats
    natural_change_km: Floats
    plane_change: Floats


class Manoeuvres(NamedTuple):
    """`after` indexes the first set of a `History` to show each. `significance` is 1 at the threshold.

    A change of axis or of plane that is within the noise is given as zero.
    """

    after: Ints
    axis_change_km: Floats
    plane_change: Floats
    delta_v_km_s: Floats
    significance: Floats


def steps_of(history: History) -> Steps:
    """Mean elements are compared, as they are free of the periodic terms that blur positions."""
    parts = [_steps_of_part(history[part]) for part in history.parts()]
    return Steps(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def find_manoeuvres(history: History, steps: Steps) -> Manoeuvres:
    """Steps in semi-major axis or orbit plane, judged against each object's own noise."""
    regime, axis_km = regime_of(history.elements), history.elements.semi_major_axis_km
    surprise_km = steps.axis_change_km - steps.natural_change_km
    # Drag may stop or surge, but cannot lift. Resonance in high orbits goes both ways, as SGP4 foresees.
    drag = history.elements.perigee_km < 2000.0
    lowest_km = np.where(
        drag, _STORM_DRAG * np.minimum(steps.natural_change_km, 0.0), steps.natural_change_km
    )
    highest_km = np.where(drag, 0.0, steps.natural_change_km)
    excess_km = steps.axis_change_km - np.clip(steps.axis_change_km, lowest_km, highest_km)

    # Over a long gap, natural changes that SGP4 leaves out add up.
    days = np.maximum(steps.gap_days, 1.0)
    axis_noise_km = days * _noise(history, np.abs(surprise_km) / days, _AXIS_NOISE_KM[regime])
    plane_km = steps.plane_change * axis_km
    plane_noise_km = days * _noise(history, plane_km / days, _PLANE_NOISE_KM[regime])
    axis_score = np.nan_to_num(np.abs(excess_km) / (_THRESHOLD * axis_noise_km))
    plane_score = np.nan_to_num(plane_km / (_THRESHOLD * plane_noise_km))

    in_axis, in_plane = axis_score > 1.0, plane_score > 1.0
    after = np.flatnonzero((in_axis | in_plane) & ~_beside_a_bad_set(steps, in_axis))
    natural_km = np.clip(steps.natural_change_km, lowest_km, highest_km)
    change_km = np.where(in_axis, steps.axis_change_km - natural_km, 0.0)
    plane_change = np.where(in_plane, steps.plane_change, 0.0)
    delta_v_km_s = np.sqrt(MU_KM3_S2 / axis_km) * np.hypot(change_km / (2.0 * axis_km), plane_change)
    columns = change_km, plane_change, delta_v_km_s, np.maximum(axis_score, plane_score)
    return Manoeuvres(after, *(column[after] for column in columns))


def kept_probability(history: History, steps: Steps, manoeuvres: Manoeuvres) -> Floats:
    """For each set, the chance that its object thrusts, from what was known at that epoch and no later."""

    def so_far(values: Floats) -> Floats:
        total = np.cumsum(np.nan_to_num(values))
        return total - total[history.first]

    thrusted = so_far(np.isin(np.arange(len(history)), manoeuvres.after).astype(float)) > 0.0
    days, decay_km = so_far(steps.gap_days), -so_far(steps.natural_change_km)
    # Thrust too gentle to show as a step still shows as an orbit that does not decay as its B* predicts.
    sinks = (days > 4.0) & (so_far(np.abs(steps.axis_change_km - steps.natural_change_km)) < 0.5 * decay_km)
    geo = np.isin(regime_of(history.elements), (GEO, INCLINED_GEO))
    drifts = np.where(geo, days > _QUIET_GEO_DAYS, sinks)
    prior = prior_kept_probability(history.elements)
    return np.select([thrusted, drifts], [np.maximum(prior, 0.95), np.minimum(prior, 0.1)], prior)


def _steps_of_part(history: History) -> Steps:
    trajectories, epochs_s = history.trajectories()
    index = np.arange(len(history))
    previous = np.maximum(index - 1, history.first)
    actual, foreseen = (
        trajectories.mean_elements(index, epochs_s),
        trajectories.mean_elements(previous, epochs_s),
    )
    before_km = actual.semi_major_axis_km[previous]
    columns = (
        history.days - history.days[previous],
        actual.semi_major_axis_km - before_km,
        foreseen.semi_major_axis_km - before_km,
        angle_between(_normal(actual), _normal(foreseen)),
    )
    return Steps(*np.where(index == previous, np.nan, columns))


def _normal(elements: Kepler) -> Floats:
    return np.cross(*perifocal_axes(elements.inclination, elements.raan, elements.arg_perigee))


def _noise(history: History, sizes: Floats, bounds: Floats) -> Floats:
    """For each set, its object's median of `sizes` within `bounds`; the ceiling if there are too few."""
    counts = np.bincount(history.first, np.isfinite(sizes)).astype(int)[history.first]
    median = sizes[np.lexsort((sizes, history.first))][history.first + counts // 2]
    return np.clip(np.where(counts >= _MIN_STEPS_FOR_NOISE, median, np.inf), *bounds.T)


def _beside_a_bad_set(steps: Steps, in_axis: Bools) -> Bools:
    """Steps to and from a single set that stands apart from both of its neighbours."""
    change_km, next_km = steps.axis_change_km, np.roll(steps.axis_change_km, -1)
    bad = in_axis & (np.abs(change_km + next_km) < 0.15 * np.abs(change_km))
    return bad | np.roll(bad, 1)
