"""The chance of capture, beside a simulation that moves both bodies by Kepler's equation and draws with scipy."""

import numpy as np
import pytest
from scipy import stats

from nearpass.astro.constants import AU_KM, EARTH_RADIUS_KM, MU_KM3_S2
from nearpass.astro.orbits.kepler import propagate_kepler
from nearpass.astro.planning.appearance import apparent_magnitude
from nearpass.astro.planning.capture import PositionErrors, capture_probability, error_ellipse
from nearpass.astro.planning.conditions import Sight
from tests.support.high_shell import axes

DRAWS = 20_000
X, Y, Z = np.eye(3)
LOW_KM, LOW_KM_S = 7000.0 * X, np.sqrt(MU_KM3_S2 / 7000.0) * Y


def body(r_km, v_km_s, sigmas_km, dof=1e3, correlation=None):
    covariance = np.outer(sigmas_km, sigmas_km) * (np.eye(3) if correlation is None else correlation)
    return r_km, v_km_s, PositionErrors(covariance[None], np.broadcast_to(dof, (1, 3)))


def sight_of(observer, target, sun):
    return Sight(*(vector[None] for vector in (*observer[:2], *target[:2], target[0] + AU_KM * sun)))


def stated(observer, target, sun=X, field_deg=1.0):
    return capture_probability(sight_of(observer, target, sun), observer[2], target[2], field_deg)[0]


def drawn_km(rng, r_km, v_km_s, errors):
    [covariance], [dof] = errors
    if np.count_nonzero(covariance) > 3:
        return r_km + rng.multivariate_normal(np.zeros(3), covariance, DRAWS) @ axes(r_km, v_km_s)
    scales_km = np.sqrt(np.diag(covariance)) / stats.t.ppf(stats.norm.cdf(1.0), dof)
    radial_km, along_km, cross_km = (scales_km * rng.standard_t(dof, (DRAWS, 3))).T
    moved_km, _ = propagate_kepler(r_km, v_km_s, along_km / np.linalg.norm(v_km_s))
    return moved_km + radial_km[:, None] * unit(moved_km) + cross_km[:, None] * axes(r_km, v_km_s)[2]


def simulated(observer, target, sun=X, field_deg=1.0):
    rng = np.random.default_rng(0)
    own_km, theirs_km = drawn_km(rng, *observer), drawn_km(rng, *target)
    framed = unit(theirs_km - own_km) @ unit(target[0] - observer[0]) > np.cos(np.radians(field_deg / 2))
    limb = np.arcsin(np.minimum(EARTH_RADIUS_KM / np.linalg.norm(theirs_km, axis=1), 1.0))
    lit = np.arccos(-unit(theirs_km) @ sun) > limb
    between_km = own_km + np.linspace(0, 1, 9)[:, None, None] * (theirs_km - own_km)
    return np.mean(framed & lit & (np.linalg.norm(between_km, axis=-1).min(axis=0) > EARTH_RADIUS_KM))


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def circling(rng, r_km):
    return np.sqrt(MU_KM3_S2 / np.linalg.norm(r_km)) * unit(np.cross(r_km, rng.normal(size=3)))


def random_case(seed):
    """Half are seen nearly along the target's motion, and half are at the edge of the shadow."""
    rng = np.random.default_rng(seed)
    r_km = rng.choice([6800.0, 7200.0, 42_164.0]) * X
    v_km_s = circling(rng, r_km)
    direction = unit(unit(v_km_s) * rng.choice([-1, 1]) + rng.normal(size=3) * rng.choice([0.02, 3.0]))
    own_km = r_km - rng.uniform(10, 100) * direction
    observer, target = (
        body(*state, 10 ** rng.uniform([-2, -1.5, -2], [-0.5, most, -0.5]), rng.uniform(1, 4, 3))
        for *state, most in ((own_km, circling(rng, own_km), 0.0), (r_km, v_km_s, 2.3))
    )
    from_nadir = np.arcsin(EARTH_RADIUS_KM / r_km[0]) + rng.choice([1e-4, 1.0])
    sun = -np.cos(from_nadir) * X + np.sin(from_nadir) * unit(v_km_s)
    return observer, target, sun, rng.choice([0.5, 1.0, 5.0])


