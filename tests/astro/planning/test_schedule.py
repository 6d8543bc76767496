import itertools
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from nearpass.astro.arrays import unit
from nearpass.astro.planning import schedule as module
from nearpass.astro.planning.schedule import Candidates, schedule
from nearpass.astro.planning.sensor import Sensor

SENSOR = Sensor()


def crowd(seed, count=11):
    rng = np.random.default_rng(seed)
    start_s, opportunity = rng.uniform(0, 400, count), rng.integers(0, 9, count)
    directions = unit(rng.normal(size=(2, count, 3)))
    end_s, value = start_s + rng.uniform(1, 60, count), rng.uniform(0.1, 1, count)
    return Candidates(opportunity % 2, opportunity // 3, opportunity, start_s, end_s, *directions, value)


def can_be_flown(c, chosen, per_target):
    for a, b in itertools.combinations(sorted(chosen, key=lambda k: c.start_s[k]), 2):
        slew_s = np.degrees(np.arccos(c.last_direction[a] @ c.first_direction[b])) / SENSOR.slew_rate_deg_s
        too_soon = c.camera[a] == c.camera[b] and c.start_s[b] < c.end_s[a] + slew_s + SENSOR.settle_s
        if too_soon or c.opportunity[a] == c.opportunity[b]:
            return False
    return np.bincount(c.target[list(chosen)], minlength=1).max() <= per_target


@pytest.mark.parametrize("per_target", [1, 2])
def test_the_schedule_equals_the_best_of_all_subsets(per_target):
    for seed in range(12):
        candidates = crowd(seed)
        subsets = (s for size in range(7) for s in itertools.combinations(range(11), size))
        best = max(
            candidates.value[list(s)].sum() for s in subsets if can_be_flown(candidates, s, per_target)
        )
        result = schedule(candidates, SENSOR, per_target)
        assert result.proven_best
        assert can_be_flown(candidates, np.flatnonzero(result.chosen), per_target)
        assert candidates.value[result.chosen].sum() == pytest.approx(best)


def test_a_schedule_too_large_to_solve_can_be_flown_and_claims_no_proof(monkeypatch):
    monkeypatch.setattr(module, "_MAX_CONFLICTS", 0)
    candidates = crowd(0, count=60)
    result = schedule(candidates, SENSOR, 3)
    assert not result.proven_best
    assert result.chosen.sum() > 2
    assert can_be_flown(candidates, np.flatnonzero(result.chosen), 3)


@pytest.mark.parametrize("seed", range(3))
def test_clashes_are_those_of_every_pair_tried_in_turn(monkeypatch, seed):
    monkeypatch.setattr(module, "_PAIRS_AT_ONCE", 17)
    candidates = crowd(seed, count=40)
    candidates = replace(candidates, opportunity=np.arange(40))
    clashing = {
        pair for pair in itertools.combinations(range(40), 2) if not can_be_flown(candidates, pair, 2)
    }
    timeline = module._Timeline(candidates, SENSOR)
    assert {tuple(sorted(pair)) for pair in zip(*timeline.conflicts(len(clashing)), strict=True)} == clashing
    assert timeline.conflicts(len(clashing) - 1) is None
    for one in range(40):
        assert set(timeline.rivals(one)) == {sum(pair) - one for pair in clashing if one in pair}


def test_millions_of_clashes_are_never_built():
    candidates = crowd(0, count=20_000)  # some 40 million of them
    tracemalloc.start()
    result = schedule(candidates, SENSOR, 10**30)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 50e6
    assert result.chosen.sum() > 2
    assert can_be_flown(candidates, np.flatnonzero(result.chosen), 3)
