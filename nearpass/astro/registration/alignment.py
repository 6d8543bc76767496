"""Registration of an image on a map of the same pixel size: a coarse search, then Newton's method."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh
from skimage.measure import block_reduce

from nearpass.astro.arrays import Floats, Matrices
from nearpass.astro.errors import NearpassError
from nearpass.astro.registration.features import (
    Edges,
    Pixels,
    Placement,
    Resampler,
    edge_orientations,
    offsets_from_centre,
)
from nearpass.astro.registration.search import MIN_STRENGTH, Peak, find_peak

SMALLEST_IMAGE_PX = 32

_SEARCH_SIZE_PX = 256
_BLOCKS_A_SIDE = 8
_MAX_STEPS = 30
_SETTLED_PX = 0.005
# Interpolation errs alike all over an image, so the scatter between blocks cannot show it.
_INTERPOLATION_SIGMA_PX = 0.02
_MAX_SIGMA_PX = 1.0
_TOO_FEW_PLACES = "The image matches the map in too few places to be located to a pixel."


class Alignment(NamedTuple):
    placement: Placement
    sigma_px: float
    """Standard error of the centre, on each axis."""
    sigma_scale: float
    correlation: float
    """Of the aligned edges, from 0 to 1."""
    peak: Peak


def align(image: Pixels, reference: Pixels) -> Alignment:
    """Shift, scale and rotation of an image on a map. A weak or ambiguous match is refused."""
    levels = [(image, reference)]
    while max(shape := levels[-1][0].shape[1:]) > _SEARCH_SIZE_PX and min(shape) >= 4 * SMALLEST_IMAGE_PX:
        levels.append((_halved(levels[-1][0]), _halved(levels[-1][1])))
    peak = find_peak(*levels[-1])
    if not peak.trusted:
        raise NearpassError(_refusal(peak))
    placement = peak.placement.finer(0.5)
    for level in reversed(levels):
        placement, covariance, correlation = _refine(*level, placement.finer(2.0))
    sigma_px = float(np.sqrt(np.trace(covariance[:2, :2]) / 2.0 + _INTERPOLATION_SIGMA_PX**2))
    if not sigma_px <= _MAX_SIGMA_PX:
        raise NearpassError(_TOO_FEW_PLACES)
    sigma_scale = np.sqrt(covariance[2, 2] + (_INTERPOLATION_SIGMA_PX / max(image.shape[1:])) ** 2)
    return Alignment(placement, sigma_px, float(sigma_scale), correlation, peak)


def _refusal(peak: Peak) -> str:
    if peak.strength < MIN_STRENGTH:
        return (
            f"The image does not match the map: the best peak has strength {peak.strength:.1f}, and needs "
            f"{MIN_STRENGTH:.0f}. It may show cloud, water or another place, or lie beyond --search-km."
        )
    return (
        f"The match is ambiguous: a second place on the map fits {peak.ambiguity:.0%} as well as the best. "
        "The image may show cloud, a repeating pattern or another place."
    )


def _refine(image: Pixels, reference: Pixels, placement: Placement) -> tuple[Placement, Matrices, float]:
    """Maximise the correlation. The covariance is of column, row, log scale and rotation."""
    ours, offsets = edge_orientations(image), offsets_from_centre(image.shape)
    image_jacobian, reach_px = _edge_jacobian(ours), abs(offsets[0, 0])
    resampler = Resampler(reference, placement.centre, abs(placement.factor) * reach_px + _MAX_STEPS)
    block = (1, *(-(-size // _BLOCKS_A_SIDE) for size in ours.shape))
    for _ in range(_MAX_STEPS):
        theirs = edge_orientations(resampler.at(placement.centre + placement.factor * offsets))
        map_jacobian = _edge_jacobian(theirs)
        # Each product pairs the image with the map, so that what only one of them shows averages out.
        pulls = (ours.conj() * map_jacobian - theirs.conj() * image_jacobian).real / 2.0
        block_pulls = block_reduce(pulls, block).reshape(4, -1).astype(np.float64)
        agreement, axes = eigh(
            _products(image_jacobian, map_jacobian), _products(image_jacobian, image_jacobian)
        )
        # Away from the top the curvature vanishes or turns over, and would send a plain step astray.
        step = axes @ (
            axes.T @ block_pulls.sum(axis=1) / np.maximum(agreement, max(agreement[-1] / 2.0, 0.03))
        )
        shift, stretch = complex(*step[:2]), complex(*step[2:])
        moved_px = abs(shift) + abs(stretch) * reach_px
        damping = 1.0 / max(moved_px, 1.0)
        placement = Placement(
            placement.centre + placement.factor * shift * damping,
            placement.factor * (1.0 + stretch * damping),
        )
        if moved_px < _SETTLED_PX:
            break
    if agreement[0] <= 0.0 or moved_px > _MAX_SIGMA_PX / 10.0:
        raise NearpassError(_TOO_FEW_PLACES)
    # The sandwich estimate: how much the blocks of the image disagree about the answer.
    spread = (axes / agreement) @ axes.T @ block_pulls
    return placement, spread @ spread.T, _correlation(ours, theirs)


def _products(first: Edges, second: Edges) -> Matrices:
    products = (first.reshape(4, -1).conj() @ second.reshape(4, -1).T).real.astype(np.float64)
    return (products + products.T) / 2.0


def _edge_jacobian(edges: Edges) -> Edges:
    """The derivatives of the edges by column, row, log scale and rotation."""
    down, right = np.gradient(edges)
    offsets = offsets_from_centre(edges.shape).astype(np.complex64)
    x, y = offsets.real, offsets.imag
    return np.stack([right, down, x * right + y * down, x * down - y * right])


def _correlation(ours: Edges, theirs: Edges) -> float:
    both = (ours != 0) & (theirs != 0)
    norms: Floats = np.linalg.norm([ours[both], theirs[both]], axis=1)
    return float(np.vdot(ours[both], theirs[both]).real / norms.prod()) if both.any() else 0.0


def _halved(pixels: Pixels) -> Pixels:
    return block_reduce(pixels, (1, 2, 2), np.mean, cval=np.nan)
