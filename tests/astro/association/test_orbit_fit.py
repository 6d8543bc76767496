"""The orbit model of the batched fits, against the Kepler trajectories and against differences."""

import numpy as np

from nearpass.astro.arrays import norm
from nearpass.astro.association.orbit_fit import EquinoctialOrbits
from nearpass.astro.orbits.kepler import propagate_kepler


def random_orbits():
    rng = np.random.default_rng(1)
    r_km = rng.normal(size=(200, 3))
    r_km *= (rng.uniform(7000, 45_000, 200) / norm(r_km))[:, None]
    orbits = EquinoctialOrbits.circular(np.zeros(200), r_km, rng.normal(size=(200, 3)))
    orbits.elements[20:, 1:] = rng.uniform(-0.55, 0.55, (180, 3))
    return orbits, rng.uniform(-3e4, 3e4, 200)


def test_motion_matches_f_and_g_within_a_metre():
    orbits, t_s = random_orbits()
    r_km, v_km_s, _ = orbits.states(orbits.epoch_s, with_j2=False)
    assert norm(orbits.states(t_s, with_j2=False)[0] - propagate_kepler(r_km, v_km_s, t_s)[0]).max() < 1e-3


def test_partial_derivatives_match_central_differences_within_a_thousandth():
    orbits, t_s = random_orbits()
    partials = orbits.states(t_s, with_j2=False)[2]
    for k, step in enumerate(1e-5 * np.eye(6)):
        more, less = (
            orbits.stepped(np.tile(sign * step, (200, 1))).states(t_s, False)[0] for sign in (1, -1)
        )
        assert (norm((more - less) / 2e-5 - partials[:, k]) < 1e-3 * np.exp(orbits.elements[:, 0])).all()
