"""Initial orbit determination from one tracklet: a state and its covariance.

A short arc does not determine range, so the state is the circular orbit through the normal points. Its
covariance is (H' W H + prior)^-1, for the Jacobian H and weights W of the normal points and a prior sigma of
0.05 on each component of the eccentricity vector. Where the curvature is significant, or no circular orbit
fits, the state is a least-squares fit to all observations, with a prior sigma of 0.5.
"""

from typing import NamedTuple

import numpy as np

from nearpass.astro.arrays import Bools, Floats, Ints, Matrices
from nearpass.astro.association.groups import Groups
from nearpass.astro.association.orbit_fit import (
    EquinoctialOrbits,
    FitProblems,
    OrbitFits,
    fit_orbits,
    state_with_covariance,
)
from nearpass.astro.association.tracklets import Tracklets
from nearpass.astro.orbits.lines_of_sight import LinesOfSight

MIN_CURVATURE_SIGMAS = 5.0
"""Above this significance, a tracklet's curvature determines its range."""

# Nine catalogued objects in ten have an eccentricity below 0.1.
_CIRCULAR_ECCENTRICITY_SIGMA, _FREE_ECCENTRICITY_SIGMA = 0.05, 0.5
_ITERATIONS = 15


class InitialStates(NamedTuple):
    """At the first normal point of each session, in TEME."""

    state: Floats
    covariance: Matrices
    fitted: Bools
    """True for least squares on all observations; false for the circular orbit through the normal points."""


def initial_states(tracklets: Tracklets, session: Ints) -> InitialStates:
    """For sessions with `has_motion`."""
    guess = _circular_guess(tracklets, session)
    pairs = Groups.of_sizes(np.full(len(session), 2))
    ends = tracklets.normal_points[session[pairs.owner, None], np.arange(2 * len(session))[:, None] % 2]
    state, covariance = state_with_covariance(
        fit_orbits(_problems(pairs, ends, _CIRCULAR_ECCENTRICITY_SIGMA), guess, 0)
    )

    fitted = (tracklets.curvature_sigmas[session] > MIN_CURVATURE_SIGMAS) | ~tracklets.circular.keplerian[
        session
    ]
    if fitted.any():
        state[fitted], covariance[fitted] = state_with_covariance(fit_free_orbits(tracklets, session[fitted]))
    return InitialStates(state, covariance, fitted)


def fit_free_orbits(tracklets: Tracklets, session: Ints) -> OrbitFits:
    """Least squares on all observations of each session, with a weak prior on the eccentricity."""
    groups, rows = tracklets.sessions.take(session)
    problems = _problems(groups, tracklets.points[rows[:, None]], _FREE_ECCENTRICITY_SIGMA)
    fits = fit_orbits(problems, _circular_guess(tracklets, session), _ITERATIONS)
    # The covariance is inflated by the reduced chi-square, where that exceeds 1.
    variance_factor = np.maximum(fits.chi_square / np.maximum(2.0 * groups.sizes - 4.0, 2.0), 1.0)
    return fits._replace(information=fits.information / variance_factor[:, None, None])


def _circular_guess(tracklets: Tracklets, session: Ints) -> EquinoctialOrbits:
    return EquinoctialOrbits.circular(
        tracklets.t_s[session], tracklets.circular.first_km[session], tracklets.circular.pole[session]
    )


def _problems(groups: Groups, points: LinesOfSight, eccentricity_sigma: float) -> FitProblems:
    whitening = 1.0 / points.sigma[:, 0, :, None, None]
    return FitProblems(groups, points, whitening, eccentricity_sigma, with_j2=False)
