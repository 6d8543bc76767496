"""One object's tabulated states, with their covariances."""

from dataclasses import dataclass

import numpy as np

from nearpass.astro.arrays import Floats, Matrices, Times, Vectors
from nearpass.astro.earth.time import TimeLike, as_times, seconds_since
from nearpass.astro.errors import NearpassError


@dataclass(frozen=True)
class Segment:
    """GCRS states at two or more rising times, with no impulsive manoeuvre between them."""

    times_utc: Times
    r_km: Vectors
    v_km_s: Vectors
    useable_utc: Times | None = None
    """The first and last time at which the segment holds. Nodes beyond them only steady the interpolation."""
    covariance_times_utc: Times | None = None
    covariance_rtn: Matrices | None = None
    """6 x 6 at each of those rising times, in km and km/s, on RTN axes that do not rotate, as in a CDM."""

    @property
    def span_utc(self) -> Times:
        return self.times_utc[[0, -1]] if self.useable_utc is None else self.useable_utc

    def states(self, times_utc: Times) -> Floats:
        """By Hermite interpolation, at times within the nodes."""
        # Imported late, as reading a file needs this module but not the compiler.
        from nearpass.astro.trajectories.interpolation import interpolate_all

        origin_utc, states = self.times_utc[0], np.empty((len(times_utc), 6))
        nodes = np.column_stack([seconds_since(origin_utc, self.times_utc), self.r_km, self.v_km_s])
        interpolate_all(np.ascontiguousarray(nodes), seconds_since(origin_utc, times_utc), states)
        return states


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
            inside = (segment.span_utc[0] <= times_utc) & (times_utc <= segment.span_utc[1])
            states[inside] = segment.states(times_utc[inside])
        if (outside := np.isnan(states[..., 0])).any():
            spans = ", ".join(f"{part.span_utc[0]} to {part.span_utc[1]}" for part in self.segments[:3])
            raise NearpassError(
                f"The ephemeris of {self.name} does not cover {times_utc[outside][0]} UTC; it holds {spans}"
                f"{' and more' if len(self.segments) > 3 else ''}."
            )
        return states[..., :3], states[..., 3:]
