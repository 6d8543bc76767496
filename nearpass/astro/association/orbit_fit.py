"""Batched least-squares orbit fits to angles, thousands at once, for initial states and for linking.

The six unknowns are equinoctial: ln(a) for the semi-major axis a, the two components of the eccentricity
vector, the mean longitude, and two small rotations of the plane. They have no singularity, and the problem
stays nearly linear over many revolutions. Gauss-Newton minimises

    chi^2 = |W y|^2 + (e / sigma_e)^2

for residuals y, whitening matrix W, eccentricity e and its prior sigma_e.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nearpass.astro.arrays import Floats, Ints, Matrices, Vectors, dot, norm, unit
from nearpass.astro.association.groups import Groups
from nearpass.astro.constants import EARTH_RADIUS_KM, J2
from nearpass.astro.earth.angles import sight_line_km
from nearpass.astro.orbits.circular import circular_mean_motion
from nearpass.astro.orbits.kepler import eccentric_anomaly
from nearpass.astro.orbits.lines_of_sight import LinesOfSight

_MAX_ECCENTRICITY = 0.95
# The direction of perigee must exist for its partial derivative to.
_MIN_ECCENTRICITY = 1e-7
_MAX_STEP = 0.3
_DIFFERENCE_STEP_S = 0.1
_ABSOLUTE_TOLERANCE, _RELATIVE_TOLERANCE = 0.05, 0.05


class EquinoctialOrbits(NamedTuple):
    epoch_s: Floats
    frame: Matrices
    """Two axes in the orbit's plane and its pole, in TEME."""
    elements: Floats
    """ln(axis), the eccentricity vector and the mean longitude, on those axes."""

    @classmethod
    def circular(cls, epoch_s: Floats, r_km: Vectors, pole: Vectors) -> "EquinoctialOrbits":
        elements = np.zeros((len(epoch_s), 4))
        elements[:, 0] = np.log(norm(r_km))
        return cls(epoch_s, _frame(r_km, pole), elements)

    def take(self, index: Ints) -> "EquinoctialOrbits":
        return EquinoctialOrbits._make(column[index] for column in self)

    @property
    def eccentricity(self) -> Floats:
        return np.hypot(self.elements[:, 1], self.elements[:, 2])

    def stepped(self, step: Floats) -> "EquinoctialOrbits":
        """After a step in the unknowns: the four elements, then rotations about the two axes in the plane."""
        x, y, pole = self.frame.swapaxes(0, 1)
        about_x, about_y = step[:, 4:5], step[:, 5:6]
        frame = _frame(x - about_y * pole, pole + about_y * x - about_x * y)
        return EquinoctialOrbits(self.epoch_s, frame, self.elements + step[:, :4])

    def states(self, t_s: Floats, with_j2: bool) -> tuple[Vectors, Vectors, Matrices]:
        """Position, velocity, and the Jacobian of position by the six unknowns, shape (n, 6, 3).

        The motion is Kepler's, with the secular terms of J2 if `oblate`. The derivatives leave those out.
        """
        axis_km, e = (
            np.exp(self.elements[:, 0]),
            np.clip(self.eccentricity, _MIN_ECCENTRICITY, _MAX_ECCENTRICITY),
        )
        perigee, root = np.arctan2(self.elements[:, 2], self.elements[:, 1]), np.sqrt(1.0 - e * e)
        motion, cos_i = circular_mean_motion(axis_km), self.frame[:, 2, 2]
        angle = motion * (t_s - self.epoch_s)
        j2_angle = with_j2 * 0.75 * J2 * (EARTH_RADIUS_KM / (axis_km * root**2)) ** 2 * angle
        mean = self.elements[:, 3] - perigee + angle + j2_angle * root * (3.0 * cos_i**2 - 1.0)
        anomaly = eccentric_anomaly(mean, e)
        cos, sin = np.cos(anomaly), np.sin(anomaly)

        # In the plane, vectors are complex numbers. Each `by_...` is a partial derivative of position.
        perigee_direction = np.exp(1j * perigee)
        axes = axis_km * (
            perigee_direction * np.exp(1j * j2_angle * (5.0 * cos_i**2 - 1.0))
            if with_j2
            else perigee_direction
        )
        r, by_longitude = axes * (cos - e + 1j * root * sin), axes * (1j * root * cos - sin) / (1.0 - e * cos)
        by_eccentricity, by_perigee = (
            by_longitude * sin - axes * (1.0 + 1j * e * sin / root),
            (1j * r - by_longitude) / e,
        )
        by_x, by_y = (
            by_eccentricity * perigee_direction.real - by_perigee * perigee_direction.imag,
            by_eccentricity * perigee_direction.imag + by_perigee * perigee_direction.real,
        )
        flat = np.stack(
            [r, by_longitude * motion, r - 1.5 * angle * by_longitude, by_x, by_y, by_longitude], axis=1
        )
        local = np.zeros((len(t_s), 8, 3))
        local[:, :6, 0], local[:, :6, 1], local[:, 6, 2], local[:, 7, 2] = (
            flat.real,
            flat.imag,
            r.imag,
            -r.real,
        )
        vectors = local @ (
            rotate_about_z(self.frame, -2.0 * (j2_angle * cos_i)[:, None]) if with_j2 else self.frame
        )
        return vectors[:, 0], vectors[:, 1], vectors[:, 2:]


