"""Probability of collision by plain sampling, with none of the code under test, and slow encounters to try it on."""

import numpy as np

from nearpass.astro.arrays import dot, norm
from nearpass.astro.constants import MU_KM3_S2
from nearpass.astro.orbits.kepler import propagate_kepler
from nearpass.astro.probability.best import best_probability
from nearpass.astro.probability.covariance import rtn_state_axes
from nearpass.astro.probability.encounter import encounter_risk
from nearpass.astro.trajectories.errors.covariance import covariance_of_sigmas


def slow_encounter(rng, radius_sigmas):
    """States, RTN covariances, hard-body radius and period of two neighbours, on a circle or an ellipse."""
    r_km, stretch = rng.choice([7000.0, 26_000.0, 42_164.0]), rng.choice([1.0, 1.08])
    speed_km_s = np.sqrt(MU_KM3_S2 / r_km)
    motion, sigma_km = speed_km_s / r_km, rng.uniform(0.005, 0.05)
    first = np.array([r_km, 0.0, 0.0, 0.0, 0.6 * stretch * speed_km_s, 0.8 * stretch * speed_km_s])
    drift = motion * rng.choice([0.3, 1.0, 5.0])
    second = first + sigma_km * rng.normal(size=6) * np.repeat([1.0, drift], 3)
    sigmas_km = sigma_km * rng.uniform(0.5, 1.0, (2, 3)) * [1.0, 3.0, 1.0]
    period_s = 2.0 * np.pi / motion / (2.0 - stretch**2) ** 1.5
    return (
        np.array([first, second]),
        covariance_of_sigmas(sigmas_km, motion),
        radius_sigmas * sigma_km,
        period_s,
    )


def our_best(states, covariances_rtn, radius_km, window_s=None):
    """`best_pc` and `pc_method` of one encounter."""
    axes = rtn_state_axes(states)
    positions_km2 = (np.swapaxes(axes, 1, 2) @ covariances_rtn @ axes)[None, :, :3, :3]
    offset, radii_km = (states[1] - states[0])[None], np.array([radius_km])
    risk = encounter_risk(states[:1, :3], offset[:, :3], offset[:, 3:], positions_km2.sum(axis=1), radii_km)
    windows_s = None if window_s is None else np.array([window_s], float)
    best = best_probability(
        states[None], positions_km2, radii_km, risk, covariances_rtn[None].__getitem__, windows_s
    )
    return best.best_pc.item(), best.pc_method.item()


def brute_force(states, covariances_rtn, radius_km, window_s, samples, steps=60):
    """The share of pairs that touch, and its standard error. Errors are Gaussian in space, so must be small."""
    rng, axes = np.random.default_rng(1), rtn_state_axes(states)
    errors = [rng.multivariate_normal(np.zeros(6), each, samples, method="eigh") for each in covariances_rtn]
    drawn = states[:, None] + np.array(errors) @ axes
    touched, before_km = np.zeros(samples, bool), None
    for t_s in np.linspace(*window_s, steps + 1):
        r_km, _ = propagate_kepler(drawn[..., :3], drawn[..., 3:], t_s)
        apart_km = r_km[1] - r_km[0]
        if before_km is not None:
            chord_km = apart_km - before_km
            share = np.clip(-dot(before_km, chord_km) / dot(chord_km, chord_km), 0.0, 1.0)
            touched |= norm(before_km + share[:, None] * chord_km) < radius_km
        before_km = apart_km
    return touched.mean(), touched.std() / np.sqrt(samples)
