"""The probability of collision by Monte Carlo, for objects that linger or are large beside their errors.

Every sample is a collision. A time is drawn, then a point within the hard body, then a pair of orbits that
is at that point at that time. Its weight is its probability density over that of the draw, divided by the
whole time that it spends in touch, so that a pair counts once however long or often it touches. The mean
weight is Pc, with a relative error that does not grow as Pc falls.
"""

import math

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from nearpass.astro.arrays import Floats, Matrices, Vectors, dot, norm, rotate, unrotate
from nearpass.astro.compiled import kernel
from nearpass.astro.constants import TWO_PI
from nearpass.astro.probability.pairs import CENTRE, STATE, Pairs, linearise, product
from nearpass.astro.probability.rate import LOG_RATE, TIME, likeliest_touch, rate_profile

_BATCH, _MAX_BATCHES = 1000, 30
# Relative standard errors: the one to stop at, and the greatest with which there is a result.
_WANTED_ERROR, _MAX_ERROR = 0.02, 0.1
# This share of the times is spread evenly over the profile's steps, in case the profile misleads.
_DEFENSIVE = 0.1
_NEWTON_STEPS = 4
_MAX_STEP_RAD = TWO_PI / 64.0


def sampled_probability(pairs: Pairs, row: int, from_s: float, to_s: float, negligible: float) -> float:
    """One pair's Pc within a window; NaN if the samples do not settle it. The same input gives the same result.

    A result under `negligible` may be rough.
    """
    profile = rate_profile(pairs, row, from_s, to_s)
    if len(profile) < 2:
        return math.nan
    rng, widths_s = np.random.default_rng(0), np.diff(profile[:, TIME])
    rates = np.exp(profile[:, LOG_RATE] - profile[:, LOG_RATE].max())
    masses, sums = widths_s * (rates[1:] + rates[:-1]), np.zeros(len(widths_s))
    shares, logs = masses / masses.sum(), np.empty(0)
    for _ in range(_MAX_BATCHES):
        chances = (1.0 - _DEFENSIVE) * shares + _DEFENSIVE / len(shares)
        steps = np.searchsorted(np.cumsum(chances)[:-1], (np.arange(_BATCH) + rng.random(_BATCH)) / _BATCH)
        t_s = profile[steps, TIME] + widths_s[steps] * rng.random(_BATCH)
        try:
            with np.errstate(all="ignore"):
                drawn = _log_weights(pairs, row, t_s, from_s, to_s, rng) + np.log(widths_s / chances)[steps]
        except np.linalg.LinAlgError:
            return math.nan
        # A draw can fail where a touch is so unlikely that no ellipse gives it.
        if masses[steps[np.isnan(drawn)]].sum() > 0.01 * masses[steps].sum():
            return math.nan
        drawn[np.isnan(drawn)] = -np.inf
        logs = np.append(logs, drawn)
        if (peak := logs.max()) == -np.inf:
            continue
        weights = np.exp(logs - peak)
        pc, error = math.exp(min(peak + math.log(weights.mean()), 0.0)), weights.std() / weights.mean()
        error /= math.sqrt(len(weights))
        if error < _WANTED_ERROR or (pc < negligible and len(logs) > 2 * _BATCH):
            return pc
        # Later batches go where the earlier ones found the collisions.
        sums += np.bincount(steps, np.exp(np.minimum(drawn, 0.0)), len(sums))
        if sums.any():
            shares = 0.3 * masses / masses.sum() + 0.7 * sums / sums.sum()
    return pc if peak > -np.inf and error < _MAX_ERROR else math.nan


def _log_weights(
    pairs: Pairs, row: int, t_s: Floats, from_s: float, to_s: float, rng: np.random.Generator
) -> Floats:
    """Draw a collision at each time. A weight is per second of the time drawn."""
    linear = _linearised(pairs, row, np.zeros((len(t_s), 12)), t_s, True)
    lost = ~np.isfinite(linear).all(axis=(1, 2))
    linear[lost] = np.eye(14, 6)
    # Three combinations `w` of the deviates move the relative position. The other nine are drawn freely.
    basis, sigmas_km, axes = np.linalg.svd(linear[:, :12, :3], full_matrices=False)
    centre_km = rotate(axes, linear[:, CENTRE, :3])
    point_km, log_mass = _point_in_body(centre_km, sigmas_km, float(pairs.radius_km[row]), rng)
    w = planned = (point_km - centre_km) / sigmas_km
    free = rng.standard_normal((len(t_s), 12))
    free -= rotate(basis, unrotate(basis, free))
    for _ in range(_NEWTON_STEPS):
        z = free + rotate(basis, w)
        linear = _linearised(pairs, row, z, t_s, False)
        jacobian = axes @ np.swapaxes(linear[:, :12, :3], 1, 2) @ basis
        jacobian[~np.isfinite(jacobian).all(axis=(1, 2))] = np.eye(3)
        step = np.linalg.solve(jacobian, (point_km - rotate(axes, linear[:, STATE, :3]))[..., None])[..., 0]
        w = w + step
        if not (norm(step) > 1e-3).any():
            break
    stretch = np.abs(np.linalg.det(jacobian)) / sigmas_km.prod(axis=1)
    stay_s = _time_in_touch(pairs, row, free + rotate(basis, w), t_s, from_s, to_s)
    logs = log_mass + (dot(planned, planned) - dot(w, w)) / 2.0 - np.log(stretch * stay_s)
    logs[lost | ~(norm(step) < 0.1) | ~(stay_s > 0.0)] = np.nan
    return np.where(log_mass == -np.inf, -np.inf, logs)


