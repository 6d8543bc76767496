"""Elliptic two-body motion: anomalies, classical elements and propagation. Everything broadcasts."""

from typing import NamedTuple

import numpy as np

from nearpass.astro.arrays import Floats, Vectors, dot, norm, unit, wrap
from nearpass.astro.constants import MU_KM3_S2, TWO_PI


class Kepler(NamedTuple):
    """Classical elements. An equatorial orbit has its node on the x axis."""

    semi_major_axis_km: Floats
    eccentricity: Floats
    inclination: Floats
    raan: Floats
    arg_perigee: Floats
    mean_anomaly: Floats


def eccentric_anomaly(mean_anomaly: Floats, eccentricity: Floats) -> Floats:
    """Solve Kepler's equation, keeping whole revolutions."""
    mean = wrap(np.asarray(mean_anomaly))
    # Newton's method converges from Danby's starting value for every ellipse.
    anomaly = mean + 0.85 * eccentricity * np.sign(mean)
    for _ in range(50):
        step = (anomaly - eccentricity * np.sin(anomaly) - mean) / (1.0 - eccentricity * np.cos(anomaly))
        anomaly = anomaly - step
        if not np.any(np.abs(step) > 1e-10):
            break
    return anomaly + (mean_anomaly - mean)


def mean_from_eccentric(anomaly: Floats, eccentricity: Floats) -> Floats:
    return anomaly - eccentricity * np.sin(anomaly)


def perifocal_axes(inclination: Floats, raan: Floats, arg_perigee: Floats) -> tuple[Vectors, Vectors]:
    """Unit vectors towards perigee and 90 degrees ahead of it."""
    inclination, raan, arg_perigee = np.broadcast_arrays(inclination, raan, arg_perigee)
    cos_i, cos_node, sin_node = np.cos(inclination), np.cos(raan), np.sin(raan)
    node = np.stack([cos_node, sin_node, np.zeros_like(cos_node)], axis=-1)
    ahead = np.stack([-sin_node * cos_i, cos_node * cos_i, np.sin(inclination)], axis=-1)
    cos_w, sin_w = np.cos(arg_perigee)[..., None], np.sin(arg_perigee)[..., None]
    return cos_w * node + sin_w * ahead, cos_w * ahead - sin_w * node


def state_from_elements(elements: Kepler, mu: float = MU_KM3_S2) -> tuple[Vectors, Vectors]:
    p, q = perifocal_axes(elements.inclination, elements.raan, elements.arg_perigee)
    a, e = np.asarray(elements.semi_major_axis_km)[..., None], np.asarray(elements.eccentricity)[..., None]
    anomaly = eccentric_anomaly(np.asarray(elements.mean_anomaly)[..., None], e)
    cos, sin, minor = np.cos(anomaly), np.sin(anomaly), np.sqrt(1.0 - e * e)
    return a * ((cos - e) * p + minor * sin * q), np.sqrt(mu / a) / (1.0 - e * cos) * (
        minor * cos * q - sin * p
    )


def elements_from_state(r_km: Vectors, v_km_s: Vectors, mu: float = MU_KM3_S2) -> Kepler:
    """Osculating elements. An unbound state has a negative axis and no mean anomaly (NaN)."""
    momentum = np.cross(r_km, v_km_s)
    normal = unit(momentum)
    sin_i = np.hypot(normal[..., 0], normal[..., 1])
    raan = np.where(sin_i > 1e-14, np.arctan2(normal[..., 0], -normal[..., 1]), 0.0)
    node = np.stack([np.cos(raan), np.sin(raan), np.zeros_like(raan)], axis=-1)
    ahead = np.cross(normal, node)
    towards_perigee = np.cross(v_km_s, momentum) / mu - unit(r_km)
    e = norm(towards_perigee)
    arg_perigee = np.arctan2(dot(towards_perigee, ahead), dot(towards_perigee, node))
    true_anomaly = np.arctan2(dot(r_km, ahead), dot(r_km, node)) - arg_perigee
    minor = np.sqrt(np.where(e < 1.0, 1.0 - e * e, np.nan))
    anomaly = np.arctan2(minor * np.sin(true_anomaly), e + np.cos(true_anomaly))
    return Kepler(
        1.0 / (2.0 / norm(r_km) - dot(v_km_s, v_km_s) / mu),
        e,
        np.arctan2(sin_i, normal[..., 2]),
        raan % TWO_PI,
        arg_perigee % TWO_PI,
        mean_from_eccentric(anomaly, e) % TWO_PI,
    )


def propagate_kepler(
    r_km: Vectors, v_km_s: Vectors, dt_s: Floats | float, mu: float = MU_KM3_S2
) -> tuple[Vectors, Vectors]:
    """The state `dt_s` later, by Lagrange's f and g. NaN for an unbound state."""
    radius = norm(r_km)
    inverse_axis = 2.0 / radius - dot(v_km_s, v_km_s) / mu
    a = 1.0 / np.where(inverse_axis > 0.0, inverse_axis, np.nan)
    motion = np.sqrt(mu / a**3)
    e_cos, e_sin = 1.0 - radius / a, dot(r_km, v_km_s) / np.sqrt(mu * a)
    start = np.arctan2(e_sin, e_cos)
    turn = eccentric_anomaly(start - e_sin + motion * dt_s, np.hypot(e_cos, e_sin)) - start
    sin, versine = np.sin(turn), 2.0 * np.sin(turn / 2.0) ** 2
    later = radius + a * (e_cos * versine + e_sin * sin)
    f, g = 1.0 - a / radius * versine, dt_s - (turn - sin) / motion
    f_rate, g_rate = -np.sqrt(mu * a) * sin / (radius * later), 1.0 - a / later * versine
    return (
        f[..., None] * r_km + g[..., None] * v_km_s,
        f_rate[..., None] * r_km + g_rate[..., None] * v_km_s,
    )
