"""Every minimum of range below a threshold, among many objects."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from nearpass.astro.arrays import Bools, Floats, Ints
from nearpass.astro.memory import Allowance
from nearpass.astro.parallel import chunks, thread_map
from nearpass.astro.progress import SILENT, Progress
from nearpass.astro.screening.arcs import ARC_SIZE, ERRATIC, ERROR, STEPS, Arcs, basis, fill_arcs
from nearpass.astro.screening.minima import range_minima
from nearpass.astro.screening.pairs import near_pairs, near_pairs_directly
from nearpass.astro.trajectories.elements import ElementSets
from nearpass.astro.trajectories.interface import Trajectories
from nearpass.astro.trajectories.seams import each_minimum_once

SLAB_S = 7200.0
"""The longest slab. Its length, like the numbers of nodes, affects the speed and not the result."""

# The peak, which comes as approaches are described and stored.
_BYTES_AN_APPROACH = 750
# So many approaches, or a whole slab's, show how many the span will hold.
_FAIR_SAMPLE = 30_000
# With fewer primaries than one for so many km of threshold, trying every pair is quicker than the grid.
_KM_A_PRIMARY = 25.0
# Sixteen samples fill whole vector registers.
_NODES, _FEW_NODES = 16, 10
# Few nodes do for an object that turns slowly even at perigee, as navigation satellites do.
_SLOW_TURN_RAD_S = 2e-4
_OBJECTS_A_TASK = 500
# Between two minima this close the range rises by under 0.1 mm, so they are one minimum found twice.
_SAME_MINIMUM_S = 30.0


@dataclass(frozen=True)
class Approaches:
    """Minima of range in order of time, between stretches of the trajectories; `one` is of the earlier object.

    `colocated` holds the pairs of docked objects, which have no minima. `erratic_from_s` is NaN, except
    for an object whose SGP4 orbit is non-physical for a time, and was not screened then.
    """

    one: Ints
    other: Ints
    t_s: Floats
    miss_km: Floats
    colocated: Ints
    erratic_from_s: Floats


def find_approaches(
    trajectories: Trajectories,
    first_s: Floats,
    last_s: Floats,
    threshold_km: float,
    is_primary: Bools | None = None,
    progress: Progress = SILENT,
    slab_s: float = SLAB_S,
) -> Approaches:
    """Search from the trajectories' origin, while both objects exist, the pairs that hold a primary."""
    is_primary = np.ones(len(trajectories), bool) if is_primary is None else is_primary
    span_s = float(last_s.max(initial=0.0))
    slabs = math.ceil(span_s / slab_s)
    search = _Search(trajectories, first_s, last_s, threshold_km, is_primary, span_s, slabs)
    found, erratic_from_s = [np.empty((0, 4))], np.full(len(trajectories), np.nan)
    owner = trajectories.rows.owner
    for slab in range(slabs):
        progress("Screening", slab, slabs)
        found += search.slab(slab)
        np.fmin.at(erratic_from_s, owner, search.erratic_from_s(slab))
    progress("Screening", slabs, slabs)

    minima = _each_once(np.concatenate(found))
    pairs, (t_s, miss_km) = minima[:, :2].astype(np.int64), minima[:, 2:].T
    keep = each_minimum_once(trajectories, pairs[:, 0], pairs[:, 1], t_s)
    pairs, t_s, miss_km = pairs[keep], t_s[keep], miss_km[keep]
    pairs = np.take_along_axis(pairs, np.argsort(owner[pairs], axis=1), axis=1)
    colocated = _colocated(
        search.docked[: len(trajectories)], is_primary, first_s <= last_s, search.allowance
    )
    return Approaches(pairs[:, 0], pairs[:, 1], t_s, miss_km, colocated, erratic_from_s)


