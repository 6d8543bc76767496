"""Circular initial orbit determination from two lines of sight, for an arc too short to give range.

A trial range on the first line gives a radius r, and the second line meets the sphere of that radius. With phi
the geocentric angle between the two points and dt the time between them, the range is a root of

    excess = ln(phi / (n dt)),   n = sqrt(mu / r^3)

It is bracketed on a grid of ranges and refined by false position.
"""

from typing import NamedTuple

import numpy as np

from nearpass.astro.arrays import Bools, Floats, Ints, Vectors, angle_between, dot, norm, unit
from nearpass.astro.constants import EARTH_RADIUS_KM, MU_KM3_S2
from nearpass.astro.orbits.lines_of_sight import LinesOfSight, point_at_radius

LOWEST_ORBIT_KM = EARTH_RADIUS_KM + 100.0

_LOG_RANGES = np.log(np.geomspace(60.0, 5e5, 24))
_REFINEMENTS = 6
_TINY = 1e-12


class CircularOrbit(NamedTuple):
    """Uniform motion about the Earth's centre, from one line of sight to the other."""

    first_km: Vectors
    second_km: Vectors
    pole: Vectors
    transfer_angle: Floats
    """The angle between the two positions."""
    keplerian: Bools
    """Whether a root was found. If not, the range is the grid point with the smallest |excess|."""
    rate_sensitivity: Floats
    """|d excess / d ln(r)|: how well the angular rate determines the radius."""

    def take(self, index: Ints) -> "CircularOrbit":
        return CircularOrbit._make(column[index] for column in self)


def fit_circular_orbit(pair: LinesOfSight) -> CircularOrbit:
    """Through each pair of lines of sight, of shape (n, 2). Of several circular orbits, the farthest."""
    rows = np.arange(len(pair.t_s))
    excess = np.stack([_trial(pair, np.full(len(rows), log_range))[2] for log_range in _LOG_RANGES], axis=1)
    crosses = excess[:, :-1] * excess[:, 1:] <= 0.0
    keplerian = crosses.sum(axis=1) > 0
    below = crosses.shape[1] - 1 - np.argmax(crosses[:, ::-1], axis=1)
    near, far = _LOG_RANGES[below], _LOG_RANGES[below + 1]
    near_excess, far_excess = excess[rows, below], excess[rows, below + 1]
    with np.errstate(all="ignore"):
        for _ in range(_REFINEMENTS):  # false position, as the excess is nearly linear in ln(range)
            root = near + (far - near) * np.nan_to_num(near_excess / (near_excess - far_excess))
            root_excess = _trial(pair, root)[2]
            up = root_excess * near_excess > 0.0
            near, near_excess = np.where(up, root, near), np.where(up, root_excess, near_excess)
            far, far_excess = np.where(up, far, root), np.where(up, far_excess, root_excess)
    nearest = _LOG_RANGES[np.argmin(np.nan_to_num(np.abs(excess), nan=np.inf), axis=1)]
    log_range = np.where(keplerian, root, nearest)

    first_km, second_km, here = _trial(pair, log_range)
    farther_km, _, there = _trial(pair, log_range + 1e-3)
    rate_sensitivity = np.abs((there - here) / np.log(norm(farther_km) / norm(first_km)))
    # A single observation defines no plane; _TINY picks an arbitrary one.
    pole = unit(np.cross(first_km, second_km + _TINY * np.roll(first_km, 1, axis=-1)))
    return CircularOrbit(
        first_km, second_km, pole, angle_between(first_km, second_km), keplerian, rate_sensitivity
    )


def circular_mean_motion(radius_km: Floats) -> Floats:
    """Mean motion in rad/s."""
    return np.sqrt(MU_KM3_S2 / radius_km) / radius_km


def _trial(pair: LinesOfSight, log_range: Floats) -> tuple[Vectors, Vectors, Floats]:
    """Two positions at one radius, and ln(speed / orbital speed); NaN inside the atmosphere."""
    first_km = pair.observer_km[:, 0] + np.exp(log_range)[:, None] * pair.direction[:, 0]
    radius_km = norm(first_km)
    side = np.sign(dot(first_km, pair.direction[:, 0]))
    second_km = point_at_radius(pair.observer_km[:, 1], pair.direction[:, 1], radius_km, side)
    transfer_angle = 2.0 * np.arcsin(np.minimum(0.5 * norm(second_km - first_km) / radius_km, 1.0))
    keplerian_angle = circular_mean_motion(radius_km) * (pair.t_s[:, 1] - pair.t_s[:, 0])
    excess = np.log((transfer_angle + _TINY) / (keplerian_angle + _TINY**2))
    return first_km, second_km, np.where(radius_km > LOWEST_ORBIT_KM, excess, np.nan)
