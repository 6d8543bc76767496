"""Probability of collision with uncertainty that follows the curved orbits.

A covariance that is tens of kilometres long is a Gaussian in orbital elements, not in position. The 2D method
linearises at the predicted states. This linearises at the likeliest states that touch, found by iteration,
and applies the same integral there. Where the two disagree, the 2D method's assumptions have failed.
"""

from collections.abc import Callable

import numpy as np

from nearpass.astro.arrays import Floats, Matrices, dot, norm, rotate, unrotate
from nearpass.astro.constants import TWO_PI
from nearpass.astro.fitting.least_squares import jacobian
from nearpass.astro.orbits.equinoctial import STEPS, equinoctial_from_state, state_from_equinoctial
from nearpass.astro.probability.covariance import rtn_state_axes
from nearpass.astro.probability.encounter import collision_probability

Motion = Callable[[Floats, Floats], tuple[Floats, Matrices]]
"""Both objects' elements and a time to their inertial states and the derivatives of those by the elements."""

_ITERATIONS = 30
_SETTLED_KM = 1e-4
# Slower objects stay close for a whole revolution, and may touch far from their closest approach.
_SLOW_KM_S = 0.05
_SLOW_STARTS = np.linspace(-0.5, 0.5, 17)  # revolutions


def curved_probability(states: Floats, covariances_rtn: Matrices, radius_km: float) -> float:
    """Pc from two inertial states, shape (2, 6), and their 6 x 6 covariances on their own RTN axes.

    NaN for an unbound orbit, or if no touching states are found.
    """
    # On its own axes an orbit has no inclination, so its elements are never singular.
    axes = rtn_state_axes(states)
    mean = equinoctial_from_state(rotate(axes, states))

    def motion(elements: Floats, t_s: Floats) -> tuple[Floats, Matrices]:
        def state(change: Floats) -> Floats:
            moved = elements + change
            moved[..., 5] += moved[..., 0] * t_s[:, None]
            return unrotate(axes, state_from_equinoctial(moved))

        return state(np.zeros(6)), jacobian(state, np.zeros(6), STEPS)

    state_jacobian = axes @ motion(mean[None], np.zeros(1))[1][0]
    if not np.isfinite(state_jacobian).all():
        return np.nan
    to_elements = np.linalg.inv(state_jacobian)
    spread = to_elements @ covariances_rtn @ np.swapaxes(to_elements, -1, -2)
    period_s = TWO_PI / mean[:, 0].max()
    starts_s = period_s * _SLOW_STARTS if norm(states[1, 3:] - states[0, 3:]) < _SLOW_KM_S else np.zeros(1)
    with np.errstate(all="ignore"):
        t_s, pc = _touching(motion, mean, spread, starts_s, radius_km)
    found = np.flatnonzero(np.isfinite(pc) & (np.abs(t_s) < period_s / 2.0))
    found = found[np.argsort(t_s[found])]
    distinct = found[np.diff(t_s[found], prepend=-np.inf) > 0.01 * period_s]
    return float(min(pc[distinct].sum(), 1.0)) if len(distinct) else np.nan


def _touching(
    motion: Motion, mean: Floats, spread: Matrices, t_s: Floats, radius_km: float
) -> tuple[Floats, Floats]:
    """From each starting time, the time of the likeliest touch and its Pc; NaN if it does not settle."""
    likeliest, before_km = np.broadcast_to(mean, (len(t_s), 2, 6)), np.full(3, np.inf)
    for _ in range(_ITERATIONS):
        states, state_jacobian = motion(likeliest, t_s)
        # The Gaussian in position that matches the curved one at the present guess.
        state_jacobian = np.nan_to_num(state_jacobian[..., :3, :])
        gain = spread @ np.swapaxes(state_jacobian, -1, -2)
        covariance_km2 = np.sum(state_jacobian @ gain, axis=1)
        centres_km = states[..., :3] + rotate(state_jacobian, mean - likeliest)
        offset_km, relative_km_s = centres_km[:, 1] - centres_km[:, 0], states[:, 1, 3:] - states[:, 0, 3:]
        moving = norm(states[..., :3] - before_km).max(axis=1) > _SETTLED_KM
        if not moving.any():
            break
        # The disc counts as a Gaussian of its own second moment, so that the objects need only touch.
        weight = np.linalg.pinv(covariance_km2 + np.eye(3) * radius_km**2 / 4.0, hermitian=True)
        weighted = rotate(weight, relative_km_s)
        step_s = -dot(weighted, offset_km) / dot(weighted, relative_km_s)
        pull = rotate(weight, offset_km + step_s[:, None] * relative_km_s)
        likeliest = mean + np.array([[1.0], [-1.0]]) * rotate(gain, pull[:, None])
        t_s, before_km = t_s + step_s, states[..., :3]
    return t_s, np.where(
        moving, np.nan, collision_probability(offset_km, relative_km_s, covariance_km2, radius_km)
    )
