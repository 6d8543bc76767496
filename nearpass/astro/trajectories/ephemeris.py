"""A table of states, and interpolation in it."""

from dataclasses import dataclass

import numpy as np

from nearpass.astro.arrays import Floats, Times, Vectors
from nearpass.astro.earth.time import TimeLike, as_times, seconds_since
from nearpass.astro.errors import NearpassError

# Positions and velocities at four times fix a polynomial of degree seven.
_POINTS = 4


@dataclass(frozen=True)
class Segment:
    """GCRS states at two or more rising times, with no manoeuvre between them."""

    times_utc: Times
    r_km: Vectors
    v_km_s: Vectors


@dataclass(frozen=True)
class Ephemeris:
    """One object's segments. Where they overlap, the later one in the list holds."""

    name: str
    object_id: str
    segments: tuple[Segment, ...]

    def gcrs(self, utc: TimeLike) -> tuple[Vectors, Vectors]:
        """Position in km and velocity in km/s, by Hermite interpolation. Never extrapolates."""
        times_utc = as_times(utc)
        states = np.full((*times_utc.shape, 6), np.nan)
        for segment in self.segments:
            inside = (segment.times_utc[0] <= times_utc) & (times_utc <= segment.times_utc[-1])
            states[inside] = _interpolate(segment, times_utc[inside])
        if (outside := np.isnan(states[..., 0])).any():
            spans = ", ".join(f"{part.times_utc[0]} to {part.times_utc[-1]}" for part in self.segments[:3])
            raise NearpassError(
                f"The ephemeris of {self.name} does not cover {times_utc[outside][0]} UTC; it holds {spans}"
                f"{' and more' if len(self.segments) > 3 else ''}."
            )
        return states[..., :3], states[..., 3:]


def _interpolate(segment: Segment, times_utc: Times) -> Floats:
    count = min(_POINTS, len(segment.times_utc))
    first = np.searchsorted(segment.times_utc, times_utc) - count // 2
    rows = np.clip(first, 0, len(segment.times_utc) - count)[:, None] + np.arange(count)
    # Time counts from the wanted instant, so the polynomial's first two coefficients are the answer.
    offsets_s = seconds_since(times_utc[:, None], segment.times_utc[rows])[..., None]
    span_s = offsets_s[:, -1:] - offsets_s[:, :1]
    x, powers = offsets_s / span_s, np.arange(2 * count)
    basis = np.concatenate([x**powers, powers * x ** np.maximum(powers - 1, 0)], axis=1)
    known = np.concatenate([segment.r_km[rows], segment.v_km_s[rows] * span_s], axis=1)
    coefficients = np.linalg.solve(basis, known)
    return np.concatenate([coefficients[:, 0], coefficients[:, 1] / span_s[:, 0]], axis=-1)
