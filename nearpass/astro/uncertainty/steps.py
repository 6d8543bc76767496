"""The change of an orbit from one element set to the next, beside the change that SGP4 foresaw."""

from typing import NamedTuple

import numpy as np

from nearpass.astro.arrays import Floats, Vectors
from nearpass.astro.orbits.kepler import Kepler
from nearpass.astro.uncertainty.history import History


class Steps(NamedTuple):
    """One entry per set of a `History`: the change since its object's previous set, or NaN for the first.

    `normal_change` is the unit normal of the orbit plane minus the one foreseen, and `lead` the angle by which
    the object is ahead of its foreseen place.
    """

    gap_days: Floats
    axis_change_km: Floats
    natural_change_km: Floats
    normal_change: Vectors
    lead: Floats


def steps_of(history: History) -> Steps:
    """Mean elements are compared, as they are free of the periodic terms that blur positions."""
    parts = [_steps_of_part(history[part]) for part in history.parts()]
    return Steps(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def _steps_of_part(history: History) -> Steps:
    trajectories, epochs_s = history.trajectories()
    index = np.arange(len(history))
    previous = np.maximum(index - 1, history.first)
    actual, foreseen = (
        trajectories.mean_elements(index, epochs_s),
        trajectories.mean_elements(previous, epochs_s),
    )
    before_km = actual.semi_major_axis_km[previous]
    steps = Steps(
        history.days - history.days[previous],
        actual.semi_major_axis_km - before_km,
        foreseen.semi_major_axis_km - before_km,
        _normal(actual) - _normal(foreseen),
        _lead(actual, foreseen),
    )
    for column in steps:
        column[index == previous] = np.nan
    return steps


def _normal(elements: Kepler) -> Vectors:
    tilt, node = elements.inclination, elements.raan
    return np.stack([np.sin(tilt) * np.sin(node), -np.sin(tilt) * np.cos(node), np.cos(tilt)], axis=-1)


def _lead(actual: Kepler, foreseen: Kepler) -> Floats:
    latitude = actual.arg_perigee + actual.mean_anomaly - foreseen.arg_perigee - foreseen.mean_anomaly
    node = np.angle(np.exp(1j * (actual.raan - foreseen.raan)))
    return np.angle(np.exp(1j * (latitude + np.cos(actual.inclination) * node)))
