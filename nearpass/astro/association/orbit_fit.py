"""Thousands of small orbit fits to angles at once, for initial states and for linking.

The unknowns are equinoctial elements in the frame of a first guess: ln(axis), the eccentricity vector, the
tilt vector and the mean longitude. They have no singularity there, and stay nearly linear over many orbits.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nearpass.astro.arrays import Floats, Ints, Matrices, Vectors, dot, norm, unit, unrotate
from nearpass.astro.association.angles import sight_line_km
from nearpass.astro.association.circular import circular_motion
from nearpass.astro.association.groups import Groups
from nearpass.astro.association.sightings import Sightings
from nearpass.astro.constants import EARTH_RADIUS_KM, J2
from nearpass.astro.orbits.kepler import Kepler, state_from_elements

_STEP = 1e-7
_NUDGES = np.vstack([np.zeros(6), _STEP * np.eye(6)])[:, None]
_MOST_ECCENTRIC = 0.95
_LONGEST_STEP = 0.3
_SETTLED_CHI_SQUARE, _SETTLED_SHARE = 0.05, 0.05


class Orbits(NamedTuple):
    epoch_s: Floats
    frame: Matrices
    """Rows x, y and pole of the first guess, in TEME."""
    elements: Floats

    @classmethod
    def circular(cls, epoch_s: Floats, r_km: Vectors, pole: Vectors) -> "Orbits":
        elements = np.zeros((len(epoch_s), 6))
        elements[:, 0] = np.log(norm(r_km))
        ahead = unit(np.cross(pole, r_km))
        return cls(epoch_s, np.stack([unit(r_km), ahead, np.cross(unit(r_km), ahead)], axis=1), elements)

    def take(self, index: Ints) -> "Orbits":
        return Orbits._make(column[index] for column in self)

    @property
    def eccentricity(self) -> Floats:
        return np.hypot(self.elements[..., 1], self.elements[..., 2])

    def states(self, t_s: Floats, oblate: bool) -> tuple[Vectors, Vectors]:
        """Kepler motion, with the secular terms of J2 if `oblate`."""
        log_axis, ex, ey, tilt_x, tilt_y, longitude = np.moveaxis(self.elements, -1, 0)
        axis_km, e = np.exp(log_axis), np.minimum(self.eccentricity, _MOST_ECCENTRIC)
        tilt, node, perigee = np.hypot(tilt_x, tilt_y), np.arctan2(tilt_y, tilt_x), np.arctan2(ey, ex)
        turn = circular_motion(axis_km) * (t_s - self.epoch_s)
        cos_i = (
            self.frame[:, 0, 2] * tilt_y - self.frame[:, 1, 2] * tilt_x + self.frame[:, 2, 2] * np.cos(tilt)
        )
        swing = oblate * 0.75 * J2 * (EARTH_RADIUS_KM / (axis_km * (1.0 - e * e))) ** 2 * turn
        anomaly = longitude - perigee + turn + swing * np.sqrt(1.0 - e * e) * (3.0 * cos_i**2 - 1.0)
        local = state_from_elements(
            Kepler(axis_km, e, tilt, node, perigee - node + swing * (5.0 * cos_i**2 - 1.0), anomaly)
        )
        r_km, v_km_s = (unrotate(self.frame, vector) for vector in local)
        if oblate:
            r_km, v_km_s = (turn_about_pole(vector, -2.0 * swing * cos_i) for vector in (r_km, v_km_s))
        return r_km, v_km_s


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


def fit_orbits(problems: Problems, guess: Orbits, iterations: int) -> Solutions:
    """Gauss-Newton with bounded steps. With no iterations, the information and chi-square at the guess.

    The valley of an angles-only fit is narrow and curved, so steps may climb; the best point is kept.
    """
    best_elements = guess.elements.copy()
    active, orbits = np.arange(len(problems.groups)), guess
    squares = _squares(problems, active, orbits)
    best_squares = squares.copy()
    for _ in range(iterations):
        step = np.linalg.solve(squares[:, :6, :6] + np.eye(6), squares[:, :6, 6:])[..., 0].astype(float)
        gain = dot(step, squares[:, :6, 6])
        going = np.flatnonzero(gain > _SETTLED_CHI_SQUARE + _SETTLED_SHARE * squares[:, 6, 6])
        if not len(going):
            break
        step /= np.maximum(np.abs(step).max(axis=1, keepdims=True) / _LONGEST_STEP, 1.0)
        active, orbits = active[going], orbits._replace(elements=orbits.elements + step).take(going)
        squares = _squares(problems, active, orbits)
        better = (squares[:, 6, 6] < best_squares[active, 6, 6]) & (orbits.eccentricity < _MOST_ECCENTRIC)
        best_elements[active[better]], best_squares[active[better]] = orbits.elements[better], squares[better]
    return Solutions(guess._replace(elements=best_elements), best_squares[:, :6, :6], best_squares[:, 6, 6])


def state_with_covariance(solutions: Solutions) -> tuple[Floats, Matrices]:
    """Position and velocity at the epoch, in TEME."""
    orbits = solutions.orbits
    nudged = orbits._replace(elements=orbits.elements + _NUDGES)
    states = np.concatenate(nudged.states(orbits.epoch_s, oblate=False), axis=-1)
    partials = ((states[1:] - states[0]) / _STEP).transpose(1, 2, 0)
    return states[0], partials @ np.linalg.solve(solutions.information + np.eye(6), partials.swapaxes(1, 2))


def turn_about_pole(vector: Vectors, angle: Floats) -> Vectors:
    cos, sin, (x, y, z) = np.cos(angle), np.sin(angle), np.moveaxis(vector, -1, 0)
    return np.stack([cos * x - sin * y, sin * x + cos * y, z], axis=-1)


def _squares(problems: Problems, chosen: Ints, orbits: Orbits) -> Matrices:
    """The normal equations of these problems, with the residual as a seventh column."""
    groups, rows = problems.groups.take(chosen)
    per_row = problems.sightings.t_s.shape[1]
    each = orbits.take(np.repeat(groups.owner, per_row))
    points = problems.sightings[np.repeat(rows, per_row), np.tile(np.arange(per_row), len(rows))]
    r_km, v_km_s = each._replace(elements=each.elements + _NUDGES).states(points.t_s, problems.oblate)
    residuals = points.residuals(sight_line_km(r_km, v_km_s, points.observer_km))
    columns = np.concatenate([(residuals[0] - residuals[1:]) / _STEP, residuals[:1]])
    by_axis = columns.reshape(7, len(rows), per_row, 2).transpose(1, 3, 2, 0)
    whitened = (problems.whitening[rows] @ by_axis).reshape(len(rows), 2 * per_row, 7)
    prior = np.zeros((len(chosen), 2, 7))
    prior[:, :, 1:3], prior[:, :, 6] = np.eye(2), -orbits.elements[:, 1:3]
    prior /= problems.eccentricity_sigma
    return groups.sum(whitened.swapaxes(1, 2) @ whitened) + prior.swapaxes(1, 2) @ prior
