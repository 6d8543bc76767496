"""Equinoctial elements, in which orbits are fitted: they are regular for circular and equatorial orbits.

The six are the mean motion in rad/s, the eccentricity vector, the node vector of length tan(i / 2), and the
mean longitude. Only an inclination of exactly 180 degrees is singular. Arrays have shape (..., 6).
"""

import cmath
import math

import numpy as np

from nearpass.astro.arrays import Floats, wrap
from nearpass.astro.constants import MU_KM3_S2, TWO_PI
from nearpass.astro.orbits.kepler import Kepler, elements_from_state, state_from_elements

STEPS = np.array([1e-11, 1e-6, 1e-6, 1e-6, 1e-6, 1e-6])
"""Increments for numerical derivatives: each moves a satellite by some metres."""


def equinoctial_from_kepler(elements: Kepler) -> Floats:
    axis_km, e, inclination, raan, arg_perigee, mean_anomaly = elements
    perigee, tilt = raan + arg_perigee, np.tan(inclination / 2.0)
    motion = np.sqrt(MU_KM3_S2 / np.where(axis_km > 0.0, axis_km, np.nan) ** 3)
    vectors = e * np.cos(perigee), e * np.sin(perigee), tilt * np.cos(raan), tilt * np.sin(raan)
    return np.stack([motion, *vectors, wrap(perigee + mean_anomaly)], axis=-1)


def kepler_from_equinoctial(elements: Floats) -> Kepler:
    """NaN in the axis and the eccentricity unless the elements make an ellipse."""
    motion, e_x, e_y, node_x, node_y, longitude = np.moveaxis(elements, -1, 0)
    e, perigee, raan = np.hypot(e_x, e_y), np.arctan2(e_y, e_x), np.arctan2(node_y, node_x)
    ellipse = np.where((motion > 0.0) & (e < 1.0), 1.0, np.nan)
    return Kepler(
        np.cbrt(MU_KM3_S2 / (ellipse * motion) ** 2),
        ellipse * e,
        2.0 * np.arctan(np.hypot(node_x, node_y)),
        raan % TWO_PI,
        (perigee - raan) % TWO_PI,
        (longitude - perigee) % TWO_PI,
    )


def equinoctial_from_state(state: Floats) -> Floats:
    """`state` is position in km, then velocity in km/s."""
    return equinoctial_from_kepler(elements_from_state(state[..., :3], state[..., 3:]))


def state_from_equinoctial(elements: Floats) -> Floats:
    return np.concatenate(state_from_elements(kepler_from_equinoctial(elements)), axis=-1)


def one_state(elements: Floats) -> Floats:
    """`state_from_equinoctial` for a single orbit.

    Written on floats, as an optimiser calls it thousands of times and numpy would outweigh the propagation.
    """
    motion, e_x, e_y, node_x, node_y, longitude = elements.tolist()
    e = math.hypot(e_x, e_y)
    if not (motion > 0.0 and e < 1.0 and math.isfinite(motion + node_x + node_y + longitude)):
        return np.full(6, np.nan)
    perigee = math.atan2(e_y, e_x)
    mean = math.remainder(longitude - perigee, TWO_PI)
    anomaly = mean + math.copysign(0.85 * e, mean)
    for _ in range(50):
        step = (anomaly - e * math.sin(anomaly) - mean) / (1.0 - e * math.cos(anomaly))
        anomaly -= step
        if abs(step) < 1e-10:
            break
    axis_km, minor = math.cbrt(MU_KM3_S2 / motion / motion), math.sqrt(1.0 - e * e)
    cos, sin = math.cos(anomaly), math.sin(anomaly)
    # In the orbit's plane as complex numbers, turned from perigee to the origin of longitude.
    turn = cmath.rect(axis_km, perigee)
    r, v = turn * complex(cos - e, minor * sin), turn * complex(-sin, minor * cos) * motion / (1.0 - e * cos)
    xx, xy, yy = node_x * node_x, node_x * node_y, node_y * node_y
    axes = np.array([[1.0 + xx - yy, 2.0 * xy, -2.0 * node_y], [2.0 * xy, 1.0 - xx + yy, 2.0 * node_x]])
    return (np.array([[r.real, r.imag], [v.real, v.imag]]) @ axes).ravel() / (1.0 + xx + yy)
