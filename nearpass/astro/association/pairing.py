"""Pairs of tracklets that may be of one object, each with an initial guess for the orbit fit.

Fitting every pair would cost too much, so each tracklet keeps its three nearest later partners. Near-circular
orbits are compared by radius, plane and phase, allowing for nodal regression. Eccentric ones are compared by
the Keplerian integrals I = (r x v, v^2 / 2 - mu / |r|), with the gate dI' (C1 + C2)^-1 dI < 25, where C1 and C2
are the covariances of I from each tracklet's own fit.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nearpass.astro.arrays import Floats, Ints, Vectors, dot, norm, unit, wrap
from nearpass.astro.association.initial_states import MIN_CURVATURE_SIGMAS, fit_free_orbits
from nearpass.astro.association.orbit_fit import EquinoctialOrbits, rotate_about_z, state_with_covariance
from nearpass.astro.association.tracklets import Tracklets
from nearpass.astro.constants import DAY_S, EARTH_RADIUS_KM, J2, MU_KM3_S2, TWO_PI
from nearpass.astro.orbits.circular import CircularOrbit, circular_mean_motion
from nearpass.astro.parallel import chunks

_MAX_GAP_S = 3.0 * DAY_S
# A short arc gives the period of an eccentric orbit too poorly to count its revolutions.
_MAX_ECCENTRIC_GAP_S = 6.0 * 3600.0
_MAX_PARTNERS = 3
_ROWS_A_STEP = 256
_MAX_INTEGRAL_CHI_SQUARE = 25.0


class LinkCandidates(NamedTuple):
    first: Ints
    second: Ints
    guess: EquinoctialOrbits


def circular_pairs(tracklets: Tracklets, session: Ints) -> LinkCandidates:
    """For sessions in order of time: each with the later ones whose circular orbits are nearest its own."""
    t_s, circular = tracklets.t_s[session], tracklets.circular.take(session)
    log_radius, cos_i = np.log(norm(circular.first_km)), circular.pole[:, 2]
    noise_margin = (
        4.0
        * tracklets.normal_points.sigma[session].max(axis=(1, 2))
        / np.maximum(circular.transfer_angle, 1e-9)
    )
    found = []
    for one, other in _neighbours(t_s, _MAX_GAP_S):
        alike = np.abs(cos_i[other] - cos_i[one]) < 0.05 + noise_margin[one]
        alike &= np.abs(log_radius[other] - log_radius[one]) < 0.1 + noise_margin[one]
        one, other = one[alike], other[alike]
        # Eccentricity shows as a change of the circular radius, and biases plane and phase by a like amount.
        tolerance = (
            np.abs(log_radius[other] - log_radius[one]) + noise_margin[one] + noise_margin[other] + 0.002
        )
        earlier, gap_s = circular.take(one), t_s[other] - t_s[one]
        seen_km, pole = _undo_nodal_regression(earlier, circular.take(other), gap_s)
        plane_error = norm(pole - earlier.pole) / (0.01 + tolerance)
        angle = circular_mean_motion(np.exp(0.5 * (log_radius[one] + log_radius[other]))) * gap_s
        phase_error = np.abs(wrap(_phase(earlier, seen_km) - angle)) / (0.003 + 3.0 * tolerance * angle)
        distance = np.where(
            (plane_error < 1.0) & (phase_error < 1.0),
            tolerance * (1.0 + plane_error + phase_error) * (1.0 + angle),
            np.inf,
        )
        found.append(_best_partners(one, other, distance))
    first, second = session[np.concatenate(found, axis=1)]
    return LinkCandidates(first, second, _circular_guess(tracklets, first, second))


def eccentric_pairs(tracklets: Tracklets, session: Ints) -> LinkCandidates:
    """Pairs by angular momentum and energy. One tracklet of each must have significant curvature."""
    fits = fit_free_orbits(tracklets, session)
    state, covariance = state_with_covariance(fits)
    r_km, v_km_s = state[:, :3], state[:, 3:]
    integrals = np.column_stack([np.cross(r_km, v_km_s), 0.5 * dot(v_km_s, v_km_s) - MU_KM3_S2 / norm(r_km)])
    jacobian = np.zeros((len(session), 4, 6))
    jacobian[:, :3, :3], jacobian[:, :3, 3:] = (
        np.cross(v_km_s[:, None], np.eye(3)),
        np.cross(np.eye(3), r_km[:, None]),
    )
    jacobian[:, 3] = np.hstack([MU_KM3_S2 * r_km / norm(r_km)[:, None] ** 3, v_km_s])
    # The integrals are not linear in so uncertain a state, so they are allowed a further 2%.
    model_sigma = 0.02 * np.column_stack([*[norm(integrals[:, :3])] * 3, integrals[:, 3]])
    integral_covariance = jacobian @ covariance @ jacobian.swapaxes(1, 2) + model_sigma[
        :, None
    ] ** 2 * np.eye(4)

    curvature_sigmas, found = tracklets.curvature_sigmas[session], []
    for one, other in _neighbours(tracklets.t_s[session], _MAX_ECCENTRIC_GAP_S):
        near = np.maximum(curvature_sigmas[one], curvature_sigmas[other]) > MIN_CURVATURE_SIGMAS
        for k in range(4):
            one, other = one[near], other[near]
            variance = integral_covariance[one, k, k] + integral_covariance[other, k, k]
            near = (integrals[one, k] - integrals[other, k]) ** 2 < _MAX_INTEGRAL_CHI_SQUARE * variance
        one, other = one[near], other[near]
        difference, summed_covariance = (
            integrals[one] - integrals[other],
            integral_covariance[one] + integral_covariance[other],
        )
        chi_square = np.einsum(
            "ni,ni->n", difference, np.linalg.solve(summed_covariance, difference[..., None])[..., 0]
        )
        distance = chi_square + np.linalg.slogdet(summed_covariance)[1]
        found.append(
            _best_partners(one, other, np.where(chi_square < _MAX_INTEGRAL_CHI_SQUARE, distance, np.inf))
        )
    one, other = np.concatenate(found, axis=1)
    return LinkCandidates(
        session[one],
        session[other],
        fits.orbits.take(np.where(curvature_sigmas[one] > curvature_sigmas[other], one, other)),
    )


def _neighbours(t_s: Floats, max_gap_s: float) -> Iterator[tuple[Ints, Ints]]:
    """Every earlier and later row within the gap, a few earlier rows at a time."""
    for part in chunks(len(t_s), _ROWS_A_STEP):
        rows = np.arange(part.start, part.stop)
        counts = np.searchsorted(t_s, t_s[rows] + max_gap_s, "right") - rows - 1
        one = np.repeat(rows, counts)
        yield one, one + 1 + np.arange(len(one)) - np.repeat(np.cumsum(counts) - counts, counts)


def _best_partners(one: Ints, other: Ints, distance: Floats) -> Ints:
    kept = np.flatnonzero(distance < np.inf)
    kept = kept[np.lexsort((distance[kept], one[kept]))]
    kept = kept[np.arange(len(kept)) - np.searchsorted(one[kept], one[kept]) < _MAX_PARTNERS]
    return np.stack([one[kept], other[kept]])


def _undo_nodal_regression(
    first: CircularOrbit, second: CircularOrbit, gap_s: Floats
) -> tuple[Vectors, Vectors]:
    """The second orbit's position and pole, with the first's J2 nodal regression over the gap removed."""
    radius_km = norm(first.first_km)
    back = (
        1.5
        * J2
        * (EARTH_RADIUS_KM / radius_km) ** 2
        * first.pole[:, 2]
        * circular_mean_motion(radius_km)
        * gap_s
    )
    return rotate_about_z(second.first_km, back), rotate_about_z(second.pole, back)


def _phase(first: CircularOrbit, r_km: Vectors) -> Floats:
    return np.arctan2(dot(np.cross(first.first_km, r_km), first.pole), dot(first.first_km, r_km))


def _circular_guess(tracklets: Tracklets, first: Ints, second: Ints) -> EquinoctialOrbits:
    """The first tracklet's circular orbit, with the radius adjusted to reach the second's phase on time."""
    one, other, gap_s = (
        tracklets.circular.take(first),
        tracklets.circular.take(second),
        tracklets.t_s[second] - tracklets.t_s[first],
    )
    radius_km = np.sqrt(norm(one.first_km) * norm(other.first_km))
    angle = circular_mean_motion(radius_km) * gap_s
    phase_error = wrap(_phase(one, _undo_nodal_regression(one, other, gap_s)[0]) - angle)
    radius_km *= (1.0 + phase_error / np.maximum(angle, TWO_PI)) ** (-2.0 / 3.0)
    return EquinoctialOrbits.circular(tracklets.t_s[first], unit(one.first_km) * radius_km[:, None], one.pole)