@dataclass(frozen=True)
class FitProblems:
    """Each group of rows is one fit. A row is k lines of sight whose errors may be correlated."""

    groups: Groups
    lines_of_sight: LinesOfSight
    whitening: Floats
    """By row and axis of the sky, the k x k matrix that makes residuals independent, with variance 1."""
    eccentricity_sigma: float
    """The prior on each part of the eccentricity vector, about zero."""
    with_j2: bool


class OrbitFits(NamedTuple):
    orbits: EquinoctialOrbits
    information: Matrices
    chi_square: Floats
    """Including the prior's term."""

    def take(self, index: Ints) -> "OrbitFits":
        return OrbitFits(self.orbits.take(index), self.information[index], self.chi_square[index])


def fit_orbits(problems: FitProblems, guess: EquinoctialOrbits, iterations: int) -> OrbitFits:
    """Gauss-Newton with bounded steps. With no iterations, the information and chi-square at the guess.

    An angles-only cost has a narrow, curved valley, so steps that raise it are allowed; the best iterate is kept.
    """
    active, orbits = np.arange(len(problems.groups)), guess
    normal_equations = _normal_equations(problems, active, orbits)
    best, best_equations = guess.take(active), normal_equations.copy()
    for _ in range(iterations):
        step = _solve(normal_equations[:, :6, :6], normal_equations[:, :6, 6:])[..., 0]
        gain = dot(step, normal_equations[:, :6, 6])
        unconverged = np.flatnonzero(
            gain > _ABSOLUTE_TOLERANCE + _RELATIVE_TOLERANCE * normal_equations[:, 6, 6]
        )
        if not len(unconverged):
            break
        step /= np.maximum(np.abs(step).max(axis=1, keepdims=True) / _MAX_STEP, 1.0)
        active, orbits = active[unconverged], orbits.take(unconverged).stepped(step[unconverged])
        normal_equations = _normal_equations(problems, active, orbits)
        better = (normal_equations[:, 6, 6] < best_equations[active, 6, 6]) & (
            orbits.eccentricity < _MAX_ECCENTRICITY
        )
        for kept, trial in zip((*best, best_equations), (*orbits, normal_equations), strict=True):
            kept[active[better]] = trial[better]
    return OrbitFits(best, best_equations[:, :6, :6], best_equations[:, 6, 6])


def state_with_covariance(fits: OrbitFits) -> tuple[Floats, Matrices]:
    """Position and velocity at the epoch, in TEME."""
    orbits = fits.orbits
    r_km, v_km_s, now = orbits.states(orbits.epoch_s, with_j2=False)
    later = orbits.states(orbits.epoch_s + _DIFFERENCE_STEP_S, with_j2=False)[2]
    partials = np.concatenate([now, (later - now) / _DIFFERENCE_STEP_S], axis=-1)
    return np.hstack([r_km, v_km_s]), partials.swapaxes(1, 2) @ _solve(fits.information, partials)


def rotate_about_z(vector: Vectors, angle: Floats) -> Vectors:
    cos, sin, (x, y, z) = np.cos(angle), np.sin(angle), np.moveaxis(vector, -1, 0)
    return np.stack([cos * x - sin * y, sin * x + cos * y, z], axis=-1)


def _frame(x: Vectors, pole: Vectors) -> Matrices:
    y = unit(np.cross(pole, x))
    return np.stack([unit(x), y, np.cross(unit(x), y)], axis=1)


def _solve(information: Matrices, right: Matrices) -> Matrices:
    """With a prior of a radian on each unknown, and a ridge above rounding, so that none is singular."""
    return np.linalg.solve(information + (1.0 + 1e-14 * information) * np.eye(6), right).astype(float)


def _normal_equations(problems: FitProblems, chosen: Ints, orbits: EquinoctialOrbits) -> Matrices:
    """[H | y]' W' W [H | y] plus the prior, 7 x 7 for each chosen problem. H is the Jacobian."""
    groups, rows = problems.groups.take(chosen)
    per_row = problems.lines_of_sight.t_s.shape[1]
    each = orbits.take(np.repeat(groups.owner, per_row))
    points = problems.lines_of_sight[np.repeat(rows, per_row), np.tile(np.arange(per_row), len(rows))]
    r_km, v_km_s, partials = each.states(points.t_s, problems.with_j2)
    sight_km = sight_line_km(r_km, v_km_s, points.observer_km)
    jacobian = points.sky_axes @ partials.swapaxes(1, 2) / norm(sight_km)[:, None, None]
    columns = np.concatenate([jacobian, points.residuals(sight_km)[..., None]], axis=-1)
    by_axis = columns.reshape(len(rows), per_row, 2, 7).swapaxes(1, 2)
    whitened = (problems.whitening[rows] @ by_axis).reshape(len(rows), 2 * per_row, 7)
    prior = np.zeros((len(chosen), 2, 7))
    prior[:, :, 1:3], prior[:, :, 6] = np.eye(2), -orbits.elements[:, 1:3]
    prior /= problems.eccentricity_sigma
    return groups.sum(whitened.swapaxes(1, 2) @ whitened) + prior.swapaxes(1, 2) @ prior
