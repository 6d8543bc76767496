"""Nelder and Mead's search, which needs no derivatives and forgives a poor first guess."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nearpass.astro.arrays import Floats, Matrices
from nearpass.astro.fitting.least_squares import FitError, Iteration

TOLERANCE = 1e-7

_MAX_EVALUATIONS = 8_000
# scipy has another rule for stopping, so it is run for this many steps at a time.
_ROUND = 60
# A simplex has collapsed when its spread is this small a share of what there may be left to gain.
_COLLAPSED = 1e-2
# The cost of an orbit that cannot be followed. Infinity would make the spread NaN.
_HOPELESS = 1e100


@dataclass(frozen=True)
class Search:
    parameters: Floats
    converged: bool
    history: tuple[Iteration, ...]


def nelder_mead(
    cost: Callable[[Floats], float], vertices: Matrices, steps: Floats, tolerance: float = TOLERANCE
) -> Search:
    """Minimise a sum of squares from a simplex, one vertex a row. `steps` are small changes of the variables.

    The search ends when the RMS of the cost over the vertices, about its value at the centroid of all but the
    worst, is under `tolerance`. A simplex can collapse short of the minimum, so it is rebuilt about its best
    vertex until that gains next to nothing.
    """
    from scipy.optimize import minimize

    def bounded(x: Floats) -> float:
        value = cost(x)
        return value if value < _HOPELESS else _HOPELESS

    history = [Iteration("nelder-mead", bounded(vertices[0]), 1)]
    if history[0].cost == _HOPELESS:
        raise FitError("The first guess cannot be followed to the time of every measurement.")
    rebuilt_cost = gain = np.inf
    while sum(step.evaluations for step in history) < _MAX_EVALUATIONS:
        options = {"initial_simplex": vertices, "maxiter": _ROUND, "xatol": 0.0, "fatol": 0.0}
        result = minimize(bounded, vertices[0], method="Nelder-Mead", options=options)
        vertices, costs = result.final_simplex
        best, evaluations = float(costs[0]), result.nfev + 1
        spread = np.sqrt(np.mean((costs - bounded(vertices[:-1].mean(axis=0))) ** 2))
        # Rounding in a large cost would keep an absolute tolerance out of reach.
        enough = max(tolerance, 1e-9 * best)
        if spread < enough and min(best, rebuilt_cost - best) < 100.0 * enough:
            return Search(vertices[0], True, (*history, Iteration("nelder-mead", best, evaluations)))
        if spread < max(enough, _COLLAPSED * min(best, gain)):
            rebuilt_cost, gain = best, rebuilt_cost - best
            vertices = _rebuild(bounded, vertices[0], best, steps, max(min(best, gain), 100.0 * enough))
            evaluations += 2 * len(steps)
        history.append(Iteration("nelder-mead", best, evaluations))
    return Search(vertices[0], False, tuple(history))


def _rebuild(
    cost: Callable[[Floats], float], at: Floats, value: float, steps: Floats, rise: float
) -> Matrices:
    """A simplex along the axes, scaled so that the cost's curvature raises each vertex by about `rise`."""
    bends = np.array([cost(at + step) + cost(at - step) - 2.0 * value for step in np.diag(steps)]) / 2.0
    lengths = steps * np.sqrt(rise / np.maximum(np.abs(bends), 1e-12 * rise))
    return np.vstack([at, at + np.diag(lengths)])
