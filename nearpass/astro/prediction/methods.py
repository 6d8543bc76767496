"""The methods of prediction. Each proposes a change to the newest set's motion, or NaN where it does not apply.

Those that follow a slot fit across station keeping on purpose, and apply only while the newest set is still in
the slot. The mean drag uses no set from before the last manoeuvre.
"""

from typing import NamedTuple

import numpy as np

from nearpass.astro.arrays import Floats, Ints
from nearpass.astro.prediction.phases import Motion, Phases, has_drag

METHODS = ("newest set", "shell slot", "new shell slot", "own slot", "no drag", "mean drag", "steady thrust")
NEWEST, SLOT_METHODS = 0, (1, 2, 3)
LEAD_DAYS = 3.0
"""How far ahead predictions are meant to be at their best."""

_MISFIT_EDGES = (1 / 3, 1.0, 3.0)
SITUATIONS = len(_MISFIT_EDGES) + 1

_MAX_SETS, _RECENT_SETS = 16, 3
_MISFIT_SETS, _MIN_MISFIT = 6, 1e-9
_DRAG_DAYS = 7.0
# A shell is this many objects whose rates agree within this: 0.1 km of height in low orbit.
_MIN_SHELL, _SHELL_RAD_DAY, _SHELL_INCLINATION = 12, 2e-3, np.radians(3.0)
# An object has left its slot when it strays this many times as far as it usually does.
_MAX_STRAY = 10.0


class Window(NamedTuple):
    """A row of sets for each object, newest first, with NaN for none. All but `quadratic` are relative to the newest.

    `phase` leaves out the newest set's rate. `coasting` is 1 since the last manoeuvre, and NaN before.
    """

    days: Floats
    phase: Floats
    rate: Floats
    quadratic: Floats
    coasting: Floats


