"""Each session's own orbit, with a covariance."""

from typing import NamedTuple

import numpy as np

from nearpass.astro.arrays import Bools, Floats, Ints, Matrices
from nearpass.astro.association.arcs import Arcs
from nearpass.astro.association.groups import Groups
from nearpass.astro.association.orbit_fit import (
    Orbits,
    Problems,
    Solutions,
    fit_orbits,
    state_with_covariance,
)
from nearpass.astro.orbits.sightings import Sightings

BEND_SIGMAS = 5.0
"""A track that bends this far from the circular orbit's gives its own range."""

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
    circular = _circular(arcs, session)
    pairs = Groups.of_sizes(np.full(len(session), 2))
    ends = arcs.normal[session[pairs.owner, None], np.arange(2 * len(session))[:, None] % 2]
    state, covariance = state_with_covariance(
        fit_orbits(_problems(pairs, ends, _CIRCULAR_SIGMA), circular, 0)
    )

    fitted = (arcs.bend[session] > BEND_SIGMAS) | ~arcs.circle.orbital[session]
    if fitted.any():
        state[fitted], covariance[fitted] = state_with_covariance(free_orbits(arcs, session[fitted]))
    return InitialStates(state, covariance, fitted)


def free_orbits(arcs: Arcs, session: Ints) -> Solutions:
    """Least squares on all observations of each session, with hardly a prior on the eccentricity."""
    groups, rows = arcs.sessions.take(session)
    problems = _problems(groups, arcs.points[rows[:, None]], _FREE_SIGMA)
    solutions = fit_orbits(problems, _circular(arcs, session), _ITERATIONS)
    # A fit that has not come down to the noise is that much less sure.
    misfit = np.maximum(solutions.chi_square / np.maximum(2.0 * groups.sizes - 4.0, 2.0), 1.0)
    return solutions._replace(information=solutions.information / misfit[:, None, None])


def _circular(arcs: Arcs, session: Ints) -> Orbits:
    return Orbits.circular(arcs.t_s[session], arcs.circle.first_km[session], arcs.circle.normal[session])


def _problems(groups: Groups, points: Sightings, eccentricity_sigma: float) -> Problems:
    whitening = 1.0 / points.sigma[:, 0, :, None, None]
    return Problems(groups, points, whitening, eccentricity_sigma, oblate=False)
