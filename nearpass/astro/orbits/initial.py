"""Initial orbits from three positions or three directions. Each gives the state at the middle time."""

from contextlib import suppress

import numpy as np

from nearpass.astro.arrays import Floats, Vectors, dot, norm
from nearpass.astro.constants import MU_KM3_S2
from nearpass.astro.fitting.least_squares import FitError, least_squares
from nearpass.astro.orbits.kepler import propagate_kepler


def gibbs(r1_km: Vectors, r2_km: Vectors, r3_km: Vectors, mu: float = MU_KM3_S2) -> Vectors:
    """Velocity at the second of three coplanar positions, which should be some degrees apart."""
    size1, size2, size3 = (norm(r_km)[..., None] for r_km in (r1_km, r2_km, r3_km))
    cross12, cross23, cross31 = np.cross(r1_km, r2_km), np.cross(r2_km, r3_km), np.cross(r3_km, r1_km)
    n = size1 * cross23 + size2 * cross31 + size3 * cross12
    d = cross12 + cross23 + cross31
    s = (size2 - size3) * r1_km + (size3 - size1) * r2_km + (size1 - size2) * r3_km
    return np.sqrt(mu / dot(n, d))[..., None] * (np.cross(d, r2_km) / size2 + s)


def herrick_gibbs(
    t_s: Floats, r1_km: Vectors, r2_km: Vectors, r3_km: Vectors, mu: float = MU_KM3_S2
) -> Vectors:
    """Velocity at the second of three positions a few degrees apart at most. `t_s` has shape (..., 3)."""
    dt21, dt32, dt31 = t_s[..., 1] - t_s[..., 0], t_s[..., 2] - t_s[..., 1], t_s[..., 2] - t_s[..., 0]

    def term(weight: Floats, product: Floats, r_km: Vectors) -> Vectors:
        return (weight * (1.0 / product + mu / (12.0 * norm(r_km) ** 3)))[..., None] * r_km

    return (
        term(-dt32, dt21 * dt31, r1_km)
        + term(dt32 - dt21, dt21 * dt32, r2_km)
        + term(dt21, dt32 * dt31, r3_km)
    )


def gauss(
    t_s: Floats, directions: Vectors, observers_km: Vectors, mu: float = MU_KM3_S2
) -> list[tuple[Vectors, Vectors]]:
    """Every bound state that Gauss's method finds on three lines of sight (unit vectors, one a row).

    Each root of the eighth-degree equation is refined with exact f and g.
    Directions on one great circle give nothing.
    """
    if abs(np.linalg.det(directions)) < 1e-15 or not t_s[0] < t_s[1] < t_s[2]:
        return []
    dt_s = t_s[[0, 2]] - t_s[1]
    # Column j holds observer j in the basis of the three directions.
    observers = np.linalg.solve(directions.T, observers_km.T)

    def state(fg: Floats) -> tuple[Vectors, Vectors]:
        f, g = fg[:2], fg[2:]
        determinant = f[0] * g[1] - f[1] * g[0]
        weights = np.array([g[1] / determinant, -1.0, -g[0] / determinant])
        r_km = observers_km - (observers @ weights / weights)[:, None] * directions
        return r_km[1], (f[0] * r_km[2] - f[1] * r_km[0]) / determinant

    def mismatch(fg: Floats) -> Floats:
        """How far the state's own f and g are from those that gave it, in parts per billion."""
        return 1e9 * (_lagrange_coefficients(*state(fg), dt_s, mu) - fg) / scale

    states, scale = [], np.append(np.ones(2), np.abs(dt_s))
    for radius_km in _middle_radii(dt_s, observers[1], directions[1], observers_km[1], mu):
        bend = mu * dt_s**2 / radius_km**3
        fg = np.append(1.0 - bend / 2.0, dt_s * (1.0 - bend / 6.0))
        # The textbook substitutes f and g over and over, which can crawl or diverge; Newton's method does not.
        with suppress(FitError):
            fg = least_squares(mismatch, fg, 1e-4 * np.tile(bend, 2) * scale).parameters
        r_km, v_km_s = state(fg)
        if dot(r_km - observers_km[1], directions[1]) > 0.0 and dot(v_km_s, v_km_s) < 2.0 * mu / norm(r_km):
            states.append((r_km, v_km_s))
    return states


def _middle_radii(
    dt_s: Floats, observers: Floats, direction: Vectors, observer_km: Vectors, mu: float
) -> Floats:
    """Positive roots of Gauss's equation, in which the middle range is a + b / radius^3."""
    span_s = dt_s[1] - dt_s[0]
    weights = np.array([dt_s[1], -dt_s[0]]) / span_s
    a = weights @ observers[[0, 2]] - observers[1]
    b = mu / 6.0 * (weights * (span_s**2 - dt_s[::-1] ** 2)) @ observers[[0, 2]]
    along = direction @ observer_km
    sixth, third = a**2 + 2.0 * a * along + observer_km @ observer_km, 2.0 * b * (a + along)
    roots = np.roots([1.0, 0.0, -sixth, 0.0, 0.0, -third, 0.0, 0.0, -(b**2)])
    return np.sort(roots.real[(np.abs(roots.imag) < 1e-9 * np.abs(roots)) & (roots.real > 0.0)])


def _lagrange_coefficients(r_km: Vectors, v_km_s: Vectors, dt_s: Floats, mu: float) -> Floats:
    """f at each time, then g."""
    later_km, _ = propagate_kepler(r_km, v_km_s, dt_s, mu)
    momentum = np.cross(r_km, v_km_s)
    dual = momentum / (momentum @ momentum)
    return np.append(np.cross(later_km, v_km_s) @ dual, np.cross(r_km, later_km) @ dual)
