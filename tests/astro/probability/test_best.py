import numpy as np
import pytest
from scipy import stats

from nearpass.astro.arrays import norm, unit, unrotate
from nearpass.astro.constants import MU_KM3_S2
from nearpass.astro.fitting.least_squares import jacobian
from nearpass.astro.orbits.equinoctial import state_from_equinoctial
from nearpass.astro.orbits.kepler import propagate_kepler
from nearpass.astro.probability.assessment import assess
from nearpass.astro.probability.best import curvature_bound, disagree
from nearpass.astro.probability.covariance import rtn_state_axes
from nearpass.astro.probability.curved import curved_probability
from nearpass.astro.probability.encounter import encounter_risk
from nearpass.astro.probability.pairs import STATE, linearise, uncertain_pairs
from nearpass.astro.trajectories.errors.covariance import covariance_of_sigmas
from tests.support.brute_force_pc import brute_force, our_best, slow_encounter
from tests.support.orbit_samples import RADIUS_KM, SPEED_KM_S, circular

MOTION = SPEED_KM_S / RADIUS_KM
PERIOD_S = 2 * np.pi / MOTION


def covariances(*sigmas_km):
    return covariance_of_sigmas(np.array([sigmas_km, sigmas_km]), MOTION)


@pytest.mark.parametrize("stretch", [1.0, 1.35])
def test_the_kernel_matches_the_elements_own_states_and_their_numerical_derivatives(stretch):
    states = np.array([circular(0.3, 0.2), circular(2.0, 0.1) * np.repeat([1.0, stretch], 3)])
    pairs = uncertain_pairs(states[None], covariances(5.0, 50.0, 30.0)[None], np.array([0.01]))
    z, linear = np.random.default_rng(0).normal(size=12), np.zeros((14, 6))

    def relative(z):
        elements = pairs.mean[0] + np.einsum(
            "...sk,skj->...sj", z.reshape(*z.shape[:-1], 2, 6), pairs.root[0]
        )
        elements[..., 5] += 2000.0 * elements[..., 0]
        both = unrotate(rtn_state_axes(states), state_from_equinoctial(elements))
        return both[..., 1, :] - both[..., 0, :]

    linearise(pairs, 0, z, 2000.0, 6, linear)
    np.testing.assert_allclose(linear[STATE], relative(z), atol=1e-7)
    np.testing.assert_allclose(linear[:12], jacobian(relative, z, np.full(12, 1e-4)).T, rtol=1e-3, atol=1e-5)


@pytest.mark.parametrize(
    ("seed", "radius_sigmas", "samples", "method"),
    [
        (0, 2.0, 4000, "monte carlo"),
        (1, 1.0, 8000, "monte carlo"),
        (2, 6.0, 2000, "monte carlo"),
        pytest.param(3, 0.25, 150_000, "3d", marks=pytest.mark.slow),
    ],
)
def test_slow_encounters_match_brute_force_within_its_noise_and_5_percent(
    seed, radius_sigmas, samples, method
):
    *encounter, period_s = slow_encounter(np.random.default_rng(seed), radius_sigmas)
    window_s = (-period_s / 4, period_s / 4)
    expected, error = brute_force(*encounter, window_s, samples, steps=30)
    assert error < 0.07 * expected
    assert our_best(*encounter, window_s) == (
        pytest.approx(expected, abs=3 * error + 0.05 * expected),
        method,
    )


@pytest.mark.parametrize("gap_sigmas", [-3.0, 0.0, 4.0, 7.0])
def test_monte_carlo_matches_the_noncentral_chi_square_far_below_one_in_its_sample_count(gap_sigmas):
    # For one second, two objects at rest beside each other touch only if they are in touch already.
    sigma_km, radius_km = 0.001, 0.01
    offset_km = (radius_km + gap_sigmas * sigma_km) * unit(np.array([1.0, 2.0, 3.0]))
    states = circular(0.3, 0.0) + np.array([np.zeros(6), [*offset_km, 0, 0, 0]])
    spread = np.array([np.zeros((6, 6)), np.diag(np.repeat([sigma_km, 1e-8], 3) ** 2)])
    exact = stats.ncx2.cdf((radius_km / sigma_km) ** 2, 3, (norm(offset_km) / sigma_km) ** 2)
    found = our_best(states, spread, radius_km, (0.0, 1.0))
    assert found == (pytest.approx(exact, rel=0.07), "monte carlo")
    assert our_best(states, spread, radius_km, (0.0, 1.0)) == found


