import numpy as np
import pytest
from scipy import optimize

from nearpass.astro.fitting.least_squares import FitError, Prior, least_squares
from nearpass.astro.fitting.simplex import nelder_mead

STEPS = np.full(3, 1e-5)


def linear_problem(seed, rows=40):
    rng = np.random.default_rng(seed)
    design = rng.normal(size=(rows, 3)) * [1.0, 30.0, 0.01]
    return design, design @ [1.0, 2.0, 3.0] + rng.normal(size=rows)


@pytest.mark.parametrize("seed", range(5))
def test_linear_fit_with_a_prior_matches_the_normal_equations_within_1e_6(seed):
    design, observed = linear_problem(seed)
    prior = Prior(np.array([0.0, 0.0, 5.0]), np.diag([np.inf, 4.0, 9.0]))
    information = np.diag([0.0, 1 / 4, 1 / 9])
    covariance = np.linalg.inv(design.T @ design + information)

    fit = least_squares(lambda x: observed - design @ x, np.zeros(3), np.ones(3), prior)

    assert fit.converged
    assert fit.covariance == pytest.approx(covariance, rel=1e-6)
    assert fit.parameters == pytest.approx(
        covariance @ (design.T @ observed + information @ prior.mean), rel=1e-6
    )


def test_curved_fit_matches_scipy_within_1e_4_and_its_cost_never_rises():
    t = np.linspace(0.0, 3.0, 30)
    observed = 2.0 * np.exp(-1.3 * t) + 0.5 + np.random.default_rng(0).normal(0.0, 0.01, 30)

    def residuals(x):
        return (observed - x[0] * np.exp(-x[1] * t) - x[2]) / 0.01

    fit = least_squares(residuals, np.array([0.3, 6.0, 0.0]), STEPS)

    assert fit.parameters == pytest.approx(optimize.least_squares(residuals, [2.0, 1.0, 0.0]).x, rel=1e-4)
    assert np.all(np.diff([step.cost for step in fit.history]) <= 0.0)


@pytest.mark.parametrize("noise", [1.0, 10.0])
def test_exactly_the_planted_outliers_are_rejected_even_if_the_sigmas_are_understated(noise):
    design, observed = linear_problem(1, rows=100)
    observed[[3, 50, 51]] += [40.0, -900.0, 15.0]

    fit = least_squares(lambda x: noise * (observed - design @ x), np.zeros(3), STEPS, reject_sigmas=4.0)

    assert np.flatnonzero(~fit.used).tolist() == [3, 50, 51]
    assert fit.normalised_rms == pytest.approx(noise, rel=0.2)


def test_an_unmeasured_parameter_stays_put_with_a_huge_variance():
    fit = least_squares(lambda x: np.array([1.0 - x[0], 2.0 - x[1]]), np.array([0.0, 0.0, 7.0]), STEPS)

    assert fit.parameters == pytest.approx([1.0, 2.0, 7.0])
    assert fit.covariance[2, 2] > 1e20


def test_a_guess_where_the_model_fails_is_refused():
    with pytest.raises(FitError, match="first guess"):
        least_squares(lambda x: np.full(4, np.nan), np.zeros(3), STEPS)
    with pytest.raises(FitError, match="first guess"):
        nelder_mead(lambda x: np.nan, np.eye(4, 3), STEPS)


def test_a_flat_simplex_is_rebuilt_and_finds_rosenbrocks_minimum_within_1e_3():
    on_a_line = np.array([-1.2, 1.0, 0.5]) + np.arange(4)[:, None] * [0.1, 0.0, 0.0]

    found = nelder_mead(optimize.rosen, on_a_line, STEPS)

    assert found.converged
    assert found.parameters == pytest.approx(np.ones(3), abs=1e-3)
