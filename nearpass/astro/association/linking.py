"""Linking of sessions that match nothing into candidate new objects: groups that one orbit fits."""

from typing import NamedTuple

import numpy as np

from nearpass.astro.arrays import Floats, Ints, Vectors, norm
from nearpass.astro.association.arcs import Arcs
from nearpass.astro.association.groups import Groups, joined
from nearpass.astro.association.initial_states import BEND_SIGMAS
from nearpass.astro.association.orbit_fit import Orbits, Problems, Solutions, fit_orbits
from nearpass.astro.association.pairing import Pairs, eccentric_pairs, round_pairs
from nearpass.astro.constants import DAY_S, EARTH_RADIUS_KM, J2
from nearpass.astro.parallel import chunks, thread_map

_ITERATIONS = 12
_FITS_A_TASK = 500
_ECCENTRICITY_SIGMA = 0.3
# Two sessions leave two degrees of freedom, so a free eccentricity can join strangers. Most objects have
# a round orbit, and a pair that needs an eccentric one must fit that much better, unless its tracks bend.
_ROUND = 0.003
_MOST_COST, _MOST_ECCENTRIC_COST = 20.0, 12.0
# The Moon and the Sun, which the fit leaves out, as a share of the radius.
_THIRD_BODY_SHARE = 2e-5


class NewObject(NamedTuple):
    sessions: list[int]
    """In order of time."""
    r_km: Vectors
    v_km_s: Vectors
    reduced_chi_square: float


class _Links(NamedTuple):
    first: Ints
    second: Ints
    fits: Solutions
    cost: Floats


def link(arcs: Arcs, session: Ints) -> list[NewObject]:
    """Among sessions that move. Groups grow from the best pair, and one orbit must fit all of a group."""
    session = session[np.argsort(arcs.t_s[session], kind="stable")]
    if len(session) < 2:
        return []
    links = _test_pairs(arcs, round_pairs(arcs, session))
    if len(alone := session[~np.isin(session, [links.first, links.second])]) > 1:
        links = joined([links, _test_pairs(arcs, eccentric_pairs(arcs, alone))])
    first, second, pairs, cost = links
    waiting = np.argsort(cost).tolist()

    groups: dict[int, tuple[list[int], Solutions]] = {}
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
                mergers.append(sorted(one + other, key=lambda member: arcs.t_s[member]))
                guesses.append(max(ends, key=lambda end: len(end[0]))[1].orbits)
        waiting = later
        if mergers:
            fits = _fit(arcs, mergers, joined(guesses))
            for index, members in enumerate(mergers):
                if fits.chi_square[index] < _most_chi_square(len(members)):
                    groups.update(dict.fromkeys(members, (members, fits.take(np.array([index])))))
    return [_describe(members, fit) for member, (members, fit) in groups.items() if member == members[0]]


def _test_pairs(arcs: Arcs, pairs: Pairs) -> _Links:
    fits = _fit(arcs, np.stack([pairs.first, pairs.second], axis=1).tolist(), pairs.guess)
    oddness = 2.0 * np.log1p((fits.orbits.eccentricity / _ROUND) ** 2)
    bent = np.maximum(arcs.bend[pairs.first], arcs.bend[pairs.second]) > BEND_SIGMAS
    cost = fits.chi_square + np.where(bent, np.minimum(oddness, _MOST_ECCENTRIC_COST), oddness)
    good = np.flatnonzero(cost < _MOST_COST)
    return _Links(pairs.first[good], pairs.second[good], fits.take(good), cost[good])


def _most_chi_square(sessions: int) -> float:
    """Exceeded by about one true group in a thousand."""
    dof = 4 * sessions - 6
    return dof + 4.0 * (2.0 * dof) ** 0.5 + 4.0


def _describe(members: list[int], fit: Solutions) -> NewObject:
    r_km, v_km_s, _ = fit.orbits.states(fit.orbits.epoch_s, oblate=False)
    return NewObject(members, r_km[0], v_km_s[0], fit.chi_square[0] / (4 * len(members) - 6))


def _fit(arcs: Arcs, members: list[list[int]], guess: Orbits) -> Solutions:
    def work(part: slice) -> Solutions:
        return fit_orbits(
            _problems(arcs, members[part]), guess.take(np.arange(part.start, part.stop)), _ITERATIONS
        )

    return joined(thread_map(work, chunks(len(members), _FITS_A_TASK)))


def _problems(arcs: Arcs, members: list[list[int]]) -> Problems:
    """Each session as the mean and the difference of its normal points, with what the fit's orbit leaves out."""
    groups = Groups.of_sizes(np.array([len(group) for group in members], np.int64))
    session = np.array([member for group in members for member in group], np.int64)
    normal, r_km = arcs.normal[session], arcs.circle.first_km[session]
    radius_km, t_s = norm(r_km), arcs.t_s[session]
    days = (t_s[groups.offsets[1:] - 1] - t_s[groups.starts])[groups.owner] / DAY_S
    model_km = J2 * EARTH_RADIUS_KM**3 / radius_km**2 + _THIRD_BODY_SHARE * radius_km * (1.0 + days)
    model = (model_km / norm(r_km - normal.observer_km[:, 0]))[:, None]
    noise = np.hypot(normal.sigma[:, 0], normal.sigma[:, 1])
    sigmas = np.hypot(noise, 2.0 * model), np.hypot(noise, 2.0 * model * arcs.circle.turn[session, None])
    whitening = np.array([[1.0, 1.0], [-1.0, 1.0]]) / np.stack(sigmas, axis=-1)[..., None]
    return Problems(groups, normal, whitening, _ECCENTRICITY_SIGMA, oblate=True)
