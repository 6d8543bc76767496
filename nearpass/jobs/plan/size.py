"""Forecasts the size of a plan from a sample of its observers, targets and span."""

import math

import numpy as np

from nearpass.astro.memory import Allowance
from nearpass.astro.planning.conditions import Viewpoint
from nearpass.astro.planning.exposures import exposure_slots
from nearpass.astro.planning.search import search
from nearpass.astro.planning.sensor import Sensor
from nearpass.jobs.moid.pairs import Pairs

# The peak, and the share of it that a window or a pass takes.
_BYTES_AN_EXPOSURE, _PASS_SHARE = 1300, 0.25
# Target-hours times the squared range, in km, below which a plan surely fits: twice a usual one's.
_SMALL = 3e10
_OBSERVERS, _FIRST_TARGETS, _SPAN_S, _ENOUGH_WINDOWS = 6, 200, 6 * 3600.0, 200


def check_size(pairs: Pairs, sensor: Sensor) -> None:
    """Refuse a plan whose passes and candidate exposures would not fit in memory."""
    hours = np.sum(pairs.last_s[pairs.observers] - pairs.first_s[pairs.observers]) / 3600.0
    if len(pairs.targets) * hours * max(sensor.max_range_km, 100.0) ** 2 < _SMALL:
        return
    sample = pairs.observers[:: math.ceil(len(pairs.observers) / _OBSERVERS)]
    each = np.mean([_forecast(pairs, observer, sensor) for observer in sample])
    advice = "Lower --max-range-km or --hours, or name fewer observers or targets"
    Allowance(_BYTES_AN_EXPOSURE, "passes and candidate exposures", advice).check(each * len(pairs.observers))


def _forecast(pairs: Pairs, observer: int, sensor: Sensor) -> float:
    """One observer's rows, counted in exposures. The sample grows until it has found enough to judge by."""
    start_s, end_s, lives = pairs.first_s[observer], pairs.last_s[observer], pairs.lives(observer)
    view = Viewpoint(pairs.trajectories, observer, start_s, min(end_s, start_s + _SPAN_S))
    stride = max(len(lives.target) // _FIRST_TARGETS, 1)
    while True:
        found = search(view, sensor, lives.take(slice(None, None, stride)))
        if stride == 1 or len(found.windows.target) >= _ENOUGH_WINDOWS:
            break
        stride = max(stride // 4, 1)
    chances = found.opportunities
    begins_s = np.concatenate(
        [chances.start_s[slots.opportunity] for slots in exposure_slots(sensor, chances)]
    )
    # What is under way at the start happens once. The rest recurs all through the span.
    once = np.sum(begins_s <= start_s) + _PASS_SHARE * np.sum(found.windows.start_s <= start_s)
    every = len(begins_s) + _PASS_SHARE * (len(found.windows.target) + len(found.tca_s))
    return float(stride * (once + (every - once) * max((end_s - start_s) / _SPAN_S, 1.0)))
