"""SGP4 on arrays."""

import copy
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from nearpass.astro.arrays import Bools, Floats, Ints, Vectors
from nearpass.astro.compiled import kernel
from nearpass.astro.earth.frames import teme_to_gcrs
from nearpass.astro.earth.time import TimeLike, add_seconds, as_times
from nearpass.astro.orbits.kepler import Kepler
from nearpass.astro.parallel import chunks, thread_map
from nearpass.astro.propagation.elements import ElementSets
from nearpass.astro.propagation.kernels import mean_elements_at, state_at
from nearpass.astro.propagation.lifetime import last_good_times
from nearpass.astro.propagation.model import RADIUS_KM, Models, build_models

_SAMPLES_A_TASK, _LIFETIMES_A_TASK = 50_000, 2000


class Propagator:
    """Element sets ready to propagate. Times are seconds after `origin_utc`.

    In every method `index` picks element sets and broadcasts against `t_s`.
    """

    def __init__(self, elements: ElementSets, origin_utc: TimeLike) -> None:
        self.elements = elements
        self.origin_utc = as_times(origin_utc)
        self.models = build_models(elements, origin_utc)

    def __len__(self) -> int:
        return len(self.models)

    def subset(self, keep: Bools) -> "Propagator":
        kept = copy.copy(self)
        kept.elements, kept.models = self.elements[keep], self.models[keep]
        return kept

    def teme(self, index: ArrayLike, t_s: ArrayLike) -> tuple[Vectors, Vectors]:
        """Position in km and velocity in km/s; NaN where SGP4 fails. See `lifetimes` for what follows."""
        states = self._evaluate(index, t_s, mean=False)
        return states[..., :3], states[..., 3:]

    def gcrs(self, index: ArrayLike, t_s: ArrayLike) -> tuple[Vectors, Vectors]:
        return teme_to_gcrs(add_seconds(self.origin_utc, np.asarray(t_s)), *self.teme(index, t_s))

    def mean_elements(self, index: ArrayLike, t_s: ArrayLike) -> Kepler:
        """The mean ellipse in TEME, with secular, drag and third-body terms. Angles are not wrapped."""
        axis, *others = np.moveaxis(self._evaluate(index, t_s, mean=True), -1, 0)
        return Kepler(axis * RADIUS_KM, *others)

    def lifetimes(self, start_s: float, end_s: float) -> tuple[Floats, Floats]:
        """First and last time within a span at which each object exists; first > last if it never does.

        An object is gone from SGP4's first failure on the way from its epoch, in either direction.
        """
        first_s, last_s = np.empty((2, len(self)))

        def walk(part: slice) -> None:
            last_good_times(self.models[part], float(start_s), float(end_s), first_s[part], last_s[part])

        _in_parts(walk, len(self), _LIFETIMES_A_TASK)
        return first_s, last_s

    def _evaluate(self, index: ArrayLike, t_s: ArrayLike, mean: bool) -> Floats:
        rows, times_s = np.broadcast_arrays(np.asarray(index, np.int64), np.asarray(t_s, np.float64))
        if rows.size and not 0 <= rows.min() <= rows.max() < len(self):
            raise IndexError("no such element set")
        shape, rows, times_s = rows.shape, rows.flatten(), times_s.flatten()
        values = np.empty((rows.size, 6))

        def work(part: slice) -> None:
            _evaluate(self.models, rows[part], times_s[part], mean, values[part])

        _in_parts(work, rows.size, _SAMPLES_A_TASK)
        return values.reshape(*shape, 6)


def _in_parts(work: Callable[[slice], None], count: int, size: int) -> None:
    if count <= size:
        work(slice(None))
    else:
        thread_map(work, chunks(count, size))


@kernel
def _evaluate(models: Models, rows: Ints, times_s: Floats, mean: bool, values: Floats) -> None:
    for sample in range(len(rows)):
        model, t_s = models[rows[sample]], times_s[sample]
        six = mean_elements_at(model, t_s) if mean else state_at(model, t_s)
        for k in range(6):
            values[sample, k] = six[k]