def proposals(phases: Phases, newest: Ints) -> tuple[Motion, Ints]:
    """Each method's change to some sets, one an object, from those sets and earlier ones: arrays by method and set.

    With it comes its situation, one of `SITUATIONS`: whether it fits the few sets before far better than the newest
    set does, better, worse or far worse.
    """
    window, elements = _window(phases, newest), phases.elements[newest]
    own_rate, zero = _slope(window.days, window.phase), np.zeros(len(newest))
    recent_rate = _slope(window.days[:, : _RECENT_SETS + 1], window.phase[:, : _RECENT_SETS + 1])
    # One scale for all objects, on which inclinations lie far apart.
    origin = phases.motion.rate[newest] + 1e3 * np.rint(elements.inclination / _SHELL_INCLINATION)
    shell_rate = _shell_rate(origin + own_rate, origin + recent_rate) - origin
    changes = [
        Motion(zero, zero, zero),
        _slot(window, shell_rate, _MAX_SETS),
        _slot(window, shell_rate, _RECENT_SETS),
        _slot(window, np.where(np.isnan(window.days[:, _RECENT_SETS]), np.nan, own_rate), _MAX_SETS // 2),
        Motion(zero, zero, -window.quadratic[:, 0]),
        _mean_drag(window),
        _steady_thrust(window),
    ]
    misfits = np.array([_misfit(window, change) for change in changes])
    phase, rate, quadratic = np.moveaxis(np.array(changes), 1, 0)
    # Where B* has no hold, a change of rate has the same effect at the lead time.
    drag = has_drag(elements)
    change = Motion(phase, np.where(drag, rate, rate + quadratic * LEAD_DAYS), quadratic * drag)
    return change, np.digitize(misfits / misfits[NEWEST], _MISFIT_EDGES)


def _row_medians(values: Floats) -> Floats:
    """Of the numbers in each row; NaN for none. It is several times quicker than `np.nanmedian`."""
    ordered, rows = np.sort(values, axis=1), np.arange(len(values))
    counts = np.count_nonzero(~np.isnan(values), axis=1)
    return 0.5 * (ordered[rows, (counts - 1) // 2] + ordered[rows, counts // 2])


def _window(phases: Phases, newest: Ints) -> Window:
    index = newest[:, None] - np.arange(_MAX_SETS)
    present = np.where(index >= np.searchsorted(phases.objects, phases.objects[newest])[:, None], 1.0, np.nan)
    index = np.maximum(index, 0)
    days, phase, rate, quadratic = (values[index] * present for values in (phases.days, *phases.motion))
    days = days - days[:, :1]
    coasting = np.where(phases.manoeuvres[index] == phases.manoeuvres[newest, None], present, np.nan)
    return Window(days, phase - phase[:, :1] - rate[:, :1] * days, rate - rate[:, :1], quadratic, coasting)


def _misfit(window: Window, change: Motion) -> Floats:
    days, phase = window.days[:, : _MISFIT_SETS + 1], window.phase[:, : _MISFIT_SETS + 1]
    quadratic = window.quadratic[:, 0] + change.quadratic
    fitted = change.phase[:, None] + days * (change.rate[:, None] + days * quadratic[:, None])
    return np.nansum(np.abs(phase - fitted), axis=1) + _MIN_MISFIT


def _slope(days: Floats, values: Floats) -> Floats:
    """Theil's median slope, between each of the newer half of a row's values and its fellow in the older half."""
    half = np.maximum(np.count_nonzero(~np.isnan(values), axis=1) // 2, 1)
    older = np.arange(days.shape[1]) + half[:, None]
    beyond, older = older >= days.shape[1], np.minimum(older, days.shape[1] - 1)
    gaps = np.where(beyond, np.nan, days - np.take_along_axis(days, older, axis=1))
    return _row_medians((values - np.take_along_axis(values, older, axis=1)) / gaps)


def _shell_rate(rates: Floats, recent_rates: Floats) -> Floats:
    """The mode of all objects' `rates` that lies near each recent rate, by median shift; NaN if it has few members."""
    ordered, mode = np.append(np.sort(rates[~np.isnan(rates)]), np.nan), recent_rates
    for width in (_SHELL_RAD_DAY, _SHELL_RAD_DAY, _SHELL_RAD_DAY / 2.0):
        low, high = np.searchsorted(ordered[:-1], [mode - width, mode + width])
        mode = np.where(high - low >= _MIN_SHELL, ordered[(low + high) // 2], np.nan)
    return mode


def _slot(window: Window, rate: Floats, sets: int) -> Motion:
    """A steady rate through the median phase of the newest few sets."""
    offsets = window.phase - rate[:, None] * window.days
    phase = _row_medians(offsets[:, :sets])
    stray = np.hypot(offsets - phase[:, None], window.rate - rate[:, None])
    left = stray[:, 0] > _MAX_STRAY * _row_medians(stray[:, 1:])
    return Motion(np.where(left, np.nan, phase), rate, -window.quadratic[:, 0])


def _mean_drag(window: Window) -> Motion:
    """Midway between the newest set's decay and that of the mean motion over the last week."""
    rates = window.rate * np.where(window.days >= -_DRAG_DAYS, window.coasting, np.nan)
    quadratic = np.where(np.isnan(rates[:, _RECENT_SETS - 1]), np.nan, 0.5 * _slope(window.days, rates))
    zero = np.zeros(len(quadratic))
    return Motion(zero, zero, 0.5 * (quadratic - window.quadratic[:, 0]))


def _steady_thrust(window: Window) -> Motion:
    """The mean motion goes on changing as it did, if its last steps agree within a factor of two."""
    steps = np.diff(window.rate[:, :_RECENT_SETS]) / np.diff(window.days[:, :_RECENT_SETS])
    mean = steps.mean(axis=1)
    quadratic = np.where(np.ptp(steps, axis=1) < np.abs(mean) * 2.0 / 3.0, 0.5 * mean, np.nan)
    zero = np.zeros(len(quadratic))
    return Motion(zero, zero, quadratic - window.quadratic[:, 0])
