import numpy as np
import pytest

from nearpass.astro.arrays import norm, unit
from nearpass.astro.earth.angles import direction
from nearpass.astro.orbits.equinoctial import equinoctial_from_state, one_state, state_from_equinoctial
from nearpass.astro.orbits.initial import gauss, gibbs, herrick_gibbs
from nearpass.astro.orbits.kepler import Kepler, propagate_kepler, state_from_elements

VALLADO_MU = 398_600.4415


def random_states(count):
    rng = np.random.default_rng(4)
    e = rng.uniform(0.0, 0.6, count)
    axis_km = rng.uniform(7000.0, 30_000.0, count) / (1.0 - e)
    return state_from_elements(
        Kepler(axis_km, e, rng.uniform(0.0, 3.1, count), *rng.uniform(0, 6.28, (3, count)))
    )


def test_gibbs_matches_vallado_7_3_within_2_mm_s():
    r_km = np.array([[0, 0, 6378.1363], [0, -4464.696, -5102.509], [0, 5740.323, 3189.068]])
    assert gibbs(*r_km, VALLADO_MU) == pytest.approx([0.0, 5.531147, -5.191806], abs=2e-6)


def test_herrick_gibbs_matches_vallado_7_4_within_2_mm_s():
    r_km = np.array(
        [
            [3419.85564, 6019.82602, 2784.60022],
            [2935.91195, 6326.18324, 2660.59584],
            [2434.95202, 6597.38674, 2521.52311],
        ]
    )
    v_km_s = herrick_gibbs(np.array([0.0, 76.48, 153.04]), *r_km, VALLADO_MU)
    assert v_km_s == pytest.approx([-6.441557, 3.777560, -1.720568], abs=2e-6)


def test_gauss_matches_curtis_within_the_rounding_of_his_angles():
    t_s, ra, dec, sidereal = np.array(
        [
            [0.0, 43.5365, -8.78334, 44.5065],
            [118.104, 54.4196, -12.0739, 45.0],
            [237.577, 64.3178, -15.1054, 45.4992],
        ]
    ).T
    latitude, f, sidereal = np.radians(40.0), 1 / 298.26, np.radians(sidereal)
    normal_km = 6378.0 / np.sqrt(1.0 - (2 * f - f * f) * np.sin(latitude) ** 2)
    level_km, up_km = (
        (normal_km + 1.0) * np.cos(latitude),
        (normal_km * (1 - f) ** 2 + 1.0) * np.sin(latitude),
    )
    sites_km = np.stack([level_km * np.cos(sidereal), level_km * np.sin(sidereal), np.full(3, up_km)], -1)

    [(r_km, v_km_s)] = gauss(t_s, direction(np.radians(ra), np.radians(dec)), sites_km, 398_600.0)

    assert r_km == pytest.approx([5662.04, 6537.95, 3269.05], abs=0.1)
    assert v_km_s == pytest.approx([-3.88542, 5.12141, -2.2434], abs=2e-4)


def test_gibbs_and_herrick_gibbs_recover_random_kepler_orbits_within_1_mm_s():
    r_km, v_km_s = random_states(200)
    wide, close = np.array([-900.0, 0.0, 700.0]), np.array([-20.0, 0.0, 15.0])

    assert norm(gibbs(*(propagate_kepler(r_km, v_km_s, t)[0] for t in wide)) - v_km_s).max() < 1e-6
    positions = (propagate_kepler(r_km, v_km_s, t)[0] for t in close)
    assert norm(herrick_gibbs(close, *positions) - v_km_s).max() < 1e-6


def test_gauss_recovers_random_kepler_orbits_within_1_m():
    t_s = np.array([-120.0, 0.0, 100.0])
    for r_km, v_km_s in zip(*random_states(30), strict=True):
        site_km = 6378.0 * unit(unit(r_km) + np.array([0.1, -0.15, 0.2]))
        sites_km = site_km + t_s[:, None] * np.cross([0.0, 0.0, 7.29e-5], site_km)
        found = gauss(t_s, unit(propagate_kepler(r_km, v_km_s, t_s)[0] - sites_km), sites_km)
        assert min(norm(r - r_km) for r, _ in found) < 1e-3


def test_gauss_gives_nothing_for_directions_on_a_great_circle():
    assert gauss(np.arange(3.0), direction(np.arange(3) / 10, np.zeros(3)), np.full((3, 3), 3700.0)) == []


def test_equinoctial_elements_round_trip_within_1_mm_for_circular_and_equatorial_orbits_too():
    states = np.vstack([np.hstack(random_states(200)), [42_164.0, 0, 0, 0, 3.0746663, 0]])
    assert state_from_equinoctial(equinoctial_from_state(states)) == pytest.approx(states, abs=1e-6)
    assert np.array([one_state(x) for x in equinoctial_from_state(states)]) == pytest.approx(states, abs=1e-6)
