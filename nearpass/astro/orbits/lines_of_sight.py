"""Measured directions with their errors, and the geometry of a line of sight."""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from nearpass.astro.arrays import Floats, Ints, Vectors, dot, unit


@dataclass(frozen=True)
class LinesOfSight:
    """Directions in TEME, free of annual aberration. The arrays share their leading axes.

    Errors are stated along and across the motion on the sky, since a wrong clock acts along it only.
    """

    t_s: Floats
    direction: Vectors
    observer_km: Vectors
    along: Vectors
    """Unit vector of the motion on the sky."""
    sigma: Floats
    """Along and across, on the last axis; infinite for an observation that is not to be used."""

    def __getitem__(self, index: Ints | tuple[Ints | slice, Ints | int]) -> "LinesOfSight":
        return LinesOfSight(*(getattr(self, field.name)[index] for field in fields(self)))

    def scale_sigma(self, scale: Floats) -> "LinesOfSight":
        """A copy with `sigma` multiplied by a factor for each entry of the first axis."""
        return replace(self, sigma=(self.sigma.T * scale).T)

    @cached_property
    def sky_axes(self) -> Floats:
        """Rows along and across."""
        return np.stack([self.along, np.cross(self.direction, self.along)], axis=-2)

    def residuals(self, sight_line_km: Vectors) -> Floats:
        """Observed minus computed, along and across: the true angle between them, however large."""
        computed = unit(sight_line_km)
        offset = -np.einsum("...ij,...j->...i", self.sky_axes, computed)
        sine = np.maximum(np.hypot(offset[..., 0], offset[..., 1]), 1e-300)
        return offset * (np.arctan2(sine, dot(computed, self.direction)) / sine)[..., None]


def point_at_radius(
    observer_km: Vectors, direction: Vectors, radius_km: Floats, side: Floats | float = 1.0
) -> Vectors:
    """Where a line of sight leaves a sphere about the Earth's centre, or enters it if `side` is -1.

    A line that misses the sphere gives its nearest point.
    """
    ahead_km = dot(observer_km, direction)
    half_chord_km = np.sqrt(np.maximum(ahead_km**2 - dot(observer_km, observer_km) + radius_km**2, 0.0))
    return observer_km + (side * half_chord_km - ahead_km)[..., None] * direction
