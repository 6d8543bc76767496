"""Linking of sessions that match nothing into candidate new objects: groups that one orbit fits."""

from typing import NamedTuple

import numpy as np

from nearpass.astro.arrays import Floats, Ints, Vectors, dot, norm, unit, wrap
from nearpass.astro.association.arcs import Arcs
from nearpass.astro.association.circular import Circle, circular_motion
from nearpass.astro.association.groups import Groups, joined
from nearpass.astro.association.orbit_fit import Orbits, Problems, Solutions, fit_orbits, turn_about_pole
from nearpass.astro.constants import DAY_S, EARTH_RADIUS_KM, J2, TWO_PI
from nearpass.astro.parallel import chunks, thread_map

LONGEST_GAP_S = 3.0 * DAY_S

_PARTNERS = 4
_ITERATIONS = 8
_FITS_A_TASK = 500
_ECCENTRICITY_SIGMA = 0.3
# Two sessions leave two degrees of freedom, so a free eccentricity can join strangers. Most objects have
# a round orbit, and a pair that needs an eccentric one must fit that much better.
_ROUND = 0.003
_MOST_COST = 22.0
# The Moon and the Sun, which the fit leaves out, as a share of the radius.
_THIRD_BODY_SHARE = 2e-5


class NewObject(NamedTuple):
    sessions: list[int]
    """In order of time."""
    epoch_s: float
    r_km: Vectors
    v_km_s: Vectors
    reduced_chi_square: float


def link(arcs: Arcs, session: Ints) -> list[NewObject]:
    """Among sessions that move. Groups grow from the best pair, and one orbit must fit all of a group."""
    session = session[np.argsort(arcs.t_s[session], kind="stable")]
    first, second = _likely_pairs(arcs, session)
    if not len(first):
        return []
    pairs = _fit(arcs, np.stack([first, second], axis=1).tolist(), _circular_guess(arcs, first, second))
    cost = pairs.chi_square + 2.0 * np.log1p((pairs.orbits.eccentricity / _ROUND) ** 2)
    waiting = np.argsort(cost)[: np.count_nonzero(cost < _MOST_COST)].tolist()

    groups: dict[int, tuple[list[int], Solutions]] = {}
    while waiting:
        # Each round tries one merger for each group, so that all of its fits can run together.
        busy: set[int] = set()
        mergers, guesses, later = [], [], []
        for pair in waiting:
            own = _one(pairs, pair)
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
                    groups.update(dict.fromkeys(members, (members, _one(fits, index))))
    return [_describe(members, fit) for member, (members, fit) in groups.items() if member == members[0]]


def _one(solutions: Solutions, index: int) -> Solutions:
    row = np.array([index])
    return Solutions(solutions.orbits.take(row), solutions.information[row], solutions.chi_square[row])


def _most_chi_square(sessions: int) -> float:
    """Exceeded by about one true group in a thousand."""
    dof = 4 * sessions - 6
    return dof + 4.0 * (2.0 * dof) ** 0.5 + 4.0


def _describe(members: list[int], fit: Solutions) -> NewObject:
    r_km, v_km_s = fit.orbits.states(fit.orbits.epoch_s, oblate=False)
    return NewObject(
        members, fit.orbits.epoch_s[0], r_km[0], v_km_s[0], fit.chi_square[0] / (4 * len(members) - 6)
    )


