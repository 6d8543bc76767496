"""Running statistics over the neighbours of each set of a history, never across two objects."""

import numpy as np

from nearpass.astro.arrays import Floats
from nearpass.astro.uncertainty.history import History


def window(history: History, values: Floats, start: int, stop: int) -> Floats:
    """A row for each set: `values` from `start` sets after it to just before `stop`; NaN beyond its object's."""
    index = np.arange(len(history))[:, None] + np.arange(start, stop)
    inside = (index >= history.first[:, None]) & (index <= history.last[:, None])
    return np.where(inside, values.take(index, mode="clip"), np.nan)


def running_median(history: History, values: Floats, reach: int, min_count: int) -> Floats:
    """The high median of `values` within `reach` sets of each; NaN where fewer than `min_count` are finite."""
    own = np.arange(len(history))
    first, last = np.maximum(own - reach, history.first), np.minimum(own + reach, history.last)
    # All sets of a short history share one window.
    new = np.diff(first + last, prepend=-1) > 0
    index = first[new, None] + np.arange((last - first).max() + 1)
    rows = np.sort(np.where(index <= last[new, None], values.take(index, mode="clip"), np.nan))
    count = np.isfinite(rows).sum(axis=1)
    medians = np.where(count >= min_count, rows[np.arange(len(rows)), count // 2], np.nan)
    return medians[np.cumsum(new) - 1]


def level_shift(history: History, changes: Floats) -> Floats:
    """How far the sum of `changes` moves at each step: its median over three sets after, less that before.

    A median ignores a bad set. Where a side has only two sets, the one nearer the other side is taken.
    """
    level, own = np.cumsum(np.nan_to_num(changes), axis=0), np.arange(len(history))

    def middle(near: int, direction: int) -> tuple[Floats, Floats]:
        index = [np.clip(own + near + direction * k, history.first, history.last) for k in range(3)]
        first, second, third = (level.take(column, axis=0) for column in index)
        low, high = np.minimum(first, second), np.maximum(first, second)
        three = np.flatnonzero(index[1] != index[2])
        low[three] = high[three] = np.clip(third, low, high)[three]
        return low, high

    (low_before, high_before), (low_after, high_after) = middle(-1, -1), middle(0, 1)
    return np.maximum(low_after - high_before, 0.0) + np.minimum(high_after - low_before, 0.0)


def wide_shift(history: History, changes: Floats, sets: int) -> Floats:
    """Like `level_shift`, over any odd number of `sets`; NaN where a side has fewer."""
    level = np.cumsum(np.nan_to_num(changes))
    before, after = (np.median(window(history, level, start, start + sets), axis=1) for start in (-sets, 0))
    return after - before


def slope(history: History, values: Floats, start: int, stop: int) -> Floats:
    """The least-squares change a day of `values` over each `window`; NaN unless that is full."""
    days, rows = window(history, history.days, start, stop), window(history, values, start, stop)
    days -= days.mean(axis=1, keepdims=True)
    return (days * (rows - values[:, None])).sum(axis=1) / (days**2).sum(axis=1)
