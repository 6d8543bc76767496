import numpy as np
import pytest
from scipy import stats
from scipy.spatial.transform import Rotation

from nearpass.astro.arrays import norm, unit
from nearpass.astro.constants import MU_KM3_S2
from nearpass.astro.orbits.kepler import propagate_kepler
from nearpass.astro.probability.assessment import assess
from nearpass.astro.probability.covariance import repair, rtn_state_axes
from nearpass.astro.probability.encounter import collision_probability
from nearpass.astro.probability.hard_body import hard_body_radius_km
from nearpass.astro.trajectories.errors.covariance import covariance_of_sigmas
from tests.support.orbit_samples import RADIUS_KM, SPEED_KM_S, circular
from tests.support.screened_risk import screened_risk


def test_pc_matches_monte_carlo_of_straight_lines_within_4_sigmas():
    rng = np.random.default_rng(0)
    for _ in range(5):
        root, offset, velocity = rng.normal(size=(3, 3)), rng.normal(size=3), rng.normal(size=3)
        hits = norm(np.cross(offset + rng.normal(size=(200_000, 3)) @ root.T, unit(velocity))) < 0.8
        [pc] = collision_probability(offset[None], velocity[None], (root @ root.T)[None], 0.8)
        assert abs(hits.mean() - pc) < 4 * np.sqrt(pc * (1 - pc) / len(hits))


def test_risk_is_the_same_in_any_frame_and_for_either_object():
    rng = np.random.default_rng(1)
    first = np.array([circular(0.0, 0.0)] * 50)
    second = np.array([circular(turn, 2e-5) for turn in rng.uniform(0.2, 3.0, 50)])
    sigmas1, sigmas2 = rng.uniform(0.05, 2.0, (2, 50, 3))
    turn = Rotation.random(rng=rng).apply
    plain = screened_risk(first[:, :3], first[:, 3:], sigmas1, second[:, :3], second[:, 3:], sigmas2, 0.01)
    other = screened_risk(
        turn(second[:, :3]),
        turn(second[:, 3:]),
        sigmas2,
        turn(first[:, :3]),
        turn(first[:, 3:]),
        sigmas1,
        0.01,
    )
    np.testing.assert_allclose(np.array(other), np.array(plain), rtol=1e-6, atol=1e-9)
    assert (plain.max_pc >= plain.pc).all()
    assert not plain.unfit_for_2d.any()


def test_head_on_pc_ignores_along_track_error_and_matches_the_closed_form():
    one, two, sigmas = circular(0.0, 0.0)[None], circular(np.pi, 0.0)[None], np.array([[0.1, 5.0, 0.1]])
    risk = screened_risk(one[:, :3], one[:, 3:], sigmas, two[:, :3], two[:, 3:], sigmas, 0.02)
    assert risk.pc[0] == pytest.approx(1 - np.exp(-(0.02**2) / (4 * 0.1**2)), rel=1e-9)


@pytest.mark.parametrize("turn", [0.0, 1e-4])
def test_slow_and_co_located_pairs_are_unfit_and_finite(turn):
    one, two, sigmas = circular(0.0, 0.0)[None], circular(turn, 0.0)[None], np.full((1, 3), 0.2)
    risk = screened_risk(one[:, :3], one[:, 3:], sigmas, two[:, :3], two[:, 3:], sigmas, 0.01)
    assert risk.unfit_for_2d[0]
    assert np.isfinite(np.array(risk)).all()


@pytest.mark.parametrize(("lag_s", "sigma_s", "unfit"), [(0.05, 0.1, False), (6.0, 4.0, True)])
def test_curved_pc_matches_the_geometry_of_crossing_paths_within_1_percent(lag_s, sigma_s, unfit):
    # A circle meets an ellipse at its perigee, at a right angle. The second body's time there is uncertain.
    speeds = SPEED_KM_S * np.array([1.0, 1.3])
    nodes = np.array([circular(0.0, 0.0), circular(np.pi / 2, 0.0) * np.repeat([1.0, 1.3], 3)])
    closest_s = lag_s * np.array([speeds[1] ** 2, -(speeds[0] ** 2)]) / (speeds @ speeds)
    states = np.hstack(propagate_kepler(nodes[:, :3], nodes[:, 3:], closest_s))
    r_km, v_km_s = states[1].reshape(2, 3)
    late = sigma_s * rtn_state_axes(states[1]) @ np.append(v_km_s, -MU_KM3_S2 * r_km / norm(r_km) ** 3)
    uncertain = np.outer(late, late) + covariance_of_sigmas(
        np.array([0.02, 0.0, 1e-4]), SPEED_KM_S / RADIUS_KM
    )
    result = assess(states, np.array([np.zeros((6, 6)), uncertain]), 0.005)

    heights_km = np.linspace(-0.005, 0.005, 2001)
    hitting_s = 2 * np.sqrt(0.005**2 - heights_km**2) * np.hypot(*speeds) / speeds.prod()
    exact = stats.norm.pdf(lag_s, scale=sigma_s) * np.trapezoid(
        hitting_s * stats.norm.pdf(heights_km, scale=0.02), heights_km
    )
    assert result.curved_pc == pytest.approx(exact, rel=0.01)
    assert result.unfit_for_2d == unfit == (abs(result.pc / exact - 1) > 0.1)


def test_repair_removes_negative_variance_and_leaves_a_sound_matrix_alone():
    sound = np.array([[4.0, 1.0], [1.0, 1e6]])
    assert repair(sound) == (sound, False)
    mended, changed = repair(np.array([[1.0, 1001.0], [1001.0, 1e6]]))
    assert changed
    np.testing.assert_allclose(mended, [[1.0, 1000.0], [1000.0, 1e6]], rtol=1e-3)
    assert np.linalg.det(mended) == pytest.approx(0.0, abs=1e-6)


def test_hard_body_radius_goes_by_size_and_then_by_type():
    radii_km = hard_body_radius_km(["small", "large", None, None], ["payload", "payload", "debris", None])
    np.testing.assert_allclose(1e3 * radii_km, [0.35, 5.0, 1.0, 3.0])
