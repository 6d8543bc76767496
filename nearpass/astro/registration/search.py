"""The search for an image on a map, to the nearest pixel, by correlation at trial scales and rotations."""

import functools
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from nearpass.astro.arrays import Floats
from nearpass.astro.registration.features import (
    Edges,
    Pixels,
    Placement,
    Resampler,
    edge_orientations,
    offsets_from_centre,
)

MIN_STRENGTH = 7.0
MAX_AMBIGUITY = 0.7
SCALE_RANGE = 0.10
ROTATION_RANGE = np.radians(3.0)

_MIN_OVERLAP = 0.3
_PEAK_RADIUS_PX = 5
# Between two trials, the image's rim moves this far.
_TRIAL_STEP_PX = 3.0


class Peak(NamedTuple):
    placement: Placement
    strength: float
    """Height of the peak, in standard deviations of chance correlation."""
    ambiguity: float
    """Height of the next peak, as a fraction of this one."""

    @property
    def trusted(self) -> bool:
        return self.strength >= MIN_STRENGTH and self.ambiguity <= MAX_AMBIGUITY


def find_peak(image: Pixels, reference: Pixels) -> Peak:
    """The strongest peak. Scales and rotations are tried outwards from none, until a peak is trusted."""
    correlator = _Correlator(edge_orientations(reference), image.shape[1:])
    resampler, offsets = Resampler(image, 0j, max(image.shape)), offsets_from_centre(image.shape)
    step = _TRIAL_STEP_PX / (max(image.shape[1:]) / 2.0)

    @functools.cache
    def peak_at(trial: complex) -> Peak:
        factor = complex(np.exp(step * trial))
        surface = correlator.surface(edge_orientations(resampler.at(offsets / factor - offsets[0, 0])))
        row, column = map(int, np.unravel_index(surface.argmax(), surface.shape))
        # The surface is indexed by where the image's last pixel falls.
        placement = Placement(complex(column, row) + offsets[0, 0], factor)
        return Peak(placement, float(surface[row, column]), _ambiguity(surface, row, column))

    def strongest(among: list[complex]) -> complex:
        return max(among, key=lambda trial: peak_at(trial).strength)

    scales, turns = (
        range(-round(limit / step), round(limit / step) + 1) for limit in (SCALE_RANGE, ROTATION_RANGE)
    )
    trials = sorted((complex(scale, turn) for scale in scales for turn in turns), key=abs)
    best = next((trial for trial in trials if peak_at(trial).trusted), None)
    if best is None:
        return peak_at(strongest(trials))
    # Part of an image matches even at the wrong scale, so the first trusted peak is only a start.
    while (better := strongest([trial for trial in trials if abs(trial - best) < 1.5])) != best:
        best = better
    return peak_at(best)


def _ambiguity(surface: Floats, row: int, column: int) -> float:
    """A ridge, as a straight coast gives, counts as a second peak."""
    if surface[row, column] <= 0.0:
        return 1.0
    others = surface.copy()
    others[tuple(slice(max(at - _PEAK_RADIUS_PX, 0), at + _PEAK_RADIUS_PX + 1) for at in (row, column))] = 0.0
    return float(others.max() / surface[row, column])


class _Correlator:
    """Correlates one map with many images of one shape, at every shift at which they overlap."""

    def __init__(self, edges: Edges, image_shape: tuple[int, ...]) -> None:
        self._shape = [
            fft.next_fast_len(a + b - 1, real=True) for a, b in zip(edges.shape, image_shape, strict=True)
        ]
        self._edges = fft.fft2(_centred(edges), self._shape)
        self._present = fft.rfft2((edges != 0).astype(np.float32), self._shape)
        self._power = fft.rfft2(np.abs(_centred(edges)) ** 2, self._shape)

    def surface(self, edges: Edges) -> Floats:
        """Correlation in standard deviations of chance, which allows for how much overlaps."""
        flipped = _centred(edges)[::-1, ::-1]
        products = fft.ifft2(self._edges * fft.fft2(flipped.conj(), self._shape)).real
        power = fft.rfft2(np.abs(flipped) ** 2, self._shape)
        overlap, variance = (fft.irfft2(power * other, self._shape) for other in (self._present, self._power))
        usable = (overlap > _MIN_OVERLAP * overlap.max()) & (variance > 1.0)
        if not usable.any():
            return np.zeros(self._shape)
        scores = products[usable] / np.sqrt(variance[usable])
        surface = np.zeros(self._shape, np.float32)
        surface[usable] = scores / scores.std()
        return surface  # type: ignore[return-value]


def _centred(edges: Edges) -> Edges:
    """Without the prevailing orientation of each neighbourhood, which parallel ridges share at any shift."""
    return (edges - ndimage.uniform_filter(edges, 15)) * (edges != 0)
