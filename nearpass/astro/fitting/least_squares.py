"""Weighted least squares by Gauss-Newton, with a prior, outlier rejection and a covariance."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from nearpass.astro.arrays import Bools, Floats, Matrices
from nearpass.astro.errors import NearpassError

Residuals = Callable[[Floats], Floats]
"""Parameters to (observed - computed) / sigma, one row per measurement. NaN where the model fails."""

# A step that would lower chi-square by less than this is a thousandth of a sigma long.
_CONVERGED = 1e-6
# Rounding in the model can bar the last step; one within a tenth of a sigma does not matter.
_NEARLY_CONVERGED = 1e-2
_HALVINGS = 12
_REJECTION_ROUNDS = 10
_REWEIGHTINGS = 30
_CAUCHY_WIDTH = 2.385  # loses 5% of the precision where the errors are Gaussian
_MIN_SINGULAR_VALUE = 1e-12


class FitError(NearpassError):
    """The model cannot be evaluated at or beside the first guess."""


class Iteration(NamedTuple):
    """A step of an optimiser: the cost (chi-square) it reached, and the model evaluations it took."""

    optimiser: str
    cost: float
    evaluations: int


@dataclass(frozen=True)
class Prior:
    """A Gaussian prior on the parameters. An infinite variance leaves its parameter free."""

    mean: Floats
    covariance: Matrices

    @cached_property
    def whitening(self) -> Matrices:
        """L^-1, where L L^T is the covariance: it gives independent residuals of unit variance."""
        held = np.isfinite(np.diag(self.covariance))
        rows = np.zeros((held.sum(), len(held)))
        rows[:, held] = np.linalg.inv(np.linalg.cholesky(self.covariance[np.ix_(held, held)]))
        return rows

    def residuals(self, parameters: Floats) -> Floats:
        return self.whitening @ (self.mean - parameters)


@dataclass(frozen=True)
class Fit:
    """`residuals` are in sigmas and include the rejected rows. `jacobian` is d(residuals)/d(parameters).

    The covariance trusts the stated sigmas.
    """

    parameters: Floats
    covariance: Matrices
    residuals: Floats
    jacobian: Floats
    used: Bools
    converged: bool
    history: tuple[Iteration, ...]

    @property
    def normalised_rms(self) -> float:
        """sqrt(chi-square / n) of the residuals used; about 1 if the model and the stated sigmas are right."""
        return float(np.sqrt(np.mean(self.residuals[self.used] ** 2)))


def least_squares(
    residuals: Residuals,
    guess: Floats,
    steps: Floats,
    prior: Prior | None = None,
    reject_sigmas: float | None = None,
    max_iterations: int = 30,
    damped: bool = True,
) -> Fit:
    """The parameters that minimise chi-square, the prior's term included.

    `steps` are the parameters' increments for numerical derivatives. With `reject_sigmas`, a measurement is
    left out if a component exceeds that many sigmas, or that many times the robust scatter if this is
    larger. A `damped` step is halved until it lowers the cost. With no iterations, the result is the guess
    and its covariance.
    """
    prior = prior or Prior(guess, np.diag(np.full(len(guess), np.inf)))
    first = residuals(guess)
    if not np.isfinite(first).all():
        raise FitError("The first guess cannot be followed to the time of every measurement.")
    start = Iteration("gauss-newton", float(np.sum(first**2) + np.sum(prior.residuals(guess) ** 2)), 1)
    fit = Fit(guess, prior.covariance, first, np.empty(0), np.ones(len(first), bool), False, (start,))
    fit = _descend(residuals, fit, steps, prior, max_iterations, damped)
    for _ in range(_REJECTION_ROUNDS if reject_sigmas else 0):
        used = _inliers(fit, prior, reject_sigmas or np.inf)
        # With no degrees of freedom left, an outlier cannot be detected.
        if np.array_equal(used, fit.used) or fit.residuals[used].size <= len(guess):
            break
        fit = _descend(residuals, replace(fit, used=used), steps, prior, max_iterations, damped)
    return fit


def jacobian(function: Callable[[Floats], Floats], at: Floats, steps: Floats) -> Floats:
    """Derivatives by central differences, with the parameter as the last axis."""
    columns = [(function(at + step) - function(at - step)) for step in np.diag(steps)]
    return np.stack(columns, axis=-1) / (2.0 * steps)


def _descend(
    residuals: Residuals, fit: Fit, steps: Floats, prior: Prior, max_iterations: int, damped: bool
) -> Fit:
    def stacked(parameters: Floats, rows: Floats) -> Floats:
        return np.concatenate([rows[fit.used].ravel(), prior.residuals(parameters)])

    for iteration in range(max_iterations + 1):
        residual_jacobian = jacobian(residuals, fit.parameters, steps)
        if not np.isfinite(residual_jacobian).all():
            if not fit.jacobian.size:
                raise FitError("The first guess lies at the edge of what the model can follow.")
            break
        errors = stacked(fit.parameters, fit.residuals)
        design = np.vstack([-residual_jacobian[fit.used].reshape(-1, len(steps)), prior.whitening])
        step, covariance, gain = _solve(design, errors)
        fit = replace(fit, covariance=covariance, jacobian=residual_jacobian)
        if iteration == max_iterations:
            return replace(fit, converged=gain < _NEARLY_CONVERGED)
        for halving in range(_HALVINGS if damped and gain > _CONVERGED else 1):
            trial = fit.parameters + step / 2.0**halving
            rows = residuals(trial)
            cost = float(np.sum(stacked(trial, rows) ** 2))
            if np.isfinite(rows).all() and (cost <= errors @ errors or not damped):
                record = Iteration("gauss-newton", cost, 2 * len(steps) + halving + 1)
                fit = replace(fit, parameters=trial, residuals=rows, history=(*fit.history, record))
                break
        else:
            return replace(fit, converged=gain < _NEARLY_CONVERGED)
        if gain < _CONVERGED:
            return replace(fit, converged=True)
    return replace(fit, converged=False)


def _solve(design: Matrices, errors: Floats) -> tuple[Floats, Matrices, float]:
    """The step, the covariance, and the fall in cost that the step promises relative to the scatter."""
    dof = len(errors) - design.shape[1]
    if dof < 0:
        design, errors = np.pad(design, ((0, -dof), (0, 0))), np.pad(errors, (0, -dof))
    scale = np.linalg.norm(design, axis=0)
    scale[scale == 0.0] = 1.0
    left, singular, right = np.linalg.svd(design / scale, full_matrices=False)
    # A direction that nothing measures gets no step, and a huge variance.
    projected = np.where(singular > _MIN_SINGULAR_VALUE, left.T @ errors, 0.0)
    root = right.T / np.maximum(singular, _MIN_SINGULAR_VALUE) / scale[:, None]
    gain = float(projected @ projected)
    return root @ projected, root @ root.T, gain / max(1.0, (float(errors @ errors) - gain) / max(dof, 1))


def _inliers(fit: Fit, prior: Prior, reject_sigmas: float) -> Bools:
    """The measurements to keep, by a Cauchy fit to the linearised model; least squares smears an outlier."""
    residuals = fit.residuals.reshape(len(fit.residuals), -1)
    design = -fit.jacobian.reshape(residuals.size, -1)
    # The residuals of few measurements are smaller than their errors. A Gaussian's sigma is 1.4826 MAD.
    per_median = 1.4826 * residuals.size / max(residuals.size - design.shape[1], 1)
    robust = residuals
    for _ in range(_REWEIGHTINGS):
        sizes = np.abs(robust) / np.maximum(per_median * np.median(np.abs(robust), axis=0), 1.0)
        weights = 1.0 / np.hypot(1.0, sizes.ravel() / _CAUCHY_WIDTH)
        errors = np.concatenate([weights * residuals.ravel(), prior.residuals(fit.parameters)])
        step, _, _ = _solve(np.vstack([weights[:, None] * design, prior.whitening]), errors)
        before, robust = robust, residuals - (design @ step).reshape(residuals.shape)
        if np.abs(robust - before).max() < 0.05:
            break
    return np.all(sizes <= reject_sigmas, axis=1)
