"""How MOID points move as the orbits precess: a straight line in time through each anomaly."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nearpass.astro.arrays import Bools, Floats, Ints
from nearpass.astro.moid.minima import CLOSEST, follow_minima
from nearpass.astro.orbits.kepler import Kepler, mean_from_eccentric

_EPOCH_STEP_S = 6 * 3600.0
# Beyond these a point is near a merger, or the planes near coincidence, and its path bends between epochs.
MAX_RESIDUAL = math.radians(1.0)
_MAX_MOVE = math.radians(10.0)


class Lines(NamedTuple):
    """`intercept + slope * t`, and the largest distance of a fitted value from that line."""

    intercept: Floats
    slope: Floats
    residual: Floats


@dataclass(frozen=True)
class MoidTracks:
    """One entry per MOID point of a pair, followed through the epochs; NaN where the point does not exist.

    Anomalies have shape (track, epoch, orbit, place), with the places of `Minima`.
    """

    pair: Ints
    point: Ints
    distance_km: Floats
    eccentric_anomaly: Floats
    mean_anomaly: Floats
    merged: Bools

    def take(self, keep: Bools) -> "MoidTracks":
        return MoidTracks(*(values[keep] for values in vars(self).values()))

    @property
    def steady(self) -> Bools:
        """Whether the point exists at every epoch, and moves only a little between them."""
        move = np.abs(np.diff(self.eccentric_anomaly[..., CLOSEST], axis=1))
        return np.all(move < _MAX_MOVE, axis=(1, 2))

    def trusted(self, lines: Lines) -> Bools:
        """Whether lines describe the neighbourhood: it never appears, vanishes or merges, and they fit."""
        whole = ~np.isnan(self.eccentric_anomaly).any(axis=(1, 2, 3)) & ~self.merged.any(axis=1)
        return whole & self.steady & np.all(lines.residual < MAX_RESIDUAL, axis=(1, 2))


def drift_epochs(start_s: float, end_s: float) -> Floats:
    """Even steps of at most six hours; at least three epochs, so that a line has a residual."""
    return np.linspace(start_s, end_s, max(math.ceil((end_s - start_s) / _EPOCH_STEP_S), 2) + 1)


def follow(observer: Kepler, targets: Kepler, radius_km: Floats | float) -> MoidTracks:
    """The MOID points of an observer, with elements by epoch, and of targets, with elements by pair and epoch."""
    found = follow_minima(observer, targets, radius_km)
    pair, point = np.nonzero(~np.isnan(found.distance_km).all(axis=1))
    anomaly = found.eccentric_anomaly[pair, :, point]
    eccentricity = np.stack(np.broadcast_arrays(observer.eccentricity, targets.eccentricity[pair]), axis=-1)
    return MoidTracks(
        pair,
        point,
        found.distance_km[pair, :, point],
        anomaly,
        mean_from_eccentric(anomaly, eccentricity[..., None]),
        found.merged[pair, :, point],
    )


def fit_lines(t_s: Floats, values: Floats) -> Lines:
    """Least-squares lines along the second axis, skipping NaN. NaN where under two values remain."""
    values = np.moveaxis(values, 1, -1)
    known = ~np.isnan(values)
    weight, filled, centred_s = known.astype(np.float64), np.where(known, values, 0.0), t_s - t_s.mean()
    count, sum_t, sum_tt = weight.sum(axis=-1), weight @ centred_s, weight @ centred_s**2
    count[count < 2] = np.nan
    mean = filled.sum(axis=-1) / count
    slope = (filled @ centred_s - mean * sum_t) / (sum_tt - sum_t**2 / count)
    intercept = mean - slope * (sum_t / count + t_s.mean())
    residual = np.abs(values - intercept[..., None] - slope[..., None] * t_s)
    return Lines(intercept, slope, np.fmax.reduce(residual, axis=-1))