def _likely_pairs(arcs: Arcs, session: Ints) -> tuple[Ints, Ints]:
    """For each session, the few later ones whose circular orbits are most like its own."""
    t_s, circle = arcs.t_s[session], arcs.circle.take(session)
    log_radius = np.log(norm(circle.first_km))
    blur = 4.0 * arcs.normal.sigma[session].max(axis=(1, 2)) / np.maximum(circle.turn, 1e-9)
    firsts, seconds = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)]
    for part in chunks(len(session), 256) if len(session) else []:
        rows = np.arange(part.start, part.stop)
        later = np.arange(part.start, np.searchsorted(t_s, t_s[rows[-1]] + LONGEST_GAP_S, "right"))
        gap_s = t_s[later] - t_s[rows, None]
        alike = np.abs(log_radius[later] - log_radius[rows, None]) < 0.2 + blur[rows, None]
        alike &= np.abs(circle.normal[later, 2] - circle.normal[rows, 2, None]) < 0.1 + blur[rows, None]
        row, column = np.nonzero(alike & (later > rows[:, None]) & (gap_s <= LONGEST_GAP_S))
        one, other, gap_s = rows[row], later[column], gap_s[row, column]

        # An eccentricity shows as a change of the circular radius, and bends plane and phase as much.
        doubt = np.abs(log_radius[other] - log_radius[one]) + blur[one] + blur[other] + 0.002
        earlier = circle.take(one)
        seen_km, pole = _regressed(earlier, circle.take(other), gap_s)
        tilt = norm(pole - earlier.normal) / (0.01 + doubt)
        turn = circular_motion(np.exp(0.5 * (log_radius[one] + log_radius[other]))) * gap_s
        late = np.abs(wrap(_phase(earlier, seen_km) - turn)) / (0.003 + 3.0 * doubt * turn)
        near = np.flatnonzero((tilt < 1.0) & (late < 1.0))
        near = near[np.lexsort(((doubt * (1.0 + tilt + late) * (1.0 + turn))[near], one[near]))]
        near = near[np.arange(len(near)) - np.searchsorted(one[near], one[near]) < _PARTNERS]
        firsts.append(session[one[near]])
        seconds.append(session[other[near]])
    return np.concatenate(firsts), np.concatenate(seconds)


def _regressed(first: Circle, second: Circle, gap_s: Floats) -> tuple[Vectors, Vectors]:
    """The second's position and pole, turned back by what J2 has done to the first's node since."""
    radius_km = norm(first.first_km)
    back = (
        1.5
        * J2
        * (EARTH_RADIUS_KM / radius_km) ** 2
        * first.normal[:, 2]
        * circular_motion(radius_km)
        * gap_s
    )
    return turn_about_pole(second.first_km, back), turn_about_pole(second.normal, back)


def _phase(first: Circle, r_km: Vectors) -> Floats:
    return np.arctan2(dot(np.cross(first.first_km, r_km), first.normal), dot(first.first_km, r_km))


def _circular_guess(arcs: Arcs, first: Ints, second: Ints) -> Orbits:
    """The first session's circle, at the radius that brings it to the second on time."""
    one, other, gap_s = arcs.circle.take(first), arcs.circle.take(second), arcs.t_s[second] - arcs.t_s[first]
    radius_km = np.sqrt(norm(one.first_km) * norm(other.first_km))
    turn = circular_motion(radius_km) * gap_s
    late = wrap(_phase(one, _regressed(one, other, gap_s)[0]) - turn)
    radius_km *= (1.0 + late / np.maximum(turn, TWO_PI)) ** (-2.0 / 3.0)
    return Orbits.circular(arcs.t_s[first], unit(one.first_km) * radius_km[:, None], one.normal)


def _fit(arcs: Arcs, members: list[list[int]], guess: Orbits) -> Solutions:
    def work(part: slice) -> Solutions:
        return fit_orbits(
            _problems(arcs, members[part]), guess.take(np.arange(part.start, part.stop)), _ITERATIONS
        )

    return joined(thread_map(work, chunks(len(members), _FITS_A_TASK)))


def _problems(arcs: Arcs, members: list[list[int]]) -> Problems:
    """Each session as the mean and the difference of its normal points, with what the fit's orbit leaves out."""
    groups = Groups.of_sizes(np.array([len(group) for group in members]))
    session = np.concatenate(members)
    normal, r_km = arcs.normal[session], arcs.circle.first_km[session]
    radius_km, t_s = norm(r_km), arcs.t_s[session]
    days = (t_s[groups.offsets[1:] - 1] - t_s[groups.starts])[groups.owner] / DAY_S
    model_km = J2 * EARTH_RADIUS_KM**3 / radius_km**2 + _THIRD_BODY_SHARE * radius_km * (1.0 + days)
    model = (model_km / norm(r_km - normal.observer_km[:, 0]))[:, None]
    noise = np.hypot(normal.sigma[:, 0], normal.sigma[:, 1])
    sigmas = np.hypot(noise, 2.0 * model), np.hypot(noise, 2.0 * model * arcs.circle.turn[session, None])
    whitening = np.array([[1.0, 1.0], [-1.0, 1.0]]) / np.stack(sigmas, axis=-1)[..., None]
    return Problems(groups, normal, whitening, _ECCENTRICITY_SIGMA, oblate=True)
