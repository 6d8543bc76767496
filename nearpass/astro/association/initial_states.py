"""Each session's own orbit, with a covariance."""

from typing import NamedTuple

import numpy as np

from nearpass.astro.arrays import Bools, Floats, Ints, Matrices
from nearpass.astro.association.arcs import Arcs
from nearpass.astro.association.groups import Groups
from nearpass.astro.association.orbit_fit import Orbits, Problems, fit_orbits, state_with_covariance
from nearpass.astro.association.sightings import Sightings

_BEND_SIGMAS = 5.0
# Nine catalogued objects in ten have an eccentricity below 0.1.
_CIRCULAR_SIGMA, _FREE_SIGMA = 0.05, 0.5
_ITERATIONS = 15


class InitialStates(NamedTuple):
    """At the first normal point of each session, in TEME."""

    state: Floats
    covariance: Matrices
    fitted: Bools
    """True for least squares on all observations; false for the circular orbit through the normal points."""


def initial_states(arcs: Arcs, session: Ints) -> InitialStates:
    """For sessions that move."""
    circle = arcs.circle.take(session)
    circular = Orbits.circular(arcs.t_s[session], circle.first_km, circle.normal)
    pairs = Groups.of_sizes(np.full(len(session), 2))
    ends = arcs.normal[session[pairs.owner, None], np.arange(2 * len(session))[:, None] % 2]
    state, covariance = state_with_covariance(
        fit_orbits(_problems(pairs, ends, _CIRCULAR_SIGMA), circular, 0)
    )

    fitted = (arcs.bend[session] > _BEND_SIGMAS) | ~circle.orbital
    if fitted.any():
        groups, rows = arcs.sessions.take(session[fitted])
        problems = _problems(groups, arcs.points[rows[:, None]], _FREE_SIGMA)
        solutions = fit_orbits(problems, circular.take(np.flatnonzero(fitted)), _ITERATIONS)
        state[fitted], covariance[fitted] = state_with_covariance(solutions)
        # A fit that has not come down to the noise is that much less sure.
        misfit = solutions.chi_square / np.maximum(2.0 * groups.sizes - 4.0, 2.0)
        covariance[fitted] *= np.maximum(misfit, 1.0)[:, None, None]
    return InitialStates(state, covariance, fitted)


def _problems(groups: Groups, points: Sightings, eccentricity_sigma: float) -> Problems:
    whitening = 1.0 / points.sigma[:, 0, :, None, None]
    return Problems(groups, points, whitening, eccentricity_sigma, oblate=False)