def test_a_pass_is_counted_alone_but_a_riskier_one_half_a_revolution_away_is_not_hidden():
    # Planes that cross twice a revolution, at 20 m/s.
    first, tilted = circular(0.3, 0.0), circular(0.3 + 0.02 / SPEED_KM_S, 0.0)
    spread = covariances(0.1, 0.5, 0.1)
    here, _ = our_best(np.array([first, tilted]), spread, 0.01, (-PERIOD_S / 4, PERIOD_S / 4))
    both, _ = our_best(np.array([first, tilted]), spread, 0.01, (-PERIOD_S / 2, PERIOD_S / 2))
    assert both > 1.3 * here
    assert our_best(np.array([first, tilted]), spread, 0.01)[0] == pytest.approx(here, rel=0.02)

    # Now they are far from a crossing, and the next is 0.4 of a revolution ahead; the last is made to miss.
    meeting = np.array([first, tilted + np.array([0, 0, 0, 0.003, 0, 0])])
    states = np.hstack(propagate_kepler(meeting[:, :3], meeting[:, 3:], -0.4 * PERIOD_S))
    near, _ = our_best(states, spread, 0.01, (-PERIOD_S / 4, PERIOD_S / 4))
    ahead, _ = our_best(states, spread, 0.01, (PERIOD_S / 4, PERIOD_S / 2))
    assert near < 1e-9 and ahead > 1e-5
    assert our_best(states, spread, 0.01)[0] == pytest.approx(ahead, rel=0.02)


def test_the_cheap_test_passes_no_encounter_whose_curved_pc_differs():
    rng, count = np.random.default_rng(0), 4000
    turns = np.where(rng.random(count) < 0.5, rng.uniform(0, np.pi, count), np.pi * rng.beta(0.3, 0.3, count))
    states = np.array([[circular(0.0, 0.0), circular(turn, 0.0)] for turn in turns])
    states[:, 1, 3:] *= rng.choice([1.0, 1.01, 1.3], (count, 1))
    states[:, 1, 3] += rng.normal(0.0, 0.03, count)
    states[:, 1, :3] += rng.lognormal(0.5, 1.5, (count, 1)) * rng.normal(size=(count, 3)) * [0.1, 1, 1]
    sigmas_km = np.array([0.15, 5.0, 0.2]) * rng.lognormal(0.0, [0.7, 1.5, 0.7], (count, 2, 3))
    r_km = norm(states[..., :3])
    axis_km = 1.0 / (2.0 / r_km - norm(states[..., 3:]) ** 2 / MU_KM3_S2)
    spread, axes = covariance_of_sigmas(sigmas_km, np.sqrt(MU_KM3_S2 / axis_km**3)), rtn_state_axes(states)
    positions_km2, radius_km = (np.swapaxes(axes, -1, -2) @ spread @ axes)[..., :3, :3], np.full(count, 0.01)
    offset_km, relative_km_s = np.split(states[:, 1] - states[:, 0], 2, axis=1)
    risk = encounter_risk(states[:, 0, :3], offset_km, relative_km_s, positions_km2.sum(axis=1), radius_km)

    curved = curved_probability(uncertain_pairs(states, spread, radius_km), np.zeros(count, bool))
    brief = ~risk.unfit_for_2d & (norm(relative_km_s) > 0.05)
    passed, differs = (
        curvature_bound(states, positions_km2, radius_km, risk)[1] < 0.05,
        disagree(curved, risk.pc),
    )
    assert (brief & differs).sum() > 100 and (brief & passed).sum() > 500
    assert not (brief & passed & differs).any()


def test_without_velocity_terms_pc_is_2d_where_that_holds_and_else_unknown():
    def assessments(turn, angle, along_km):
        states, spread = (
            np.array([circular(0.3, 0.0), circular(turn, angle)]),
            covariances(0.1, along_km, 0.1),
        )
        spread[0] *= 1e-4
        positions = np.pad(spread[:, :3, :3], ((0, 0), (0, 3), (0, 3)))
        return assess(states, positions, 0.01), assess(states, spread, 0.01)

    for straight, whole in (assessments(2.0, 2e-5, 0.5), assessments(3.3, 3e-4, 3.0)):
        assert (straight.best_pc, straight.pc_method) == (pytest.approx(whole.best_pc), "2d")
    for turn, angle, along_km in ((2.0, 0.01, 100.0), (0.3001, 2e-5, 0.5), (0.305, 2e-5, 0.05)):
        found, whole = assessments(turn, angle, along_km)
        assert np.isnan(found.best_pc) and (found.pc_method, found.unfit_for_2d) == ("unknown", True)
        assert whole.best_pc > 0.0
