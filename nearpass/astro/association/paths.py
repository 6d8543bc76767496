"""Where each catalogued object may be during a night, and how far from there.

A path is an element set read with a time offset. Every object has the path that SGP4 predicts. One in a
geostationary slot has up to two more; see `slots`.
"""

from dataclasses import dataclass

import numpy as np

from nearpass.astro.arrays import Floats, Ints, Vectors
from nearpass.astro.association.slots import HELD_DOF, held_paths
from nearpass.astro.constants import ARCSEC, DAY_S, EARTH_RADIUS_KM
from nearpass.astro.trajectories.interface import Trajectories

BEHAVIOURS = ("drifting", "thrusting", "held in slot")
DRIFTING, THRUSTING, HELD = range(len(BEHAVIOURS))

GATE_SIGMAS = 4.5
TAIL_SCALES = 0.5 * 2.5 ** np.arange(7)
"""Student's t is a mixture of Gaussians; these are the widths at which the mixture is sampled."""

_RAREST_TAIL = 1e-4
# Successive element sets share their worst errors, so history shows lighter tails than the sky does.
_MOST_DOF = 3.0
# Beyond these radial, along and cross errors, as shares of the semi-major axis, an object counts as lost.
# Along track the reach is longer for one that is expected to be far off, up to nearly half the orbit.
_REACH = np.array([0.02, np.radians(20.0), np.radians(1.0)])
_REACH_IN_SCALES, _LONGEST_REACH = 200.0, np.radians(150.0)
# Errors of the observer that are common to a session, and so act like errors of the orbit.
_POINTING_BIAS = 2.0 * ARCSEC
_CLOCK_BIAS_S = 0.1


@dataclass(frozen=True)
class Paths:
    """A path has two behaviours, each with its prior weight and its Student-t errors; a weight may be 0."""

    trajectories: Trajectories
    clock_s: float
    """The trajectories's time less the time of the sightings."""
    index: Ints
    """The path's element set."""
    lag_s: Floats
    weight: Floats
    behaviour: Ints
    scales_rtn_km: Floats
    """By path, behaviour and axis."""
    bias_rtn_km: Vectors
    """The part of those that stands for the pointing and the clock of the observer."""
    dof: Floats
    """By path and behaviour: along track, then the other axes."""
    axis_km: Floats
    motion_rad_s: Floats
    speed_km_s: Floats
    """Mean motion times axis, which turns a shift in time into a lead in km."""
    sinking: Floats
    """Km of semi-major axis lost for each km that the object is ahead: what gets ahead is also faster."""
    widest_rtn_km: Vectors
    """The sigmas of the widest Gaussian in the path's mixture, which set every gate."""

    def __len__(self) -> int:
        return len(self.index)

    def states(self, path: Ints, t_s: Floats) -> tuple[Vectors, Vectors]:
        return self.trajectories.teme(self.index[path], t_s + self.clock_s + self.lag_s[path])


def find_paths(trajectories: Trajectories, clock_s: float, middle_s: float) -> Paths:
    """The paths of a night whose middle is `middle_s` in the time of the sightings."""
    elements, now_s = trajectories.elements, middle_s + clock_s
    age_s, everyone = now_s - trajectories.epoch_s, np.arange(len(elements))
    errors = [trajectories.errors(everyone, now_s, station_kept=kept) for kept in (False, True)]
    scales_km = np.stack([error.scales_rtn_km for error in errors], axis=1)
    dof = np.stack([error.tail_dof for error in errors], axis=1)
    kept = trajectories.kept_probability()
    # The lead grows as the square of time under drag, and in proportion after a burn; this is between them.
    sinking = 1.0 / (elements.mean_motion_rad_s * np.copysign(np.maximum(np.abs(age_s), DAY_S), age_s))
    # On an eccentric orbit most of the radial error comes from the lead, which the shift in time covers.
    own_radial_km = 2.0 * np.hypot(scales_km[..., 2], scales_km[..., 1] * sinking[:, None])
    np.minimum(
        scales_km[..., 0], own_radial_km, out=scales_km[..., 0], where=elements.eccentricity[:, None] > 0.1
    )

    held = held_paths(trajectories, now_s, kept, scales_km)
    index = np.concatenate([everyone, held.element])
    is_held = np.arange(len(index)) >= len(elements)
    thrusting = np.maximum(kept - np.bincount(held.element, held.weight, len(elements)), 0.0)
    weight = np.column_stack([np.append(1.0 - kept, held.weight), np.append(thrusting, 0.0 * held.weight)])
    scales_km = np.concatenate([scales_km, np.stack([held.scales_rtn_km] * 2, axis=1)])
    dof = np.concatenate([dof, np.full((len(held.element), 2, 3), HELD_DOF)])
    dof = np.minimum(np.stack([dof[..., 1], dof[..., ::2].min(axis=-1)], axis=-1), _MOST_DOF)

    axis_km, motion = elements.semi_major_axis_km[index], elements.mean_motion_rad_s[index]
    pointing_km = _POINTING_BIAS * np.maximum(axis_km - EARTH_RADIUS_KM, 1000.0)
    bias_km = np.stack(
        [pointing_km, np.hypot(pointing_km, _CLOCK_BIAS_S * motion * axis_km), pointing_km], -1
    )
    scales_km = np.hypot(scales_km, bias_km[:, None])
    widest = np.where(tail_weights(dof) > 0.0, TAIL_SCALES, 0.0).max(axis=-1)[..., [1, 0, 1]]
    reach_km = _REACH * axis_km[:, None]
    expected_km = scales_km[np.arange(len(index)), weight.argmax(axis=1), 1]
    reach_km[:, 1] = np.clip(_REACH_IN_SCALES * expected_km, reach_km[:, 1], _LONGEST_REACH * axis_km)
    return Paths(
        trajectories,
        clock_s,
        index,
        lag_s=np.concatenate([np.zeros(len(elements)), held.lag_s]),
        weight=weight,
        behaviour=np.where(is_held[:, None], HELD, [DRIFTING, THRUSTING]),
        scales_rtn_km=scales_km,
        bias_rtn_km=bias_km,
        dof=dof,
        axis_km=axis_km,
        motion_rad_s=motion,
        speed_km_s=motion * axis_km,
        sinking=np.where(is_held, 0.0, sinking[index]),
        widest_rtn_km=np.minimum((widest * scales_km).max(axis=1), reach_km / GATE_SIGMAS),
    )


def tail_weights(dof: Floats) -> Floats:
    """The weight of each of `TAIL_SCALES` in Student's t, on a new last axis."""
    precision = TAIL_SCALES**-2.0
    weights = np.exp(0.5 * dof[..., None] * (np.log(precision) - precision))
    weights /= weights.sum(axis=-1, keepdims=True)
    return np.where(weights > _RAREST_TAIL, weights, 0.0)
