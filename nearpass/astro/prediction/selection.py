"""Choosing a method for each object from its own record and its peers'."""

import numpy as np

from nearpass.astro.arrays import Bools, Floats, Ints
from nearpass.astro.prediction.methods import METHODS, NEWEST
from nearpass.astro.prediction.phases import Motion
from nearpass.astro.trajectories.elements import ElementSets
from nearpass.astro.trajectories.errors.populations import regime_of

_MEMORY_DAYS = 4.0
# One trial counts for at most this factor either way.
_MAX_LOG_RATIO = np.log(20.0)
# A prior weighs as much as this many fresh trials.
_OBJECT_PRIOR, _GROUP_PRIOR = 6.0, 20.0
# A method must be expected to cut the error by this share.
_MIN_GAIN = 0.1
_SHELL_KM, _SHELL_DEG = 25.0, 2.0


class Evidence:
    """Each method's trials by object, as the log of its error over the newest set's. Older trials count for less."""

    def __init__(self, objects: int) -> None:
        self._sums = np.zeros((2, len(METHODS), objects))
        self._pending = np.empty(0, np.int64), np.empty(0), np.empty((len(METHODS), 0))

    def add(self, objects: Ints, known_day: Floats, log_ratios: Floats) -> None:
        """Trials whose outcome is known from a day on. A method that did not apply has NaN."""
        added = objects, known_day, np.clip(log_ratios, -_MAX_LOG_RATIO, _MAX_LOG_RATIO)
        objects, known_day, log_ratios = (
            np.concatenate(pair, axis=-1) for pair in zip(self._pending, added, strict=True)
        )
        self._pending = objects, known_day, log_ratios

    def by(self, day: float, objects: Ints) -> Floats:
        """The weighted sum and the weight of what is known by a day, by method and object. Days must not go back."""
        owners, known_day, log_ratios = self._pending
        due = known_day <= day
        self._pending = owners[~due], known_day[~due], log_ratios[:, ~due]
        weights = np.exp(known_day[due] / _MEMORY_DAYS) * ~np.isnan(log_ratios[:, due])
        for sums, values in zip(
            self._sums, (weights * np.nan_to_num(log_ratios[:, due]), weights), strict=True
        ):
            sums += _totals(owners[due], values, sums.shape[1])
        return self._sums[..., objects] * np.exp(-day / _MEMORY_DAYS)


def peer_groups(elements: ElementSets, changes: Motion) -> list[Ints]:
    """Ever narrower groups: by regime and whether it is in a shell, then by height and inclination too."""
    wide = 2 * regime_of(elements) + np.isnan(changes.rate[METHODS.index("shell slot")])
    height, tilt = elements.semi_major_axis_km // _SHELL_KM, np.degrees(elements.inclination) // _SHELL_DEG
    return [wide, np.unique((height * 100 + tilt) * 100 + wide, return_inverse=True)[1]]


def choose(evidence: Floats, applies: Bools, groups: list[Ints]) -> tuple[Ints, Floats]:
    """The method with the least expected log ratio, and that ratio.

    An object's mean is shrunk towards its narrowest group's, each group's towards the next wider, and the widest
    towards no gain.
    """
    (sums, weights), expected = evidence * applies, np.zeros(applies.shape)
    for group in groups:
        group_sums, group_weights = (
            _totals(group, values, group.max() + 1)[:, group] for values in (sums, weights)
        )
        expected = (group_sums - sums + _GROUP_PRIOR * expected) / (group_weights - weights + _GROUP_PRIOR)
    expected = (sums + _OBJECT_PRIOR * expected) / (weights + _OBJECT_PRIOR)
    expected = np.where(applies & (expected < np.log1p(-_MIN_GAIN)), expected, np.inf)
    expected[NEWEST] = 0.0
    return expected.argmin(axis=0), expected.min(axis=0)


def _totals(index: Ints, values: Floats, count: int) -> Floats:
    return np.array([np.bincount(index, row, count) for row in values])
