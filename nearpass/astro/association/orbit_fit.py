"""Thousands of small orbit fits to angles at once, for initial states and for linking.

The unknowns are ln(axis), the eccentricity vector, the mean longitude and two turns of the plane. They have
no singularity, and stay nearly linear over many orbits.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nearpass.astro.arrays import Floats, Ints, Matrices, Vectors, dot, norm, unit
from nearpass.astro.association.groups import Groups
from nearpass.astro.constants import EARTH_RADIUS_KM, J2
from nearpass.astro.earth.angles import sight_line_km
from nearpass.astro.orbits.circular import circular_motion
from nearpass.astro.orbits.kepler import eccentric_anomaly
from nearpass.astro.orbits.sightings import Sightings

_MOST_ECCENTRIC = 0.95
# The direction of perigee must exist for its partial derivative to.
_LEAST_ECCENTRIC = 1e-7
_LONGEST_STEP = 0.3
_MOMENT_S = 0.1
_SETTLED_CHI_SQUARE, _SETTLED_SHARE = 0.05, 0.05


class Orbits(NamedTuple):
    epoch_s: Floats
    frame: Matrices
    """Two axes in the orbit's plane and its pole, in TEME."""
    elements: Floats
    """ln(axis), the eccentricity vector and the mean longitude, on those axes."""

    @classmethod
    def circular(cls, epoch_s: Floats, r_km: Vectors, pole: Vectors) -> "Orbits":
        elements = np.zeros((len(epoch_s), 4))
        elements[:, 0] = np.log(norm(r_km))
        return cls(epoch_s, _frame(r_km, pole), elements)

    def take(self, index: Ints) -> "Orbits":
        return Orbits._make(column[index] for column in self)

    @property
    def eccentricity(self) -> Floats:
        return np.hypot(self.elements[:, 1], self.elements[:, 2])

    def stepped(self, step: Floats) -> "Orbits":
        """By changes of the four elements, and turns about the two axes in the plane."""
        x, y, pole = self.frame.swapaxes(0, 1)
        about_x, about_y = step[:, 4:5], step[:, 5:6]
        frame = _frame(x - about_y * pole, pole + about_y * x - about_x * y)
        return Orbits(self.epoch_s, frame, self.elements + step[:, :4])

    def states(self, t_s: Floats, oblate: bool) -> tuple[Vectors, Vectors, Matrices]:
        """Position, velocity, and the position's partial derivative by each part of a step.

        The motion is Kepler's, with the secular terms of J2 if `oblate`. The derivatives leave those out.
        """
        axis_km, e = (
            np.exp(self.elements[:, 0]),
            np.clip(self.eccentricity, _LEAST_ECCENTRIC, _MOST_ECCENTRIC),
        )
        perigee, root = np.arctan2(self.elements[:, 2], self.elements[:, 1]), np.sqrt(1.0 - e * e)
        motion, cos_i = circular_motion(axis_km), self.frame[:, 2, 2]
        turn = motion * (t_s - self.epoch_s)
        swing = oblate * 0.75 * J2 * (EARTH_RADIUS_KM / (axis_km * root**2)) ** 2 * turn
        mean = self.elements[:, 3] - perigee + turn + swing * root * (3.0 * cos_i**2 - 1.0)
        anomaly = eccentric_anomaly(mean, e)
        cos, sin = np.cos(anomaly), np.sin(anomaly)

        # In the plane, vectors are complex numbers. `lead` is the change of position with the mean longitude.
        towards = np.exp(1j * perigee)
        axes = axis_km * (towards * np.exp(1j * swing * (5.0 * cos_i**2 - 1.0)) if oblate else towards)
        r, lead = axes * (cos - e + 1j * root * sin), axes * (1j * root * cos - sin) / (1.0 - e * cos)
        by_size, by_turn = lead * sin - axes * (1.0 + 1j * e * sin / root), (1j * r - lead) / e
        by_x, by_y = (
            by_size * towards.real - by_turn * towards.imag,
            by_size * towards.imag + by_turn * towards.real,
        )
        flat = np.stack([r, lead * motion, r - 1.5 * turn * lead, by_x, by_y, lead], axis=1)
        local = np.zeros((len(t_s), 8, 3))
        local[:, :6, 0], local[:, :6, 1], local[:, 6, 2], local[:, 7, 2] = (
            flat.real,
            flat.imag,
            r.imag,
            -r.real,
        )
        vectors = local @ (
            turn_about_pole(self.frame, -2.0 * (swing * cos_i)[:, None]) if oblate else self.frame
        )
        return vectors[:, 0], vectors[:, 1], vectors[:, 2:]


