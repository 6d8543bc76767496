"""The observer's path, and the searches that step along it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nearpass.astro.arrays import Floats, Ints, Vectors
from nearpass.astro.compiled import kernel
from nearpass.astro.planning.intervals import Intervals
from nearpass.astro.trajectories.interface import Trajectories
from nearpass.astro.trajectories.kernels import Packed, state_of

# Two minima of range are a good part of an orbit apart, so nodes this close tell every one from the next.
STEP_S = 10.0
_DIFFERENCE_S = 1.0


class Passes(NamedTuple):
    """Local minima of range. `window` is an index into the windows searched."""

    window: Ints
    tca_s: Floats


@dataclass(frozen=True)
class ObserverTrack:
    """The observer's TEME position at each node. Node k is at time `origin_s + k * STEP_S`."""

    trajectories: Trajectories
    observer: int
    start_s: float
    end_s: float
    origin_s: float
    r_km: Vectors

    @classmethod
    def of(cls, trajectories: Trajectories, observer: int, start_s: float, end_s: float) -> "ObserverTrack":
        # Nodes beyond both ends bracket a minimum that lies just inside.
        origin_s = start_s - 2.0 * STEP_S
        t_s = origin_s + STEP_S * np.arange(math.ceil((end_s - start_s) / STEP_S) + 6)
        return cls(
            trajectories, observer, start_s, end_s, origin_s, trajectories.teme(observer, t_s)[0].copy()
        )

    def near_intervals(self, spans: Intervals, closing_km_s: Floats, range_km: Floats) -> Intervals:
        """The parts of each span in which a target that closes no faster than that may be within range."""
        rows = np.empty((8 * len(spans.target), 3))
        arguments = (self.trajectories.packed, self.r_km, self.origin_s, *spans, closing_km_s, range_km)
        while (count := _near_intervals(*arguments, rows)) > len(rows):
            rows = np.empty((count, 3))
        target, start_s, end_s = rows[:count].T.copy()
        return Intervals(target.astype(np.int64), start_s, end_s)

    def passes(self, windows: Intervals, range_km: float) -> tuple[Passes, Floats]:
        """Every minimum within range in the windows, and each window's least range."""
        min_range_km = np.empty(len(windows.target))
        rows = np.empty((int(np.sum((windows.end_s - windows.start_s) / STEP_S + 4.0) / 2.0) + 1, 2))
        count = _passes(
            self.trajectories.packed,
            self.observer,
            self.r_km,
            self.origin_s,
            *windows,
            range_km,
            min_range_km,
            rows,
        )
        return Passes(rows[:count, 0].astype(np.int64), rows[:count, 1].copy()), min_range_km


@kernel
def _near_intervals(
    packed: Packed,
    track_km: Vectors,
    origin_s: float,
    targets: Ints,
    starts_s: Floats,
    ends_s: Floats,
    closing_km_s: Floats,
    range_km: Floats,
    rows: Floats,
) -> int:
    """Skips the time that a target would need to come into range. Counts the rows that do not fit, too."""
    count = 0
    for k in range(len(targets)):
        node, last = math.floor((starts_s[k] - origin_s) / STEP_S), math.ceil((ends_s[k] - origin_s) / STEP_S)
        open_at = -1
        while node < last:
            gap_km = (
                math.sqrt(_squared_range_at_node(packed, targets[k], track_km, origin_s, node)) - range_km[k]
            )
            safe_steps = gap_km / (closing_km_s[k] * STEP_S)
            if safe_steps >= 1.0:
                node += int(min(safe_steps, last))
                continue
            count += int(node != open_at)
            if count <= len(rows):
                if node != open_at:
                    rows[count - 1, 0], rows[count - 1, 1] = targets[k], origin_s + node * STEP_S
                rows[count - 1, 2] = origin_s + (node + 1) * STEP_S
            node = open_at = node + 1
    return count


@kernel
def _passes(
    packed: Packed,
    observer: int,
    track_km: Vectors,
    origin_s: float,
    targets: Ints,
    starts_s: Floats,
    ends_s: Floats,
    range_km: float,
    min_range_km: Floats,
    rows: Floats,
) -> int:
    count = 0
    for k in range(len(targets)):
        target = targets[k]
        min_range_km2 = min(
            _squared_range(packed, observer, target, starts_s[k]),
            _squared_range(packed, observer, target, ends_s[k]),
        )
        before = here = math.nan
        first, last = (
            math.floor((starts_s[k] - origin_s) / STEP_S),
            math.ceil((ends_s[k] - origin_s) / STEP_S),
        )
        for node in range(first - 1, last + 2):
            after = _squared_range_at_node(packed, target, track_km, origin_s, node)
            # A node at which SGP4 fails counts as far away, so that a last pass before decay is bracketed.
            if node > first and here < math.inf and not before <= here and not here > after:
                tca_s = _refine(packed, observer, target, origin_s + (node - 1) * STEP_S)
                if starts_s[k] <= tca_s <= ends_s[k]:
                    range_km2 = _squared_range(packed, observer, target, tca_s)
                    min_range_km2 = min(min_range_km2, range_km2)
                    if range_km2 <= range_km * range_km:
                        rows[count, 0], rows[count, 1] = k, tca_s
                        count += 1
            before, here = here, after
        min_range_km[k] = math.sqrt(min_range_km2)
    return count


@kernel
def _refine(packed: Packed, observer: int, target: int, node_s: float) -> float:
    """The vertex of the squared range near a node, by positions alone: SGP4's velocity is not their exact rate."""
    t_s = node_s
    for _ in range(4):
        before, after = (
            _squared_range(packed, observer, target, t_s - _DIFFERENCE_S),
            _squared_range(packed, observer, target, t_s + _DIFFERENCE_S),
        )
        bend = before + after - 2.0 * _squared_range(packed, observer, target, t_s)
        if math.isnan(bend):
            return math.nan
        step_s = 0.5 * _DIFFERENCE_S * (before - after) / bend if bend > 0.0 else 0.0
        t_s = min(max(t_s + step_s, node_s - STEP_S), node_s + STEP_S)
        if abs(step_s) < 0.01:
            break
    return t_s


@kernel
def _squared_range(packed: Packed, observer: int, target: int, t_s: float) -> float:
    a, b = state_of(packed, observer, t_s), state_of(packed, target, t_s)
    return (a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2


@kernel
def _squared_range_at_node(
    packed: Packed, target: int, track_km: Vectors, origin_s: float, node: int
) -> float:
    b = state_of(packed, target, origin_s + node * STEP_S)
    return (track_km[node, 0] - b[0]) ** 2 + (track_km[node, 1] - b[1]) ** 2 + (track_km[node, 2] - b[2]) ** 2