class _Search:
    """One slab at a time, in one buffer, so that memory does not grow with the span."""

    def __init__(
        self,
        trajectories: Trajectories,
        first_s: Floats,
        last_s: Floats,
        threshold_km: float,
        is_primary: Bools,
        span_s: float,
        slabs: int,
    ) -> None:
        self.packed, owner = trajectories.packed, trajectories.rows.owner
        self.first_s, self.last_s = trajectories.stretch_spans(first_s, last_s, overlap=True)
        self.threshold_km, self.is_primary = float(threshold_km), is_primary[owner]
        self.steps, self.step_s = slabs * STEPS, span_s / max(slabs, 1) / STEPS
        self.docked = trajectories.docked_groups()[owner]
        self.arcs: Arcs = np.empty((STEPS, len(owner), ARC_SIZE), np.float32)
        self.tasks = node_tasks(trajectories.rows.elements)
        few = is_primary.sum() * _KM_A_PRIMARY < threshold_km
        self.sweep = near_pairs_directly if few else near_pairs
        self.allowance = Allowance(
            _BYTES_AN_APPROACH, "approaches", "Lower the threshold, shorten the span or name primaries"
        )
        self.counts: list[int] = []

    def slab(self, slab: int) -> list[Floats]:
        """For each step, rows of both objects, time and range."""
        thread_map(partial(self._fill, slab * STEPS * self.step_s), self.tasks)
        return thread_map(self._step, range(slab * STEPS, (slab + 1) * STEPS))

    def erratic_from_s(self, slab: int) -> Floats:
        erratic = self.arcs[..., ERROR] == ERRATIC
        return np.where(erratic.any(axis=0), (slab * STEPS + erratic.argmax(axis=0)) * self.step_s, np.nan)

    def _fill(self, start_s: float, task: tuple[int, Ints]) -> None:
        nodes, rows = task
        fill_arcs(self.packed, rows, self.first_s, self.last_s, start_s, self.step_s, basis(nodes), self.arcs)

    def _step(self, step: int) -> Floats:
        # A step with more pairs than its share of a slab's approaches is given up before they are all counted.
        room = np.empty((len(self.docked) * 4, 2), np.int64)
        arcs, max_pairs = self.arcs[step % STEPS], max(len(room), self.allowance.max_count // STEPS)
        sweep = partial(self.sweep, arcs, self.is_primary, self.docked, self.threshold_km, max_pairs)
        pairs = self._filled(sweep, room)
        from_s, to_s = step * self.step_s, (step + 1) * self.step_s
        refine = partial(range_minima, self.packed, pairs, self.first_s, self.last_s, from_s, to_s)
        minima = self._filled(refine, np.empty((2 * len(pairs), 3)))
        minima = minima[minima[:, 2] <= self.threshold_km]
        self.counts.append(len(minima))
        self._check_forecast()
        return np.column_stack([pairs[minima[:, 0].astype(np.int64)], minima[:, 1:]])

    def _filled(self, fill: Callable[[NDArray], int], rows: NDArray) -> NDArray:
        """The rows that a kernel writes; it runs again if they did not fit."""
        count = fill(rows)
        if count > len(rows):
            self.allowance.check(count * STEPS)
            rows = np.empty((count, rows.shape[1]), rows.dtype)
            fill(rows)
        return rows[:count]

    def _check_forecast(self) -> None:
        """Refuse as soon as the steps so far show that the whole span will not fit."""
        done = len(self.counts)
        if done < STEPS or done % STEPS == 0:
            found = sum(self.counts[:done])
            if done >= STEPS or found >= _FAIR_SAMPLE:
                self.allowance.check(found * self.steps / done)


def node_tasks(elements: ElementSets) -> list[tuple[int, Ints]]:
    """Groups of rows, each with the number of nodes that suits it."""
    e = elements.eccentricity
    with np.errstate(all="ignore"):
        slow = elements.mean_motion_rad_s * np.sqrt((1.0 + e) / (1.0 - e) ** 3) < _SLOW_TURN_RAD_S
    groups = {_FEW_NODES: np.flatnonzero(slow), _NODES: np.flatnonzero(~slow)}
    return [(n, rows[part]) for n, rows in groups.items() for part in chunks(len(rows), _OBJECTS_A_TASK)]


def _each_once(found: Floats) -> Floats:
    found = found[np.lexsort((found[:, 2], found[:, 1], found[:, 0]))]
    change = np.diff(found, axis=0, prepend=-np.inf)
    found = found[(change[:, 0] != 0.0) | (change[:, 1] != 0.0) | (change[:, 2] > _SAME_MINIMUM_S)]
    return found[np.argsort(found[:, 2], kind="stable")]


def _colocated(docked: Ints, is_primary: Bools, exists: Bools, allowance: Allowance) -> Ints:
    pairs = [np.empty((0, 2), np.int64)]
    for group in np.flatnonzero(np.bincount(docked[exists]) > 1):
        rows = np.flatnonzero(docked == group)
        primaries = rows[is_primary[rows]]
        allowance.check(len(primaries) * (len(rows) - 0.5 * (len(primaries) + 1)))
        for place, one in enumerate(rows):
            others = rows[place + 1 :] if is_primary[one] else primaries[primaries > one]
            pairs.append(np.column_stack([np.full(len(others), one), others]))
    return np.concatenate(pairs)