def _point_in_body(
    centre_km: Vectors, sigmas_km: Vectors, radius_km: float, rng: np.random.Generator
) -> tuple[Vectors, Floats]:
    """A point of a Gaussian within a sphere about 0, and its log weight, whose mean is the Gaussian's mass there.

    Each coordinate in turn is a normal truncated to the chord that the earlier ones leave. The first is along
    the sphere's normal at its likeliest point, where the tail falls fastest.
    """
    low, high = np.full((2, len(centre_km), 1), [[[-30.0]], [[30.0]]]) + np.log(sigmas_km[:, -1:] ** 2)
    for _ in range(12):
        middle = (low + high) / 2.0
        outside = norm(centre_km / (1.0 + sigmas_km**2 / np.exp(middle)))[:, None] > radius_km
        low, high = np.where(outside, low, middle), np.where(outside, middle, high)
    normal = centre_km / (sigmas_km**2 + np.exp(low))
    normal[(norm(centre_km) <= radius_km)] = [0.0, 0.0, 1.0]
    # The sigmas fall along the axes, so the last coordinate drawn is the widest.
    axes = np.linalg.qr(np.stack([normal, *np.broadcast_to(np.eye(3)[:0:-1, None], (2, *normal.shape))], -1))[
        0
    ]
    root: Matrices = np.swapaxes(np.linalg.qr(sigmas_km[..., None] * axes, mode="r"), 1, 2)

    point_km, log_mass = unrotate(axes, centre_km), np.zeros(len(centre_km))
    for k in range(3):
        chord_km = np.sqrt(np.maximum(radius_km**2 - (point_km[:, :k] ** 2).sum(axis=1), 0.0))
        # Mirrored into the lower tail, where the normal's integral keeps its digits.
        sigma_km, mirror = np.abs(root[:, k, k]), np.where(point_km[:, k] * root[:, k, k] < 0.0, -1.0, 1.0)
        below, above = (log_ndtr((side * chord_km - np.abs(point_km[:, k])) / sigma_km) for side in (-1, 1))
        share = -np.expm1(below - above)
        deviate = ndtri_exp(above + np.log1p(-share * rng.random(len(share))))
        point_km = point_km + root[:, :, k] * (mirror * deviate)[:, None]
        log_mass += above + np.log(share)
    return rotate(axes, point_km), log_mass


@kernel
def _linearised(pairs: Pairs, row: int, z: Floats, t_s: Floats, at_touch: bool) -> Floats:
    """At each `z`, or at the likeliest touch from there."""
    linear, white = np.zeros((len(t_s), 14, 6)), np.zeros((14, 6))
    for k in range(len(t_s)):
        if at_touch:
            likeliest_touch(pairs, row, t_s[k], z[k], linear[k], white)
        else:
            linearise(pairs, row, z[k], t_s[k], 6, linear[k])
    return linear


@kernel
def _time_in_touch(pairs: Pairs, row: int, z: Floats, t_s: Floats, from_s: float, to_s: float) -> Floats:
    """For each pair of orbits, followed both ways from its own time, along chords that shorten near the body."""
    stay_s, linear, ends = np.zeros(len(t_s)), np.zeros((14, 6)), np.zeros((2, 3))
    radius_km, max_step_s = pairs.radius_km[row], _MAX_STEP_RAD / pairs.mean[row, 0, 0]
    for k in range(len(t_s)):
        for way in range(-1, 2, 2):
            now_s, step_s = t_s[k], 0.0
            left_s = max(way * (to_s - now_s), way * (from_s - now_s))
            for _ in range(100_000):
                linearise(pairs, row, z[k], now_s, 0, linear)
                for j in range(3):
                    ends[1, j], ends[0, j] = ends[0, j] - linear[STATE, j], linear[STATE, j]
                length, near = product(ends, 1, 0, 1, 0) + 1e-30, product(ends, 0, 0, 0, 0)
                middle = -product(ends, 0, 0, 1, 0) / length
                half = middle**2 + (radius_km**2 - near) / length
                if half > 0.0:
                    inside = min(middle + math.sqrt(half), 1.0) - max(middle - math.sqrt(half), 0.0)
                    stay_s[k] += step_s * max(inside, 0.0)
                if not (left_s > 0.0 and near < math.inf):
                    break
                stride_km = max(math.sqrt(near) - radius_km, radius_km)
                step_s = min(stride_km / math.sqrt(product(linear, STATE, 3, STATE, 3)), max_step_s, left_s)
                now_s, left_s = now_s + way * step_s, left_s - step_s
    return stay_s
