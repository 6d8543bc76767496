"""Lasting shifts of an orbit's size and plane that neither natural forces nor the noise of its sets explain."""

from typing import NamedTuple

import numpy as np

from nearpass.astro.arrays import Bools, Floats, Ints, norm
from nearpass.astro.constants import DAY_S
from nearpass.astro.uncertainty.history import History
from nearpass.astro.uncertainty.steps import Steps
from nearpass.astro.uncertainty.windows import level_shift, running_median, slope, wide_shift, window

# A shift counts from this many times the median one. A faint raise needs less, as drag cannot mimic it.
_THRESHOLD, _RAISE_THRESHOLD = 8.0, 3.5
# Sets on each side that measure a faint shift: one lost in the noise of single sets, or spread over a week
# by their fits. Forces have longer to vary in that time, so the floor of its noise is this many times higher.
_FAINT_SETS, _FAINT_FLOORS = 6, 3.0
# Sets on each side of a step that give the natural trend, and the noise. A long history has more than the latter.
_TREND_SETS, _NOISE_SETS, _MIN_STEPS = 15, 60, 5
# By regime, the floor and ceiling of the noise in a short history and in a long one. The ceiling keeps an
# object that thrusts every day from passing for noisy. The plane's noise is the most it moves a position.
_AXIS_NOISE_KM = np.array(
    [
        [(0.003, 0.06), (0.001, 0.06)],
        [(0.002, 0.03), (0.0003, 0.03)],
        [(0.015, 0.06), (0.015, 0.06)],
        [(0.03, 0.06), (0.06, 0.25)],
        [(0.03, 0.06), (0.06, 0.25)],
        [(0.1, 1.0), (0.1, 1.0)],
    ]
)
_PLANE_NOISE_KM = np.array(
    [
        [(0.08, 0.5), (0.08, 0.5)],
        [(0.08, 0.3), (0.08, 0.5)],
        [(0.15, 0.5), (0.15, 0.5)],
        [(0.3, 1.0), (1.0, 4.0)],
        [(0.2, 0.6), (1.0, 4.0)],
        [(1.0, 4.0), (1.0, 4.0)],
    ]
)
# A step is part of a shift if it makes this share of it.
_MIN_SHARE = 0.05
# A geomagnetic storm can thicken the air about this much. Above this perigee there is none.
_STORM_DRAG, _MAX_DRAG_PERIGEE_KM = 4.0, 2000.0


class Shifts(NamedTuple):
    """For each step, its unexplained change. The rest is zero unless the step is part of a significant shift.

    `score` is that shift over its threshold. `plain` steps are too large for the noise of any object.
    `faint_km` is the shift as the along-track drift shows it, at the one step where that peaks.
    """

    step_km: Floats
    shift_km: Floats
    score: Floats
    plain: Bools
    faint_km: Floats


def axis_shifts(history: History, steps: Steps, regime: Ints) -> Shifts:
    """Shifts of the semi-major axis."""
    drag, bounds_km = (
        history.elements.perigee_km < _MAX_DRAG_PERIGEE_KM,
        _bounds(history, regime, _AXIS_NOISE_KM),
    )
    natural_km = _natural_change_km(history, steps, drag, bounds_km[1])
    step_km = steps.axis_change_km - natural_km
    # Drag may stop or surge, but cannot lift.
    stop_km = np.where(drag, -natural_km, 0.0)
    surge_km = np.where(drag, (1.0 - _STORM_DRAG) * np.minimum(natural_km, steps.natural_change_km), 0.0)
    drag_km = np.where(step_km > 0.0, stop_km, surge_km)

    shift_km = level_shift(history, step_km)
    sharp = _sharp(history, steps, step_km, np.abs(shift_km), np.sign(shift_km) * step_km, drag_km, bounds_km)
    known = _well_known(history, _FAINT_SETS + 1)
    if not known.any():
        return sharp

    wide_km = wide_shift(history, step_km, _FAINT_SETS + 1)
    # High orbits are tracked sparsely, so their bad sets come in runs. There a small shift must outlast those.
    passing = known & ~drag & ~sharp.plain & (np.sign(shift_km) * wide_km < 0.5 * sharp.shift_km)
    kink_km, score = _kinks(history, steps, step_km, stop_km, surge_km, bounds_km)
    # One misplaced set makes a kink too, so the sets' own axes must bear it out.
    faint = known & drag & (score > 1.0) & (wide_km * kink_km > 0.25 * kink_km**2)
    # A kink is placed only to a set or two, so it yields to a sharp step just after it that makes most of it.
    next_km = window(history, np.where(sharp.score > 0.0, step_km, 0.0), 1, 3)
    alone = (
        faint
        & (sharp.score == 0.0)
        & ~(next_km * kink_km[:, None] > 0.75 * kink_km[:, None] ** 2).any(axis=1)
    )
    return sharp._replace(
        shift_km=np.select([alone, passing], [np.abs(kink_km), 0.0], sharp.shift_km),
        score=np.select([alone, passing], [score, 0.0], sharp.score),
        faint_km=np.where(faint, kink_km, 0.0),
    )


