"""What is compared: the orientation of edges, which outlasts changes of season, lighting and band."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from nearpass.astro.arrays import Floats

Pixels = NDArray[np.float32]
"""Shape (bands, rows, columns), NaN where there is no data."""
Edges = NDArray[np.complex64]
"""Shape (rows, columns), zero where there is no edge or no data."""

_EDGE_WIDTH_PX = 0.9
_EDGE_REACH_PX = 3


class Placement(NamedTuple):
    """Where an image lies on a map. Points are complex, column + i row, with whole numbers at pixel centres.

    The point z from the image's centre lies at `centre + factor * z` on the map.
    """

    centre: complex
    factor: complex

    def finer(self, times: float) -> "Placement":
        """The same placement when both have `times` as many pixels each way."""
        return Placement((self.centre + 0.5 + 0.5j) * times - (0.5 + 0.5j), self.factor)


def edge_orientations(pixels: Pixels) -> Edges:
    """Each pixel's gradient as a complex number, squared so that dark to light equals light to dark.

    Bands add up, and strong edges saturate, so that the rim of a cloud counts no more than that of a field.
    """
    valid = np.isfinite(pixels).all(axis=0)
    inside = ndimage.minimum_filter(valid, 2 * _EDGE_REACH_PX + 1, mode="constant")
    squared_gradient, power = np.zeros(valid.shape, np.complex64), np.zeros(valid.shape, np.float32)
    for band in np.where(valid, pixels, np.float32(0.0)):
        down, right = (
            ndimage.gaussian_filter(band, _EDGE_WIDTH_PX, order=order, radius=_EDGE_REACH_PX) * inside
            for order in ((1, 0), (0, 1))
        )
        gradient = right + 1j * down
        strength = np.abs(gradient)
        # Rounding leaves a trace of gradient in flat areas, which must not set the scale.
        textured = strength > 1e-6 * np.abs(band)
        if textured.any():
            gradient *= textured / np.median(strength[textured])
            squared_gradient += gradient**2
            power += np.abs(gradient) ** 2
    return squared_gradient / (power + len(pixels))


def offsets_from_centre(shape: tuple[int, ...]) -> NDArray[np.complex128]:
    rows, columns = (np.arange(size) - (size - 1) / 2.0 for size in shape[-2:])
    return columns + 1j * rows[:, None]


class Resampler:
    """Reads pixels between their centres, by cubic spline, within `reach_px` of a point."""

    def __init__(self, pixels: Pixels, around: complex, reach_px: float) -> None:
        left, top = (max(int(at - reach_px), 0) for at in (around.real, around.imag))
        pixels = pixels[:, top : int(around.imag + reach_px) + 1, left : int(around.real + reach_px) + 1]
        self._corner = complex(left, top)
        valid = np.isfinite(pixels).all(axis=0)
        filled = pixels
        if valid.any() and not valid.all():
            # A spline rings at a step, so gaps take the nearest value.
            rows, columns = ndimage.distance_transform_edt(
                ~valid, return_distances=False, return_indices=True
            )
            filled = pixels[:, rows, columns]
        self._valid = valid.astype(np.float32)
        self._splines = [ndimage.spline_filter(band, output=np.float32, mode="mirror") for band in filled]

    def at(self, points: NDArray[np.complex128]) -> Pixels:
        where: Floats = np.stack([points.imag - self._corner.imag, points.real - self._corner.real])
        bands = [ndimage.map_coordinates(s, where, prefilter=False, mode="mirror") for s in self._splines]
        return np.where(
            ndimage.map_coordinates(self._valid, where, order=1) > 0.99, bands, np.float32(np.nan)
        )
