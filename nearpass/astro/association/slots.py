"""Hypotheses for a geostationary satellite whose station-keeping cancels the drift that SGP4 predicts.

An object is in a slot if its longitude drifts by under 0.06 degrees a day at epoch. With east-west control
only, it is on its predicted orbit at its epoch longitude: lag = -(longitude drift) / (Earth's rotation rate).
With north-south control too, it is where it was near epoch: the lag is a whole number of sidereal days. The two
share the prior weight p (1 - exp(-|age| / 4 days)), where p is the probability that the object thrusts.
"""

from typing import NamedTuple

import numpy as np

from nearpass.astro.arrays import Floats, Ints, Vectors, wrap
from nearpass.astro.association.groups import concatenate_rows
from nearpass.astro.constants import DAY_S, EARTH_ROTATION_RAD_S, TWO_PI
from nearpass.astro.trajectories.interface import Trajectories

HELD_DOF = 3.0

# Student-t scales of a kept satellite about the place that it had at its epoch, rounded from two weeks of
# catalogue history (see benchmarks/associate.py). They stop growing after about a week.
_HELD_ALONG_KM, _HELD_INCLINED_ALONG_KM, _HELD_CROSS_KM = 9.0, 22.0, 9.0
_HELD_WITHIN_DAYS = 6.0
_EQUATORIAL = np.radians(0.15)
_PLANE_HELD_FRACTION = 0.85
_DAYS_BETWEEN_BURNS = 4.0
_SLOT_DRIFT_RAD_S = np.radians(0.06) / DAY_S


class SlotHypotheses(NamedTuple):
    """Each row is an object evaluated at t + `lag_s`, with its prior weight and Student-t scales."""

    element: Ints
    lag_s: Floats
    weight: Floats
    scales_rtn_km: Vectors


def slot_hypotheses(
    trajectories: Trajectories, now_s: float, kept: Floats, scales_km: Floats
) -> SlotHypotheses:
    """`kept` is each object's probability of thrusting; `scales_km` its errors drifting and thrusting."""
    elements, epoch_s = trajectories.elements, trajectories.epoch_s
    near_belt = np.flatnonzero(np.abs(elements.mean_motion_rad_s / EARTH_ROTATION_RAD_S - 1.0) < 0.01)
    # A table holds its own station-keeping.
    near_belt = np.setdiff1d(near_belt, trajectories.rows.owner[trajectories.rows.is_table])
    drift_rad_s = _longitude_drift(trajectories, near_belt, epoch_s[near_belt] + DAY_S) / DAY_S
    slot = near_belt[np.abs(drift_rad_s) < _SLOT_DRIFT_RAD_S]
    age_s, equatorial = now_s - epoch_s[slot], elements.inclination[slot] < _EQUATORIAL
    weight = kept[slot] * -np.expm1(-np.abs(age_s) / DAY_S / _DAYS_BETWEEN_BURNS)
    plane_held = _PLANE_HELD_FRACTION * equatorial

    growth = np.sqrt(np.clip(np.abs(age_s) / DAY_S / _HELD_WITHIN_DAYS, 0.1, 1.0))
    radial_km = scales_km[slot, 1, 0]
    along_km = growth * np.where(equatorial, _HELD_ALONG_KM, _HELD_INCLINED_ALONG_KM)
    # An inclined satellite has no north-south control, so its cross-track error is that of drifting.
    cross_km = scales_km[slot, equatorial.astype(int), 2]
    sidereal_day_s = TWO_PI / EARTH_ROTATION_RAD_S
    east_west = SlotHypotheses(
        slot,
        -_longitude_drift(trajectories, slot, np.full(len(slot), now_s)) / EARTH_ROTATION_RAD_S,
        weight * (1.0 - plane_held),
        np.column_stack([radial_km, along_km, cross_km]),
    )
    fixed = SlotHypotheses(
        slot,
        -np.rint(age_s / sidereal_day_s) * sidereal_day_s,
        weight * plane_held,
        np.column_stack([radial_km, along_km, growth * _HELD_CROSS_KM]),
    )
    return concatenate_rows([east_west, SlotHypotheses._make(column[equatorial] for column in fixed)])


def _longitude_drift(trajectories: Trajectories, index: Ints, t_s: Floats) -> Floats:
    """How far the mean longitude over the Earth has moved since the epoch."""
    epoch_s = trajectories.epoch_s[index]
    then, now = (sum(trajectories.mean_elements(index, time_s)[3:]) for time_s in (epoch_s, t_s))
    return wrap(np.asarray(now - then) - EARTH_ROTATION_RAD_S * (t_s - epoch_s))
