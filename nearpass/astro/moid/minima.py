"""Local minima of the distance between orbits, at one epoch or followed through several."""

import math
from dataclasses import dataclass

import numpy as np

from nearpass.astro.arrays import Bools, Floats
from nearpass.astro.compiled import kernel
from nearpass.astro.constants import TWO_PI
from nearpass.astro.moid.distance import make_pairs, probe
from nearpass.astro.moid.search import MAX_MINIMA, arc_length, find_minima, turn
from nearpass.astro.orbits.kepler import Kepler

ENTRY, CLOSEST, EXIT = range(3)


@dataclass(frozen=True)
class Minima:
    """Up to four points for each pair of orbits; NaN fills the rest.

    `distance_km` has shape (..., 4). `eccentric_anomaly` has shape (..., 4, 2, 3): on the first and the second
    orbit, at entry, closest point and exit. Entry and exit are NaN for a point beyond the neighbourhood's radius,
    and a turn apart where the neighbourhood is the whole orbit.
    """

    distance_km: Floats
    eccentric_anomaly: Floats

    @property
    def merged(self) -> Bools:
        """Whether a point's neighbourhood holds another point, or is the whole orbit."""
        entry, closest, leave = np.moveaxis(self.eccentric_anomaly[..., 0, :], -1, 0)
        length = leave - entry
        merged = length > TWO_PI - 1e-9
        for shift in range(1, MAX_MINIMA):
            turns = (np.roll(closest, shift, axis=-1) - entry) / TWO_PI
            merged |= (turns - np.floor(turns)) * TWO_PI <= length
        return merged


def minima(first: Kepler, second: Kepler, radius_km: Floats | float = 0.0) -> Minima:
    """Every local minimum between two orbits, nearest first: the MOID is `distance_km[..., 0]`.

    Elements broadcast, and the mean anomaly is ignored. Any unit of length serves.
    """
    one, two = np.broadcast_arrays(_ellipses(first), _ellipses(second))
    found = _follow(one[..., None, :], two[..., None, :], radius_km)
    return Minima(found.distance_km[..., 0, :], found.eccentric_anomaly[..., 0, :, :, :])


def follow_minima(first: Kepler, second: Kepler, radius_km: Floats | float) -> Minima:
    """Minima of orbits whose last axis is the epoch. A point keeps its place, and its anomalies are unwrapped."""
    one, two = np.broadcast_arrays(_ellipses(first), _ellipses(second))
    return _follow(one, two, radius_km)


def _ellipses(orbit: Kepler) -> Floats:
    return np.stack(np.broadcast_arrays(*orbit[:5]), axis=-1, dtype=np.float64)


def _follow(first: Floats, second: Floats, radius_km: Floats | float) -> Minima:
    *shape, epochs, _ = first.shape
    radii_km = np.broadcast_to(np.asarray(radius_km, np.float64), shape).flatten()
    distance_km = np.full((len(radii_km), epochs, MAX_MINIMA), np.nan)
    anomaly = np.full((*distance_km.shape, 2, 3), np.nan)
    orbits = np.stack([first, second], axis=-2).reshape(-1, epochs, 2, 5)
    _follow_kernel(orbits, radii_km, distance_km, anomaly, *np.zeros((2, MAX_MINIMA, 3)))
    shape += [epochs, MAX_MINIMA]
    return Minima(distance_km.reshape(shape), anomaly.reshape(*shape, 2, 3))


@kernel
def _follow_kernel(
    orbits: Floats, radii_km: Floats, distance_km: Floats, anomaly: Floats, found: Floats, last: Floats
) -> None:
    for row in range(len(orbits)):
        for place in range(MAX_MINIMA):
            last[place, 0] = math.inf
        for epoch in range(orbits.shape[1]):
            both = orbits[row, epoch]
            if not (_is_ellipse(both[0]) and _is_ellipse(both[1])):
                continue
            pairs = make_pairs(both[0], both[1])
            # The orbit with the larger evolute is scanned, so that the other seldom has a far side to search.
            scanned = int(both[1, 0] * both[1, 1] ** 2 > both[0, 0] * both[0, 1] ** 2)
            find_minima(pairs[scanned], both[0, 1] + both[1, 1], found)
            for point in range(MAX_MINIMA):
                found[point, 1], found[point, 2] = found[point, 1 + scanned], found[point, 2 - scanned]
            _carry_on(found, last, distance_km[row, epoch])
            for place in range(MAX_MINIMA):
                distance = distance_km[row, epoch, place]
                for orbit in range(0 if math.isnan(distance) else 2):
                    closest = last[place, 1 + orbit]
                    anomaly[row, epoch, place, orbit, CLOSEST] = closest
                    if distance < radii_km[row]:
                        here = probe(pairs[orbit], closest)
                        after = arc_length(pairs[orbit], closest, here, 1.0, radii_km[row])
                        before = arc_length(pairs[orbit], closest, here, -1.0, radii_km[row])
                        if before + after >= TWO_PI:
                            before = after = math.pi
                        anomaly[row, epoch, place, orbit, ENTRY] = closest - before
                        anomaly[row, epoch, place, orbit, EXIT] = closest + after


@kernel
def _is_ellipse(orbit: Floats) -> bool:
    return (
        orbit[0] > 0.0 and 0.0 <= orbit[1] < 1.0 and math.isfinite(orbit[0] + orbit[2] + orbit[3] + orbit[4])
    )


@kernel
def _carry_on(found: Floats, last: Floats, distance_km: Floats) -> None:
    """Give each new point the place of the earlier point nearest to it, or else an empty place."""
    for _ in range(MAX_MINIMA):
        min_cost, point, place = math.inf, -1, -1
        for new in range(MAX_MINIMA):
            for old in range(MAX_MINIMA if found[new, 0] < math.inf else 0):
                if math.isnan(distance_km[old]):
                    cost = 2.0 * TWO_PI
                    if last[old, 0] < math.inf:
                        cost = abs(turn(last[old, 1], found[new, 1])) + abs(turn(last[old, 2], found[new, 2]))
                    if cost < min_cost:
                        min_cost, point, place = cost, new, old
        if point < 0:
            return
        for k in (1, 2):
            known = last[place, 0] < math.inf
            last[place, k] = (
                last[place, k] + turn(last[place, k], found[point, k]) if known else found[point, k]
            )
        last[place, 0] = distance_km[place] = found[point, 0]
        found[point, 0] = math.inf