def test_the_chance_equals_monte_carlo_within_2_points():
    cases = [random_case(seed) for seed in range(40)]
    wanted = np.array([simulated(*case) for case in cases])
    assert np.all(np.histogram(wanted, 4, (0, 1))[0] >= 2)
    assert [stated(*case) for case in cases] == pytest.approx(wanted, abs=0.02)


def test_an_error_along_the_line_of_sight_leaves_the_frame_as_the_orbit_bends():
    """On a straight path the target would be lost only by passing behind the camera, which 16% do."""
    observer, target = body(LOW_KM - 100 * Y, LOW_KM_S, [1e-3] * 3), body(LOW_KM, LOW_KM_S, [1e-3, 100, 1e-3])
    assert stated(observer, target) == pytest.approx(simulated(observer, target), abs=0.01)
    assert stated(observer, target) < 0.75


def test_a_target_at_the_edge_of_the_shadow_is_lit_half_the_time():
    observer, target = body(LOW_KM - 100 * Y, LOW_KM_S, [1e-3] * 3), body(LOW_KM, LOW_KM_S, [1e-4, 5, 1e-3])
    limb = np.arcsin(EARTH_RADIUS_KM / 7000.0)
    assert stated(observer, target) == 1.0
    assert stated(observer, target, np.sin(limb) * Y - np.cos(limb) * X) == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize("climb_km_s", [0.0, 3.0])
@pytest.mark.parametrize("share", [-0.95, 0.0, 0.95, 1.0])
def test_supplied_correlations_count_on_round_and_eccentric_orbits(share, climb_km_s):
    correlation = np.array([[1, share, 0.3 * share], [share, 1, 0.3], [0.3 * share, 0.3, 1]])
    observer = body(LOW_KM - 40 * (X + Y), LOW_KM_S, [1e-3] * 3)
    target = body(LOW_KM, LOW_KM_S + climb_km_s * X, [1.0, 1.0, 0.1], correlation=correlation)
    assert stated(observer, target) == pytest.approx(simulated(observer, target), abs=0.02)


def test_the_ellipse_is_that_of_the_draws_on_the_sky():
    rng = np.random.default_rng(1)
    observer = body(LOW_KM - 80 * X, circling(rng, LOW_KM), [0.1, 0.2, 0.1])
    target = body(LOW_KM, LOW_KM_S[1] * unit(Y + 2 * Z), [0.1, 1.0, 0.2])
    x, y, z = unit(drawn_km(rng, *target) - drawn_km(rng, *observer)).T
    variances, directions = np.linalg.eigh(np.cov(np.arcsin(z), np.arctan2(y, x)))
    major, minor, angle = error_ellipse(sight_of(observer, target, X), observer[2], target[2], Z[None])
    assert np.ravel([minor, major]) == pytest.approx(np.sqrt(variances), rel=0.02)
    assert angle[0] == pytest.approx(np.arctan2(*directions[::-1, 1]) % np.pi, abs=0.01)


def test_brightness_follows_range_phase_and_else_size():
    def magnitude(range_km, phase_deg, size_m=np.nan, standard=np.nan):
        return apparent_magnitude(*np.array([[range_km], [np.radians(phase_deg)], [size_m], [standard]]))[0]

    assert magnitude(1000, 90, 3.0, 6.0) == pytest.approx(6.0)
    assert magnitude(100, 0, standard=6.0) == pytest.approx(1.0 - 2.5 * np.log10(np.pi))
    # The asteroids' relation, D = 1329 km / sqrt(p) 10^(-H / 5), with a diffuse sphere's p of 2/3 of its albedo.
    assert magnitude(AU_KM, 0, 1329e3 / np.sqrt(2 / 3 * 0.175)) == pytest.approx(0.0, abs=0.03)
    assert np.isnan(magnitude(100, 30))
