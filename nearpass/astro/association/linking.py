"""Links unmatched tracklets into candidate new objects: groups that one orbit fits.

Each pair from `pairing` is fitted, and kept if chi^2 + 2 ln(1 + (e / 0.003)^2) < 20 for the eccentricity e.
Groups then merge greedily, cheapest pair first. A group of k tracklets has dof = 4 k - 6, and is accepted if
one orbit fits it with chi^2 < dof + 4 sqrt(2 dof) + 4.
"""

from typing import NamedTuple

import numpy as np

from nearpass.astro.arrays import Floats, Ints, Vectors, norm
from nearpass.astro.association.groups import Groups, concatenate_rows
from nearpass.astro.association.initial_states import MIN_CURVATURE_SIGMAS
from nearpass.astro.association.orbit_fit import EquinoctialOrbits, FitProblems, OrbitFits, fit_orbits
from nearpass.astro.association.pairing import LinkCandidates, circular_pairs, eccentric_pairs
from nearpass.astro.association.tracklets import Tracklets
from nearpass.astro.constants import DAY_S, EARTH_RADIUS_KM, J2
from nearpass.astro.parallel import chunks, thread_map

_ITERATIONS = 12
_FITS_A_TASK = 500
_ECCENTRICITY_SIGMA = 0.3
# Two tracklets leave two degrees of freedom, so a free eccentricity can join different objects. Most orbits are
# near-circular, so eccentricity is penalised; significant curvature caps the penalty.
_CIRCULAR_ECCENTRICITY = 0.003
_MAX_COST, _MAX_ECCENTRICITY_PENALTY = 20.0, 12.0
# Position error from the Moon and the Sun, which the fit omits, as a fraction of the radius.
_THIRD_BODY_FRACTION = 2e-5


class NewObject(NamedTuple):
    sessions: list[int]
    """In order of time."""
    r_km: Vectors
    v_km_s: Vectors
    reduced_chi_square: float


class _Links(NamedTuple):
    first: Ints
    second: Ints
    fits: OrbitFits
    cost: Floats


def link(tracklets: Tracklets, session: Ints) -> list[NewObject]:
    """The new objects among sessions with `has_motion`."""
    session = session[np.argsort(tracklets.t_s[session], kind="stable")]
    if len(session) < 2:
        return []
    links = _test_pairs(tracklets, circular_pairs(tracklets, session))
    if len(alone := session[~np.isin(session, [links.first, links.second])]) > 1:
        links = concatenate_rows([links, _test_pairs(tracklets, eccentric_pairs(tracklets, alone))])
    first, second, pairs, cost = links
    waiting = np.argsort(cost).tolist()

    groups: dict[int, tuple[list[int], OrbitFits]] = {}
    while waiting:
        # Each round tries one merger for each group, so that all of its fits can run together.
        busy: set[int] = set()
        mergers, guesses, later = [], [], []
        for pair in waiting:
            own = pairs.take(np.array([pair]))
            ends = [groups.get(end, ([end], own)) for end in (int(first[pair]), int(second[pair]))]
            (one, _), (other, _) = ends
            if one[0] in busy or other[0] in busy:
                later.append(pair)
            elif one[0] != other[0]:
                busy.update((one[0], other[0]))
                mergers.append(sorted(one + other, key=lambda member: tracklets.t_s[member]))
                guesses.append(max(ends, key=lambda end: len(end[0]))[1].orbits)
        waiting = later
        if mergers:
            fits = _fit(tracklets, mergers, concatenate_rows(guesses))
            for index, members in enumerate(mergers):
                if fits.chi_square[index] < _max_chi_square(len(members)):
                    groups.update(dict.fromkeys(members, (members, fits.take(np.array([index])))))
    return [_new_object(members, fit) for member, (members, fit) in groups.items() if member == members[0]]


def _test_pairs(tracklets: Tracklets, pairs: LinkCandidates) -> _Links:
    fits = _fit(tracklets, np.stack([pairs.first, pairs.second], axis=1).tolist(), pairs.guess)
    eccentricity_penalty = 2.0 * np.log1p((fits.orbits.eccentricity / _CIRCULAR_ECCENTRICITY) ** 2)
    curved = (
        np.maximum(tracklets.curvature_sigmas[pairs.first], tracklets.curvature_sigmas[pairs.second])
        > MIN_CURVATURE_SIGMAS
    )
    cost = fits.chi_square + np.where(
        curved, np.minimum(eccentricity_penalty, _MAX_ECCENTRICITY_PENALTY), eccentricity_penalty
    )
    good = np.flatnonzero(cost < _MAX_COST)
    return _Links(pairs.first[good], pairs.second[good], fits.take(good), cost[good])


def _max_chi_square(sessions: int) -> float:
    """Exceeded by about one true group in a thousand."""
    dof = 4 * sessions - 6
    return dof + 4.0 * (2.0 * dof) ** 0.5 + 4.0


def _new_object(members: list[int], fit: OrbitFits) -> NewObject:
    r_km, v_km_s, _ = fit.orbits.states(fit.orbits.epoch_s, with_j2=False)
    return NewObject(members, r_km[0], v_km_s[0], fit.chi_square[0] / (4 * len(members) - 6))


def _fit(tracklets: Tracklets, members: list[list[int]], guess: EquinoctialOrbits) -> OrbitFits:
    def work(part: slice) -> OrbitFits:
        return fit_orbits(
            _problems(tracklets, members[part]), guess.take(np.arange(part.start, part.stop)), _ITERATIONS
        )

    return concatenate_rows(thread_map(work, chunks(len(members), _FITS_A_TASK)))


def _problems(tracklets: Tracklets, members: list[list[int]]) -> FitProblems:
    """Whitened as the sum and the difference of the normal points, each with noise and force-model error."""
    groups = Groups.of_sizes(np.array([len(group) for group in members], np.int64))
    session = np.array([member for group in members for member in group], np.int64)
    normal_points, r_km = tracklets.normal_points[session], tracklets.circular.first_km[session]
    radius_km, t_s = norm(r_km), tracklets.t_s[session]
    days = (t_s[groups.offsets[1:] - 1] - t_s[groups.starts])[groups.owner] / DAY_S
    model_km = J2 * EARTH_RADIUS_KM**3 / radius_km**2 + _THIRD_BODY_FRACTION * radius_km * (1.0 + days)
    model = (model_km / norm(r_km - normal_points.observer_km[:, 0]))[:, None]
    noise = np.hypot(normal_points.sigma[:, 0], normal_points.sigma[:, 1])
    sigmas = (
        np.hypot(noise, 2.0 * model),
        np.hypot(noise, 2.0 * model * tracklets.circular.transfer_angle[session, None]),
    )
    whitening = np.array([[1.0, 1.0], [-1.0, 1.0]]) / np.stack(sigmas, axis=-1)[..., None]
    return FitProblems(groups, normal_points, whitening, _ECCENTRICITY_SIGMA, with_j2=True)
