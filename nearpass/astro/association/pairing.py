"""Pairs of sessions that may show one object, each with an orbit from which to start a fit."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nearpass.astro.arrays import Floats, Ints, Vectors, dot, norm, unit, wrap
from nearpass.astro.association.arcs import Arcs
from nearpass.astro.association.initial_states import BEND_SIGMAS, free_orbits
from nearpass.astro.association.orbit_fit import Orbits, state_with_covariance, turn_about_pole
from nearpass.astro.constants import DAY_S, EARTH_RADIUS_KM, J2, MU_KM3_S2, TWO_PI
from nearpass.astro.orbits.circular import Circle, circular_motion
from nearpass.astro.parallel import chunks

_LONGEST_GAP_S = 3.0 * DAY_S
# A short arc gives the period of an eccentric orbit too poorly to count its revolutions.
_LONGEST_ECCENTRIC_GAP_S = 6.0 * 3600.0
_PARTNERS = 3
_ROWS_A_STEP = 256
_MOST_INTEGRAL_CHI_SQUARE = 25.0


class Pairs(NamedTuple):
    first: Ints
    second: Ints
    guess: Orbits


def round_pairs(arcs: Arcs, session: Ints) -> Pairs:
    """For each of some sessions in order of time, the later ones whose circular orbits are most like its own."""
    t_s, circle = arcs.t_s[session], arcs.circle.take(session)
    log_radius, cos_i = np.log(norm(circle.first_km)), circle.normal[:, 2]
    blur = 4.0 * arcs.normal.sigma[session].max(axis=(1, 2)) / np.maximum(circle.turn, 1e-9)
    found = []
    for one, other in _neighbours(t_s, _LONGEST_GAP_S):
        alike = np.abs(cos_i[other] - cos_i[one]) < 0.05 + blur[one]
        alike &= np.abs(log_radius[other] - log_radius[one]) < 0.1 + blur[one]
        one, other = one[alike], other[alike]
        # An eccentricity shows as a change of the circular radius, and bends plane and phase as much.
        doubt = np.abs(log_radius[other] - log_radius[one]) + blur[one] + blur[other] + 0.002
        earlier, gap_s = circle.take(one), t_s[other] - t_s[one]
        seen_km, pole = _regressed(earlier, circle.take(other), gap_s)
        tilt = norm(pole - earlier.normal) / (0.01 + doubt)
        turn = circular_motion(np.exp(0.5 * (log_radius[one] + log_radius[other]))) * gap_s
        late = np.abs(wrap(_phase(earlier, seen_km) - turn)) / (0.003 + 3.0 * doubt * turn)
        unlikeness = np.where((tilt < 1.0) & (late < 1.0), doubt * (1.0 + tilt + late) * (1.0 + turn), np.inf)
        found.append(_best_partners(one, other, unlikeness))
    first, second = session[np.concatenate(found, axis=1)]
    return Pairs(first, second, _circular_guess(arcs, first, second))


def eccentric_pairs(arcs: Arcs, session: Ints) -> Pairs:
    """Likewise by angular momentum and energy, for pairs of which a track bends enough to give its range."""
    solutions = free_orbits(arcs, session)
    state, covariance = state_with_covariance(solutions)
    r_km, v_km_s = state[:, :3], state[:, 3:]
    integrals = np.column_stack([np.cross(r_km, v_km_s), 0.5 * dot(v_km_s, v_km_s) - MU_KM3_S2 / norm(r_km)])
    partials = np.zeros((len(session), 4, 6))
    partials[:, :3, :3], partials[:, :3, 3:] = (
        np.cross(v_km_s[:, None], np.eye(3)),
        np.cross(np.eye(3), r_km[:, None]),
    )
    partials[:, 3] = np.hstack([MU_KM3_S2 * r_km / norm(r_km)[:, None] ** 3, v_km_s])
    # The integrals are not linear in so uncertain a state, so they are allowed a further 2%.
    slack = 0.02 * np.column_stack([*[norm(integrals[:, :3])] * 3, integrals[:, 3]])
    spread = partials @ covariance @ partials.swapaxes(1, 2) + slack[:, None] ** 2 * np.eye(4)

    bend, found = arcs.bend[session], []
    for one, other in _neighbours(arcs.t_s[session], _LONGEST_ECCENTRIC_GAP_S):
        near = np.maximum(bend[one], bend[other]) > BEND_SIGMAS
        for k in range(4):
            one, other = one[near], other[near]
            variance = spread[one, k, k] + spread[other, k, k]
            near = (integrals[one, k] - integrals[other, k]) ** 2 < _MOST_INTEGRAL_CHI_SQUARE * variance
        one, other = one[near], other[near]
        apart, both = integrals[one] - integrals[other], spread[one] + spread[other]
        chi_square = np.einsum("ni,ni->n", apart, np.linalg.solve(both, apart[..., None])[..., 0])
        unlikeness = chi_square + np.linalg.slogdet(both)[1]
        found.append(
            _best_partners(one, other, np.where(chi_square < _MOST_INTEGRAL_CHI_SQUARE, unlikeness, np.inf))
        )
    one, other = np.concatenate(found, axis=1)
    return Pairs(
        session[one], session[other], solutions.orbits.take(np.where(bend[one] > bend[other], one, other))
    )


def _neighbours(t_s: Floats, longest_gap_s: float) -> Iterator[tuple[Ints, Ints]]:
    """Every earlier and later row within the gap, a few earlier rows at a time."""
    for part in chunks(len(t_s), _ROWS_A_STEP):
        rows = np.arange(part.start, part.stop)
        counts = np.searchsorted(t_s, t_s[rows] + longest_gap_s, "right") - rows - 1
        one = np.repeat(rows, counts)
        yield one, one + 1 + np.arange(len(one)) - np.repeat(np.cumsum(counts) - counts, counts)


def _best_partners(one: Ints, other: Ints, unlikeness: Floats) -> Ints:
    kept = np.flatnonzero(unlikeness < np.inf)
    kept = kept[np.lexsort((unlikeness[kept], one[kept]))]
    kept = kept[np.arange(len(kept)) - np.searchsorted(one[kept], one[kept]) < _PARTNERS]
    return np.stack([one[kept], other[kept]])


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
