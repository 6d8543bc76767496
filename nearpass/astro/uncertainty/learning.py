"""Fits the error model to comparisons of older with newer element sets."""

from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from nearpass.astro.arrays import Floats, Ints, Vectors
from nearpass.astro.trajectories.errors.defaults import DEFAULT_GROWTH
from nearpass.astro.trajectories.errors.model import ErrorModel, growth_basis
from nearpass.astro.trajectories.errors.populations import drag_lead_km_day2, regime_of
from nearpass.astro.uncertainty.history import Comparisons, History

ONE_SIGMA = 0.682689

# With less than this, a population keeps its defaults.
_MIN_OBJECTS, _MIN_COMPARISONS, _MIN_SPAN_DAYS = 15, 200, 2.5
_MAX_COMPARISONS = 10_000
# One object's comparisons are correlated; this is their effective sample size.
_SAMPLES_AN_OBJECT = 3.0
# The prior holds a term within a factor of e of its default. So a term that the data do not constrain,
# such as growth over weeks from a history of days, stays there.
_PRIOR_LOG_SIGMA = 1.0
_TAIL_DOF = (1.0, 30.0)
# An object's own scatter gets half of the weight once it has this many comparisons.
_HALF_WEIGHT_COMPARISONS = 10.0


class Learned(NamedTuple):
    """A model and what it rests on. The counts are by regime and behaviour, the last by object."""

    model: ErrorModel
    objects: Ints
    comparisons: Ints
    object_comparisons: Ints


def learn_error_model(history: History, comparisons: Comparisons, kept_probability: Floats) -> Learned:
    """`kept_probability` is per set, as known at its epoch.

    So an object's first manoeuvre counts against the drifting, whose tails must allow for such surprises.
    """
    older = comparisons.older
    cell_of_set = 2 * regime_of(history.elements) + (kept_probability > 0.5)
    drag = np.concatenate([drag_lead_km_day2(history.elements[part]) for part in history.parts()])
    norad_ids, object_of_set = np.unique(history.norad_ids, return_inverse=True)
    last_set = np.searchsorted(history.norad_ids, norad_ids, side="right") - 1

    shape = DEFAULT_GROWTH.shape[:2]
    growth, fitted = DEFAULT_GROWTH.copy(), np.zeros(shape, bool)
    objects, counts = np.zeros((2, *shape), np.int64)
    factors = np.ones((len(norad_ids), 3))
    for number, cell in enumerate(np.ndindex(shape)):
        rows = np.flatnonzero(cell_of_set[older] == number)
        owners, age_days = object_of_set[older[rows]], comparisons.age_days[rows]
        objects[cell], counts[cell] = len(np.unique(owners)), len(rows)
        enough = objects[cell] >= _MIN_OBJECTS and len(rows) >= _MIN_COMPARISONS
        if not enough or age_days.max() < _MIN_SPAN_DAYS:
            continue
        basis, errors_km = growth_basis(age_days, drag[older[rows]]), comparisons.errors_rtn_km[rows]
        sample = np.random.default_rng(0).permutation(len(rows))[:_MAX_COMPARISONS]
        weight = min(_SAMPLES_AN_OBJECT * objects[cell], len(sample))
        for axis, default in enumerate(DEFAULT_GROWTH[cell]):
            growth[cell][axis] = _fit_terms(basis[sample], errors_km[sample, axis], default, weight)
        sizes = np.abs(errors_km) / np.sqrt(basis**2 @ growth[cell][:, :-1].T ** 2)
        members = cell_of_set[last_set] == number
        factors[members] = _object_factors(owners, sizes, len(norad_ids))[members]
        fitted[cell] = True
    model = ErrorModel("learned", growth, norad_ids, kept_probability[last_set], factors, fitted)
    return Learned(model, objects, counts, np.bincount(object_of_set[older], minlength=len(norad_ids)))


def _fit_terms(basis: Floats, errors_km: Floats, default: Floats, weight: float) -> Floats:
    """The maximum a posteriori fit of Student's t, scaled so that sigma holds 68.3% of the errors.

    A term whose default is zero has no physical cause on that axis, and stays zero.
    """
    free = default > 0.0
    start, squared_errors_km2, basis2 = np.log(default[free]), errors_km**2, basis[:, free[:-1]] ** 2

    def cost(logs: Floats) -> tuple[float, Floats]:
        terms2, dof = np.exp(2.0 * logs[:-1]), np.exp(logs[-1])
        variance = basis2 @ terms2
        ratio = squared_errors_km2 / (dof * variance)
        tail, pull = np.log1p(ratio).mean(), (dof + 1.0) * ratio / (1.0 + ratio)
        misfit = 0.5 * (np.log(dof * variance).mean() + (dof + 1.0) * tail) + special.betaln(0.5, dof / 2.0)
        by_terms = terms2 * (((1.0 - pull) / variance) @ basis2) / len(variance)
        gammas = special.digamma(dof / 2.0) - special.digamma((dof + 1.0) / 2.0)
        by_dof = 0.5 * (1.0 - pull.mean() + dof * (tail + gammas))
        stiffness = 1.0 / (weight * _PRIOR_LOG_SIGMA**2)
        gradient = np.append(by_terms, by_dof) + stiffness * (logs - start)
        return misfit + 0.5 * stiffness * np.sum((logs - start) ** 2), gradient

    bounds = [*((log - 12.0, log + 12.0) for log in start[:-1]), tuple(np.log(_TAIL_DOF))]
    terms = default.copy()
    terms[free] = np.exp(optimize.minimize(cost, start, jac=True, method="L-BFGS-B", bounds=bounds).x)
    terms[:-1] *= np.quantile(np.abs(errors_km) / np.sqrt(basis**2 @ terms[:-1] ** 2), ONE_SIGMA)
    return terms


def _object_factors(owners: Ints, sizes: Vectors, count: int) -> Vectors:
    """Each object's geometric mean error against its population's, shrunk towards 1."""
    # The floor keeps an error that passes through zero from dominating the mean.
    logs = np.log(np.maximum(sizes, 0.01))
    sums = np.stack([np.bincount(owners, column, count) for column in (logs - logs.mean(axis=0)).T], axis=-1)
    factors = np.exp(sums / (np.bincount(owners, minlength=count) + _HALF_WEIGHT_COMPARISONS)[:, None])
    # Differences between objects were part of the population's spread, and are now known.
    return factors * np.quantile(sizes / factors[owners], ONE_SIGMA, axis=0)
