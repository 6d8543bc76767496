import numpy as np
import pytest
from scipy.integrate import solve_ivp

from nearpass.astro.arrays import norm
from nearpass.astro.constants import MU_KM3_S2
from nearpass.astro.orbits.kepler import Kepler, elements_from_state, propagate_kepler, state_from_elements


def random_states(count):
    rng = np.random.default_rng(4)
    e, inclination = rng.choice([0, 1e-4, 0.3, 0.9], count), rng.choice([0, 0.9, 1.7, np.pi], count)
    return state_from_elements(Kepler(7000 / (1 - e), e, inclination, *rng.uniform(0, 2 * np.pi, (3, count))))


def test_elements_match_vallados_example_2_5():
    elements = elements_from_state(
        np.array([6524.834, 6862.875, 6448.296]), np.array([4.901327, 5.533756, -1.976341])
    )
    assert elements[:2] == pytest.approx((36_127.343, 0.832853), rel=1e-6)
    assert np.degrees(elements[2:5]) == pytest.approx([87.870, 227.898, 53.38], abs=0.01)


def test_states_survive_a_round_trip_through_elements_even_when_circular_or_equatorial():
    r_km, v_km_s = random_states(500)
    again_km, again_km_s = state_from_elements(elements_from_state(r_km, v_km_s))
    assert norm(again_km - r_km).max() < 1e-6
    assert norm(again_km_s - v_km_s).max() < 1e-9


@pytest.mark.parametrize("dt_s", [-9000.0, 20_000.0])
def test_propagation_matches_numerical_integration_within_1_cm(dt_s):
    def motion(_, y):
        return np.concatenate([y[3:], -MU_KM3_S2 * y[:3] / norm(y[:3]) ** 3])

    for r_km, v_km_s in zip(*random_states(8), strict=True):
        end = solve_ivp(motion, (0, dt_s), [*r_km, *v_km_s], "DOP853", rtol=1e-13, atol=1e-13).y[:, -1]
        assert np.concatenate(propagate_kepler(r_km, v_km_s, dt_s)) == pytest.approx(end, abs=1e-5)