@dataclass(frozen=True)
class Problems:
    """Each group of rows is one fit. A row is k sightings whose errors may be correlated."""

    groups: Groups
    sightings: Sightings
    whitening: Floats
    """By row and axis of the sky, the k x k matrix that makes residuals independent, with variance 1."""
    eccentricity_sigma: float
    """The prior on each part of the eccentricity vector, about zero."""
    oblate: bool


class Solutions(NamedTuple):
    orbits: Orbits
    information: Matrices
    chi_square: Floats
    """With the prior's part."""

    def take(self, index: Ints) -> "Solutions":
        return Solutions(self.orbits.take(index), self.information[index], self.chi_square[index])


def fit_orbits(problems: Problems, guess: Orbits, iterations: int) -> Solutions:
    """Gauss-Newton with bounded steps. With no iterations, the information and chi-square at the guess.

    The valley of an angles-only fit is narrow and curved, so steps may climb; the best point is kept.
    """
    active, orbits = np.arange(len(problems.groups)), guess
    squares = _squares(problems, active, orbits)
    best, best_squares = guess.take(active), squares.copy()
    for _ in range(iterations):
        step = _solve(squares[:, :6, :6], squares[:, :6, 6:])[..., 0]
        gain = dot(step, squares[:, :6, 6])
        going = np.flatnonzero(gain > _SETTLED_CHI_SQUARE + _SETTLED_SHARE * squares[:, 6, 6])
        if not len(going):
            break
        step /= np.maximum(np.abs(step).max(axis=1, keepdims=True) / _LONGEST_STEP, 1.0)
        active, orbits = active[going], orbits.take(going).stepped(step[going])
        squares = _squares(problems, active, orbits)
        better = (squares[:, 6, 6] < best_squares[active, 6, 6]) & (orbits.eccentricity < _MOST_ECCENTRIC)
        for kept, trial in zip((*best, best_squares), (*orbits, squares), strict=True):
            kept[active[better]] = trial[better]
    return Solutions(best, best_squares[:, :6, :6], best_squares[:, 6, 6])


def state_with_covariance(solutions: Solutions) -> tuple[Floats, Matrices]:
    """Position and velocity at the epoch, in TEME."""
    orbits = solutions.orbits
    r_km, v_km_s, now = orbits.states(orbits.epoch_s, oblate=False)
    soon = orbits.states(orbits.epoch_s + _MOMENT_S, oblate=False)[2]
    partials = np.concatenate([now, (soon - now) / _MOMENT_S], axis=-1)
    return np.hstack([r_km, v_km_s]), partials.swapaxes(1, 2) @ _solve(solutions.information, partials)


def turn_about_pole(vector: Vectors, angle: Floats) -> Vectors:
    cos, sin, (x, y, z) = np.cos(angle), np.sin(angle), np.moveaxis(vector, -1, 0)
    return np.stack([cos * x - sin * y, sin * x + cos * y, z], axis=-1)


def _frame(x: Vectors, pole: Vectors) -> Matrices:
    y = unit(np.cross(pole, x))
    return np.stack([unit(x), y, np.cross(unit(x), y)], axis=1)


def _solve(information: Matrices, right: Matrices) -> Matrices:
    """With a prior of a radian on each unknown, and a ridge above rounding, so that none is singular."""
    return np.linalg.solve(information + (1.0 + 1e-14 * information) * np.eye(6), right).astype(float)


def _squares(problems: Problems, chosen: Ints, orbits: Orbits) -> Matrices:
    """The normal equations of these problems, with the residual as a seventh column."""
    groups, rows = problems.groups.take(chosen)
    per_row = problems.sightings.t_s.shape[1]
    each = orbits.take(np.repeat(groups.owner, per_row))
    points = problems.sightings[np.repeat(rows, per_row), np.tile(np.arange(per_row), len(rows))]
    r_km, v_km_s, partials = each.states(points.t_s, problems.oblate)
    sight_km = sight_line_km(r_km, v_km_s, points.observer_km)
    effects = points.sky_axes @ partials.swapaxes(1, 2) / norm(sight_km)[:, None, None]
    columns = np.concatenate([effects, points.residuals(sight_km)[..., None]], axis=-1)
    by_axis = columns.reshape(len(rows), per_row, 2, 7).swapaxes(1, 2)
    whitened = (problems.whitening[rows] @ by_axis).reshape(len(rows), 2 * per_row, 7)
    prior = np.zeros((len(chosen), 2, 7))
    prior[:, :, 1:3], prior[:, :, 6] = np.eye(2), -orbits.elements[:, 1:3]
    prior /= problems.eccentricity_sigma
    return groups.sum(whitened.swapaxes(1, 2) @ whitened) + prior.swapaxes(1, 2) @ prior