def plane_shifts(history: History, steps: Steps, regime: Ints) -> Shifts:
    """Turns of the orbit plane, as the most that they move a position."""
    turn_km = steps.normal_change * history.elements.semi_major_axis_km[:, None]
    shift_km = level_shift(history, turn_km)
    size_km = norm(shift_km)
    part_km = (turn_km * shift_km).sum(axis=-1) / np.maximum(size_km, 1e-12)
    return _sharp(
        history, steps, norm(turn_km), size_km, part_km, 0.0, _bounds(history, regime, _PLANE_NOISE_KM)
    )


def _natural_change_km(history: History, steps: Steps, drag: Bools, ceiling_km: Floats) -> Floats:
    """B* is often stale or a placeholder, so the object's own trend is used, as far as nature can explain it."""
    foreseen_km, slack_km = steps.natural_change_km, ceiling_km * steps.gap_days
    rate_km_day = (steps.axis_change_km - np.where(drag, 0.0, foreseen_km)) / np.maximum(steps.gap_days, 1e-6)
    trend_km = running_median(history, rate_km_day, _TREND_SETS, _MIN_STEPS) * steps.gap_days
    decay_km = np.minimum(foreseen_km, 0.0)
    return np.where(
        drag,
        np.clip(np.where(np.isnan(trend_km), decay_km, trend_km), _STORM_DRAG * decay_km - slack_km, 0.0),
        foreseen_km + np.clip(np.nan_to_num(trend_km), -slack_km, slack_km),
    )


def _sharp(
    history: History,
    steps: Steps,
    step_km: Floats,
    shift_km: Floats,
    part_km: Floats,
    drag_km: Floats | float,
    bounds_km: Floats,
) -> Shifts:
    """`part_km` is the step in the direction of the shift, and `drag_km` how much of it drag could make."""
    days = _days(steps)
    noise_km = _noise_km(history, np.maximum(shift_km, np.abs(step_km)) / days, bounds_km)
    score = (shift_km - drag_km) / (_THRESHOLD * days * noise_km)
    counts = (score > 1.0) & (part_km - drag_km > _MIN_SHARE * shift_km)
    plain = counts & (part_km - drag_km > _THRESHOLD * days * bounds_km[1])
    return Shifts(
        step_km, np.where(counts, shift_km, 0.0), np.where(counts, score, 0.0), plain, np.zeros(len(history))
    )


def _kinks(
    history: History, steps: Steps, step_km: Floats, stop_km: Floats, surge_km: Floats, bounds_km: Floats
) -> tuple[Floats, Floats]:
    """The shift of axis that a kink in the along-track drift implies, and its score where it peaks.

    A set's place along track is far better known than its mean motion: 1 m of axis drifts by 140 m a day.
    """
    elements, gap_days = history.elements, np.nan_to_num(steps.gap_days)
    # The integral over time of the axis less its natural change, as the places of the sets give it.
    unexplained_km = np.nan_to_num(step_km)
    bend_km = 0.5 * (steps.natural_change_km - steps.axis_change_km + step_km)
    mean_km = np.cumsum(unexplained_km) - unexplained_km + bend_km
    lead_km_day = steps.lead * elements.semi_major_axis_km / (1.5 * elements.mean_motion_rad_s * DAY_S)
    integral_km_day = np.cumsum(np.nan_to_num(mean_km * gap_days - lead_km_day))

    # Both lines include the set before the step.
    before, after = (-_FAINT_SETS - 1, 0), (-1, _FAINT_SETS)
    kink_km = slope(history, integral_km_day, *after) - slope(history, integral_km_day, *before)
    size_km = np.abs(kink_km)
    days = np.maximum(window(history, gap_days, -_FAINT_SETS, _FAINT_SETS).mean(axis=1), 1.0)
    noise_km = _noise_km(history, size_km / days, bounds_km * [[_FAINT_FLOORS], [1.0]])
    threshold = np.where(kink_km > 0.0, _RAISE_THRESHOLD, _THRESHOLD)
    drag_km_day = np.where(kink_km > 0.0, stop_km, surge_km) / np.maximum(gap_days, 1e-6)
    score = (size_km / days - 0.5 * _FAINT_SETS * drag_km_day) / (threshold * noise_km)
    peaks = size_km >= np.nan_to_num(window(history, size_km, -_FAINT_SETS, _FAINT_SETS + 1)).max(axis=1)
    return kink_km, np.where(peaks, score, 0.0)


def _days(steps: Steps) -> Floats:
    """What the noise is multiplied by: over a long gap, natural changes that SGP4 leaves out add up."""
    return np.maximum(steps.gap_days, 1.0)


def _well_known(history: History, sets: int) -> Bools:
    """Steps of a long history with this many sets on each side."""
    own = np.arange(len(history))
    long = history.last - history.first >= _NOISE_SETS
    return long & (own - history.first >= sets) & (history.last - own >= sets - 1)


def _bounds(history: History, regime: Ints, table_km: Floats) -> Floats:
    """The floor and the ceiling of each step's noise, as two rows."""
    return table_km[regime, _well_known(history, 3).astype(int)].T


def _noise_km(history: History, sizes_km: Floats, bounds_km: Floats) -> Floats:
    """The median of `sizes_km` around each step, within the bounds; the ceiling if there are too few."""
    median_km = running_median(history, sizes_km, _NOISE_SETS, _MIN_STEPS)
    return np.clip(np.nan_to_num(median_km, nan=np.inf), *bounds_km)
