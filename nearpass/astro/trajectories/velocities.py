"""Velocities that agree with a table's positions, as Hermite interpolation needs."""

from itertools import pairwise

import numpy as np

from nearpass.astro.arrays import Floats, Ints, Vectors, norm
from nearpass.astro.orbits.kepler import propagate_kepler

_POINTS = 9
# Fewer positions than this cannot show how well they fix a velocity.
_MIN_POINTS_TO_JUDGE = 6
# As in the interpolation, no polynomial straddles a greater change of step.
_MAX_STEP_RATIO = 4.0
# A velocity's error times the step. Interpolation is off by a sixth of that at most.
_HARMLESS_KM = 1e-4
_SIGMAS = 5.0
_WRONG_UNITS_SHARE = 0.05
_KEPLER_ROUNDS = 3


def consistent_velocities(t_s: Floats, r_km: Vectors, v_km_s: Vectors) -> Vectors:
    """The given velocities, with the derivative of the positions wherever they are NaN or clearly contradict it.

    Positions that are rounded, sparse or beside a burn fix no velocity well, so there the given one stands.
    """
    ratios = np.diff(np.log(np.diff(t_s)))
    ends = [0, *(1 + np.flatnonzero(np.abs(ratios) > np.log(_MAX_STEP_RATIO))), len(t_s) - 1]
    runs = [slice(first, last + 1) for first, last in pairwise(ends)]
    velocities = v_km_s.copy()
    # Of two runs that share a node, the one with the longer steps depends more on its velocity.
    for run in sorted(runs, key=lambda run: np.diff(t_s[run]).mean()):
        velocities[run] = _checked(t_s[run], r_km[run], v_km_s[run])
    return velocities


def roughness_km(t_s: Floats, r_km: Vectors) -> float:
    """The scatter of a few positions about the polynomial of one degree less than would pass through them all."""
    return float(_scatter_km(_barycentric((t_s - t_s[0])[None]), (r_km - r_km[0])[None])[0])


def _checked(t_s: Floats, r_km: Vectors, given_km_s: Vectors) -> Vectors:
    """For nodes with like steps."""
    missing, count = np.isnan(given_km_s[:, 0]), len(t_s)
    if count < _MIN_POINTS_TO_JUDGE and not missing.any():
        return given_km_s
    points, nodes = min(_POINTS, count), np.arange(count)
    window = np.clip(nodes - points // 2, 0, count - points)[:, None] + np.arange(points)
    dt_s, offsets_km = t_s[window] - t_s[:, None], r_km[window] - r_km[:, None]
    barycentric = _barycentric(dt_s)
    weights = _derivative_weights(dt_s, barycentric, nodes - window[:, 0])
    derived = np.einsum("nk,nki->ni", weights, offsets_km)

    apart_km_s = np.nan_to_num(norm(given_km_s - derived), nan=np.inf)
    scatter_km, steps_s = _scatter_km(barycentric, offsets_km), np.gradient(t_s)
    doubted = np.flatnonzero(
        np.minimum(apart_km_s, _SIGMAS * scatter_km * norm(weights)) * steps_s > _HARMLESS_KM
    )
    # Where the polynomial alone falls short, it is left only the departure from two-body motion.
    for _ in range(_KEPLER_ROUNDS):
        with np.errstate(all="ignore"):
            kepler_km, _ = propagate_kepler(r_km[doubted, None], derived[doubted, None], dt_s[doubted])
        rest_km = r_km[window[doubted]] - kepler_km
        correction = np.einsum("nk,nki->ni", weights[doubted], rest_km)
        bound = np.isfinite(correction[:, 0])
        derived[doubted[bound]] += correction[bound]
        rest_km[~bound] = offsets_km[doubted[~bound]]
        scatter_km[doubted] = _scatter_km(barycentric[doubted], rest_km)
        if (norm(correction[bound]) * np.abs(dt_s[doubted[bound]]).max(axis=1) < _HARMLESS_KM).all():
            break

    apart_km_s = norm(given_km_s - derived)
    if count >= _MIN_POINTS_TO_JUDGE and np.mean(apart_km_s > _WRONG_UNITS_SHARE * norm(derived)) > 0.5:
        return derived
    sigma_km_s = scatter_km[window].max(axis=1) * norm(weights)
    contradicted = apart_km_s > np.maximum(_SIGMAS * sigma_km_s, _HARMLESS_KM / steps_s)
    return np.where(
        (missing | (contradicted & (count >= _MIN_POINTS_TO_JUDGE)))[:, None], derived, given_km_s
    )


def _barycentric(dt_s: Floats) -> Floats:
    """1 / prod(t_j - t_k) over k != j, for each row of times, scaled to unit length."""
    x, products = dt_s / (dt_s[:, -1:] - dt_s[:, :1]), np.ones_like(dt_s)
    for k in range(x.shape[1]):
        factors = x - x[:, k, None]
        factors[:, k] = 1.0
        products *= factors
    return 1.0 / (products * norm(1.0 / products)[:, None])


def _derivative_weights(dt_s: Floats, barycentric: Floats, own: Ints) -> Floats:
    """Those of Lagrange's polynomial, at the column `own` of each row, where `dt_s` is 0."""
    rows = np.arange(len(own))
    weights = -barycentric / barycentric[rows, own, None] / np.where(dt_s == 0.0, np.inf, dt_s)
    weights[rows, own] = -weights.sum(axis=1)
    return weights


def _scatter_km(barycentric: Floats, r_km: Vectors) -> Floats:
    """The highest divided difference, scaled so that noise gives its own sigma."""
    return norm(np.einsum("nk,nki->ni", barycentric, r_km))
