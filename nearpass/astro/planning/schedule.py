"""Chooses the exposures of greatest total value that the cameras can really take."""

from dataclasses import dataclass

import numpy as np

from nearpass.astro.arrays import Bools, Floats, Ints, Vectors, angle_between
from nearpass.astro.planning.intervals import counting
from nearpass.astro.planning.sensor import Sensor

_SOLVER_TIME_S = 20.0
# With more conflicts than this the solver would spend its time on reading them.
_MOST_CONFLICTS = 200_000


@dataclass(frozen=True)
class Candidates:
    """Possible exposures. `opportunity` is the same for those that are alternatives within one opportunity."""

    camera: Ints
    target: Ints
    opportunity: Ints
    start_s: Floats
    end_s: Floats
    first_direction: Vectors
    last_direction: Vectors
    value: Floats


@dataclass(frozen=True)
class Schedule:
    chosen: Bools
    proven_best: bool


def schedule(candidates: Candidates, sensor: Sensor, per_target: int = 1) -> Schedule:
    """At most one exposure an opportunity and `per_target` a target, with time to slew and settle between them."""
    first, second = conflicts(candidates, sensor)
    greedy = _greedy(candidates, first, second, per_target)
    unhindered = _greedy(candidates, first[:0], second[:0], per_target)
    if candidates.value[greedy].sum() >= candidates.value[unhindered].sum() * (1.0 - 1e-14):
        return Schedule(greedy, proven_best=True)
    if len(first) > _MOST_CONFLICTS:
        return Schedule(greedy, proven_best=False)
    solved = _solve(candidates, first, second, per_target)
    better = solved.chosen if candidates.value @ solved.chosen >= candidates.value @ greedy else greedy
    return Schedule(better, solved.proven_best)


def conflicts(candidates: Candidates, sensor: Sensor) -> tuple[Ints, Ints]:
    """The pairs of exposures that one camera cannot both take, the earlier first."""
    order = np.lexsort((candidates.start_s, candidates.camera))
    camera = candidates.camera[order]
    free_s = candidates.end_s[order] + sensor.settle_s + 180.0 / sensor.slew_rate_deg_s
    beyond = np.searchsorted(camera + 1j * candidates.start_s[order], camera + 1j * free_s)
    earlier, later = counting(beyond - np.arange(len(order)) - 1)
    first, second = order[earlier], order[earlier + later + 1]
    slew_deg = np.degrees(angle_between(candidates.last_direction[first], candidates.first_direction[second]))
    ready_s = candidates.end_s[first] + slew_deg / sensor.slew_rate_deg_s + sensor.settle_s
    clash = candidates.start_s[second] < ready_s
    return first[clash], second[clash]


def _greedy(candidates: Candidates, first: Ints, second: Ints, per_target: int) -> Bools:
    """Takes each exposure that still fits, the most valuable first."""
    count = len(candidates.value)
    one, other = np.concatenate([first, second]), np.concatenate([second, first])
    rivals = np.split(other[np.argsort(one)], np.cumsum(np.bincount(one, minlength=count)))
    chosen, blocked = np.zeros(count, bool), candidates.value <= 0.0
    taken: dict[int, set[int]] = {}
    for k in np.argsort(-candidates.value, kind="stable"):
        opportunities = taken.setdefault(candidates.target[k], set())
        if (
            not blocked[k]
            and len(opportunities) < per_target
            and candidates.opportunity[k] not in opportunities
        ):
            opportunities.add(candidates.opportunity[k])
            chosen[k] = blocked[rivals[k]] = True
    return chosen


def _solve(candidates: Candidates, first: Ints, second: Ints, per_target: int) -> Schedule:
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import csr_array

    count = len(candidates.value)

    def at_most(limit: int, group: Ints, member: Ints) -> LinearConstraint:
        row = np.unique(group, return_inverse=True)[1]
        return LinearConstraint(
            csr_array((np.ones(len(row)), (row, member)), (row.max() + 1, count)), ub=limit
        )

    result = milp(
        -candidates.value,
        integrality=np.ones(count),
        bounds=Bounds(0.0, candidates.value > 0.0),
        constraints=[
            at_most(1, np.tile(np.arange(len(first)), 2), np.concatenate([first, second])),
            at_most(1, candidates.opportunity, np.arange(count)),
            at_most(per_target, candidates.target, np.arange(count)),
        ],
        options={"time_limit": _SOLVER_TIME_S, "mip_rel_gap": 0.0},
    )
    return Schedule(np.zeros(count, bool) if result.x is None else result.x > 0.5, result.status == 0)
