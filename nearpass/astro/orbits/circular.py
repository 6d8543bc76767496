"""The circular orbit through two sightings, which stands in for the range that a short arc cannot give."""

from typing import NamedTuple

import numpy as np

from nearpass.astro.arrays import Bools, Floats, Ints, Vectors, angle_between, dot, norm, unit
from nearpass.astro.constants import EARTH_RADIUS_KM, MU_KM3_S2
from nearpass.astro.orbits.sightings import Sightings, point_at_radius

LOWEST_ORBIT_KM = EARTH_RADIUS_KM + 100.0

_LOG_RANGES = np.log(np.geomspace(60.0, 5e5, 24))
_REFINEMENTS = 6
_TINY = 1e-12


class Circle(NamedTuple):
    """Uniform motion about the Earth's centre, from one line of sight to the other."""

    first_km: Vectors
    second_km: Vectors
    normal: Vectors
    turn: Floats
    """The angle between the two positions."""
    orbital: Bools
    """Whether the speed is that of an orbit. If no range makes it so, the nearest is taken."""
    stiffness: Floats
    """Change of ln(speed / orbital speed) with ln(radius): how firmly the speed fixes the radius."""

    def take(self, index: Ints) -> "Circle":
        return Circle._make(column[index] for column in self)


def fit_circle(pair: Sightings) -> Circle:
    """Through each pair of sightings, of shape (n, 2). Of several circular orbits, the farthest."""
    rows = np.arange(len(pair.t_s))
    excess = np.stack([_trial(pair, np.full(len(rows), log_range))[2] for log_range in _LOG_RANGES], axis=1)
    crosses = excess[:, :-1] * excess[:, 1:] <= 0.0
    orbital = crosses.sum(axis=1) > 0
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
    log_range = np.where(orbital, root, nearest)

    first_km, second_km, here = _trial(pair, log_range)
    farther_km, _, there = _trial(pair, log_range + 1e-3)
    stiffness = np.abs((there - here) / np.log(norm(farther_km) / norm(first_km)))
    # A lone sighting has no plane; any will do.
    normal = unit(np.cross(first_km, second_km + _TINY * np.roll(first_km, 1, axis=-1)))
    return Circle(first_km, second_km, normal, angle_between(first_km, second_km), orbital, stiffness)


def circular_motion(radius_km: Floats) -> Floats:
    """Mean motion in rad/s."""
    return np.sqrt(MU_KM3_S2 / radius_km) / radius_km


def _trial(pair: Sightings, log_range: Floats) -> tuple[Vectors, Vectors, Floats]:
    """Two positions at one radius, and ln(speed / orbital speed); NaN inside the atmosphere."""
    first_km = pair.observer_km[:, 0] + np.exp(log_range)[:, None] * pair.direction[:, 0]
    radius_km = norm(first_km)
    side = np.sign(dot(first_km, pair.direction[:, 0]))
    second_km = point_at_radius(pair.observer_km[:, 1], pair.direction[:, 1], radius_km, side)
    turn = 2.0 * np.arcsin(np.minimum(0.5 * norm(second_km - first_km) / radius_km, 1.0))
    orbital_turn = circular_motion(radius_km) * (pair.t_s[:, 1] - pair.t_s[:, 0])
    excess = np.log((turn + _TINY) / (orbital_turn + _TINY**2))
    return first_km, second_km, np.where(radius_km > LOWEST_ORBIT_KM, excess, np.nan)
