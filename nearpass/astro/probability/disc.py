"""The mass of a plane Gaussian within a disc: the 2D probability of collision, and its maximum over scale.

Arguments are arrays of shape (n,) in one unit of length. The mean is given along the principal axes.
"""

import functools
import math
from collections.abc import Callable

import numpy as np

from nearpass.astro.arrays import Bools, Floats

# Rings of a polar Gauss rule, and the most e-folds of density over a radius that it integrates to 1e-9.
_RULES = ((2, 0.15), (4, 1.2), (8, 5.0))
_STRIP_NODES = 96
# A Gaussian's mass beyond this many sigmas is less than the smallest double.
_LAST_SIGMA = 39.0
_GOLDEN = (math.sqrt(5.0) - 1.0) / 2.0

# Importing scipy.special would take longer than a whole screening run spends here.
_erfc = np.vectorize(math.erfc, otypes=[float])


def disc_probability(
    miss_major: Floats, miss_minor: Floats, sigma_major: Floats, sigma_minor: Floats, radius: Floats
) -> Floats:
    """Probability of lying within `radius` of the origin, with a small relative error far into the tails."""
    x, y = np.abs(miss_major) / sigma_major, np.abs(miss_minor) / sigma_minor
    half_x, half_y = radius / sigma_major, radius / sigma_minor
    gap = np.hypot(np.maximum(x - half_x, 0.0), np.maximum(y - half_y, 0.0))
    e_folds = np.hypot(x * half_x, y * half_y) + 2.0 * half_y
    probability = np.where(np.isnan(gap), np.nan, 0.0)
    left = gap < _LAST_SIGMA
    for rings, limit in _RULES:
        if (now := left & (e_folds <= limit)).any():
            probability[now] = _by_rings(x[now], y[now], half_x[now], half_y[now], rings)
            left &= ~now
    if left.any():
        probability[left] = _by_strips(x[left], y[left], half_x[left], half_y[left])
    return np.minimum(probability, 1.0)


def maximum_disc_probability(
    miss_major: Floats, miss_minor: Floats, sigma_major: Floats, sigma_minor: Floats, radius: Floats
) -> Floats:
    """The greatest `disc_probability` over every scale of the covariance, its shape and direction kept."""
    inside = np.hypot(miss_major, miss_minor) <= radius

    def at_scale(scale: Floats, rows: Bools | slice) -> Floats:
        sigmas = scale * sigma_major[rows], scale * sigma_minor[rows]
        return disc_probability(miss_major[rows], miss_minor[rows], *sigmas, radius[rows])

    # For a disc much smaller than the ellipse, the best scale puts the miss at sqrt(2) sigmas.
    scale = np.where(inside, 1.0, np.hypot(miss_major / sigma_major, miss_minor / sigma_minor) / math.sqrt(2))
    best = at_scale(scale, slice(None))
    large = ~inside & (radius > 0.2 * scale * sigma_minor)
    if large.any():
        low, high = np.log(scale[large] / 300.0), np.log(scale[large] * 2.0)
        best[large] = np.maximum(best[large], _peak(lambda k: at_scale(np.exp(k), large), low, high))
    return np.where(inside, 1.0, best)


def _peak(function: Callable[[Floats], Floats], low: Floats, high: Floats) -> Floats:
    """Golden-section search of many functions at once. Each rises from a floor of zeros to one maximum."""
    inner = low + _GOLDEN * (high - low)
    best = function(inner)
    for _ in range(12):
        probe = low + high - inner
        value = function(probe)
        wins = np.where(probe > inner, value >= best, value > best)
        loser = np.where(wins, inner, probe)
        inner, best = np.where(wins, probe, inner), np.where(wins, value, best)
        low, high = np.where(loser < inner, loser, low), np.where(loser < inner, high, loser)
    return best


def _by_rings(x: Floats, y: Floats, half_x: Floats, half_y: Floats, rings: int) -> Floats:
    """For a density that is smooth over the disc. In sigmas, the disc is an ellipse of these half-axes."""
    u, w, weights = _polar_rule(rings)
    exponent = (half_x[:, None] * u - x[:, None]) ** 2 + (half_y[:, None] * w - y[:, None]) ** 2
    return 0.5 * half_x * half_y * (np.exp(-0.5 * exponent) @ weights)


def _by_strips(x: Floats, y: Floats, half_x: Floats, half_y: Floats) -> Floats:
    """For any density: exact along the major axis, by quadrature over the part of the minor with mass."""
    # The disc's point towards the mean bounds the least distance; 7 sigmas beyond that adds nothing.
    beyond = 1.0 - 1.0 / np.maximum(np.hypot(x / half_x, y / half_y), 1.0)
    reach = np.minimum(np.hypot(beyond * np.hypot(x, y), 7.0), _LAST_SIGMA)
    first, last = (np.arcsin(np.clip((y + side * reach) / half_y, -1.0, 1.0)) for side in (-1.0, 1.0))
    nodes, weights = _gauss_legendre(_STRIP_NODES)
    angle = first[:, None] + (last - first)[:, None] * nodes
    chord, centre = half_x[:, None] * np.cos(angle) / math.sqrt(2), x[:, None] / math.sqrt(2)
    strips = _erfc(centre - chord) - _erfc(centre + chord)
    density = np.exp(-0.5 * (half_y[:, None] * np.sin(angle) - y[:, None]) ** 2)
    return half_y * (last - first) / math.sqrt(8.0 * math.pi) * ((density * strips * np.cos(angle)) @ weights)


@functools.cache
def _gauss_legendre(count: int) -> tuple[Floats, Floats]:
    """Nodes and weights on 0 to 1."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1.0) / 2.0, weights / 2.0


@functools.cache
def _polar_rule(rings: int) -> tuple[Floats, Floats, Floats]:
    """Points of the unit disc, and weights that give the mean of a polynomial of degree 4 rings - 1."""
    squared_radii, weights = _gauss_legendre(rings)
    spokes = 4 * rings
    points = np.outer(np.sqrt(squared_radii), np.exp(2j * np.pi * (np.arange(spokes) + 0.5) / spokes)).ravel()
    return points.real.copy(), points.imag.copy(), np.repeat(weights / spokes, spokes)
