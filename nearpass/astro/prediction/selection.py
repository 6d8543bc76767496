"""Choosing a method for each object from its own record and its peers'."""

from functools import partial
from typing import NamedTuple

import numpy as np

from nearpass.astro.arrays import Floats, Ints
from nearpass.astro.prediction.methods import METHODS, NEWEST, SITUATIONS
from nearpass.astro.prediction.phases import Motion
from nearpass.astro.trajectories.elements import ElementSets
from nearpass.astro.trajectories.errors.populations import regime_of

_MEMORY_DAYS = 4.0
# One trial counts for at most this factor either way.
_MAX_LOG_RATIO = np.log(20.0)
# A prior weighs as much as this many fresh trials.
_OBJECT_PRIOR, _GROUP_PRIOR = 6.0, 20.0
# A method must be expected to do this much better. Smaller gains come and go with the air, for all objects at once.
_MIN_GAIN = 1.5
# Below this gain only a part of its change is made, which loses less when the newest set turns out right.
_SURE_GAIN = 3.0
_SHELL_KM, _SHELL_DEG = 25.0, 2.0


class Outcomes(NamedTuple):
    """Trials. The last two are by method: its situation, and the log of its error over the newest set's, or NaN."""

    objects: Ints
    known_day: Floats
    situations: Ints
    log_ratios: Floats


class Selector:
    """Gathers outcomes, and chooses by those known on a day. Older ones count for less. Days must not go back."""

    def __init__(self, objects: int) -> None:
        # The weighted sum of log ratios and the sum of weights, by method, situation and object.
        self._totals = np.zeros((2, len(METHODS), SITUATIONS, objects))
        self._pending: list[Outcomes] = []

    def add(self, outcomes: Outcomes) -> None:
        self._pending.append(outcomes)

    def choose(
        self, day: float, objects: Ints, elements: ElementSets, changes: Motion, situations: Ints
    ) -> tuple[Ints, Floats]:
        """Each object's method with the least expected log ratio, and that ratio.

        Only trials in the same situation count. An object's mean is shrunk towards that of its narrow group of
        peers, that towards the wide group's, and that towards no gain.
        """
        self._count(day)
        totals = self._totals[..., objects] * np.exp(-day / _MEMORY_DAYS)
        methods = np.arange(len(METHODS))[:, None]
        own, expected = totals[:, methods, situations, np.arange(len(objects))], np.zeros(situations.shape)
        for group in _peer_groups(elements, changes):
            grouped = np.apply_along_axis(partial(np.bincount, group), -1, totals)
            sums, weights = grouped[:, methods, situations, group] - own
            expected = (sums + _GROUP_PRIOR * expected) / (weights + _GROUP_PRIOR)
        expected = (own[0] + _OBJECT_PRIOR * expected) / (own[1] + _OBJECT_PRIOR)
        applies = ~np.isnan(changes.phase + changes.rate + changes.quadratic)
        expected = np.where(applies & (expected < -np.log(_MIN_GAIN)), expected, np.inf)
        expected[NEWEST] = 0.0
        return expected.argmin(axis=0), expected.min(axis=0)

    def _count(self, day: float) -> None:
        pending, self._pending = self._pending, []
        for outcomes in pending:
            due = outcomes.known_day <= day
            if not due.all():
                self._pending.append(Outcomes._make(values[..., ~due] for values in outcomes))
            methods, trials = np.nonzero(due & ~np.isnan(outcomes.log_ratios))
            cells = methods, outcomes.situations[methods, trials], outcomes.objects[trials]
            cell, weights = (
                np.ravel_multi_index(cells, self._totals.shape[1:]),
                np.exp(outcomes.known_day[trials] / _MEMORY_DAYS),
            )
            log_ratios = np.clip(outcomes.log_ratios[methods, trials], -_MAX_LOG_RATIO, _MAX_LOG_RATIO)
            np.add.at(self._totals[0].ravel(), cell, weights * log_ratios)
            np.add.at(self._totals[1].ravel(), cell, weights)


def hedged(changes: Motion, methods: Ints, log_ratios: Floats) -> Motion:
    """The change of each object's method, or at least half of it."""
    share = np.clip(-log_ratios / np.log(_SURE_GAIN), 0.5, 1.0)
    return Motion(*(share * term[methods, np.arange(len(methods))] for term in changes))


def _peer_groups(elements: ElementSets, changes: Motion) -> tuple[Ints, Ints]:
    """By regime and whether it is in a shell; then by height and inclination too."""
    wide = 2 * regime_of(elements) + np.isnan(changes.rate[METHODS.index("shell slot")])
    height, tilt = elements.semi_major_axis_km // _SHELL_KM, np.degrees(elements.inclination) // _SHELL_DEG
    return wide, np.unique((height * 100 + tilt) * 100 + wide, return_inverse=True)[1]
