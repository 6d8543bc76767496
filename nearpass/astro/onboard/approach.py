"""The closest approach that a fitted track predicts, and whether it rules a collision out."""

from typing import NamedTuple

import numpy as np

from nearpass.astro.arrays import Floats, Ints, Matrices, dot, norm, rotate
from nearpass.astro.onboard.fit import NODE_STEP_S, TrackFit

_NEWTON_STEPS = 8


class Approach(NamedTuple):
    """States in GCRS, `t_s` after the last sample. At the horizon, the range is still falling."""

    t_s: float
    relative_state: Floats
    covariance: Matrices
    spacecraft_state: Floats
    at_horizon: bool


def closest_approach(fit: TrackFit, acceleration_km_s2: float) -> Approach:
    """The minimum range up to the horizon; if that is the present range, the minimum that has just passed."""
    closing = dot(fit.states[:, :3], fit.states[:, 3:]) < 0.0
    spans = np.flatnonzero(closing[:-1] & ~closing[1:] & fit.aloft[:-1] & fit.aloft[1:])
    t_s = _range_minima(fit, spans)
    aloft_s = fit.t_s[fit.aloft]

    ahead_s = np.concatenate([t_s[t_s > 0.0], [0.0, aloft_s[-1]]])
    best_s = ahead_s[np.argmin(norm(_between_nodes(fit.t_s, fit.states, ahead_s)[:, :3]))]
    if best_s == 0.0:
        best_s = t_s[t_s <= 0.0].max(initial=aloft_s[0])
    state, state_jacobian, spacecraft_state = (
        _between_nodes(fit.t_s, nodes, np.array([best_s]))
        for nodes in (fit.states, fit.state_jacobian, fit.spacecraft_states)
    )
    covariance = _covariances(fit, state_jacobian, np.array([best_s]), acceleration_km_s2)
    return Approach(float(best_s), state[0], covariance[0], spacecraft_state[0], bool(best_s == aloft_s[-1]))


def clearance_sigmas(fit: TrackFit, approach: Approach, radius_km: float, acceleration_km_s2: float) -> float:
    """A lower bound on the Mahalanobis distance from the path to a sphere about the spacecraft, to the horizon.

    Unlike the 2D probability, this holds for slow encounters and is not diluted by a large covariance.
    """
    # Each node stands for a straight piece of the path, and the closest approach for the nodes beside it.
    nodes = (fit.t_s >= 0.0) & (np.abs(fit.t_s - approach.t_s) >= NODE_STEP_S) & fit.aloft
    states = np.vstack([fit.states[nodes], approach.relative_state])
    spreads = _covariances(fit, fit.state_jacobian[nodes], fit.t_s[nodes], acceleration_km_s2)
    spreads = np.vstack([spreads, approach.covariance[None]])[:, :3, :3]
    t_s = np.append(fit.t_s[nodes], approach.t_s)
    half_s = np.append(np.full(nodes.sum(), 0.5), 1.5) * NODE_STEP_S
    present = t_s + half_s >= 0.0
    ends_s = np.stack([np.maximum(-half_s, -t_s), half_s])

    # Any plane between the sphere and a piece gives a bound. The best lies between the metric of the
    # covariance and that of the sphere, so several blends are tried.
    blends = (radius_km * np.array([0.03, 0.15, 0.5, 2.0]))[:, None, None, None] ** 2 * np.eye(3)
    weights = np.linalg.inv(
        spreads + blends + 1e-12 * np.trace(spreads, axis1=1, axis2=2)[:, None, None] * np.eye(3)
    )
    r_km, v_km_s = states[:, :3], states[:, 3:]
    weighted = rotate(weights, v_km_s)
    nearest_s = np.clip(np.nan_to_num(-dot(weighted, r_km) / dot(weighted, v_km_s)), *ends_s)
    nearest_km = r_km + nearest_s[..., None] * v_km_s
    normal = rotate(weights, nearest_km)
    gaps = (dot(normal, nearest_km) - radius_km * norm(normal)) / np.sqrt(
        dot(normal, rotate(spreads, normal))
    )
    return float(max(np.nan_to_num(gaps).max(axis=0)[present].min(), 0.0))


def _range_minima(fit: TrackFit, spans: Ints) -> Floats:
    """Within each span between nodes, where the range stops falling."""
    low_s, high_s = fit.t_s[spans], fit.t_s[spans + 1]
    low_rate, high_rate = (dot(fit.states[rows, :3], fit.states[rows, 3:]) for rows in (spans, spans + 1))
    # Range times range rate is nearly linear in time, so its mean slope serves Newton's method.
    slope = (high_rate - low_rate) / NODE_STEP_S
    t_s = low_s - low_rate / slope
    for _ in range(_NEWTON_STEPS):
        states = _between_nodes(fit.t_s, fit.states, t_s)
        step_s = dot(states[:, :3], states[:, 3:]) / slope
        t_s = np.clip(t_s - step_s, low_s, high_s)
        if not np.any(np.abs(step_s) > 1e-7):
            break
    return t_s


def _between_nodes(node_s: Floats, nodes: Floats, t_s: Floats) -> Floats:
    """Cubic Hermite interpolation of states, or of their derivatives. Over 30 s it errs by millimetres."""
    before, after = np.searchsorted(node_s, t_s, side="right") - 1, np.searchsorted(node_s, t_s)
    x = ((t_s - node_s[before]) / NODE_STEP_S).reshape(-1, *[1] * (nodes.ndim - 1))
    r0, v0, r1, v1 = nodes[before, :3], nodes[before, 3:], nodes[after, :3], nodes[after, 3:]
    chord = (r1 - r0) / NODE_STEP_S
    second, third = 3.0 * chord - 2.0 * v0 - v1, v0 + v1 - 2.0 * chord
    r = r0 + NODE_STEP_S * x * (v0 + x * (second + x * third))
    return np.concatenate([r, v0 + x * (2.0 * second + 3.0 * x * third)], axis=1)


def _covariances(fit: TrackFit, state_jacobian: Matrices, t_s: Floats, acceleration_km_s2: float) -> Matrices:
    """J P J^T + G G^T at each time. G = a [t^2 / 2, t] is a steady unknown acceleration on every axis."""
    push = acceleration_km_s2 * np.kron(np.stack([t_s**2 / 2.0, t_s], axis=-1)[..., None], np.eye(3))
    fitted = state_jacobian @ fit.covariance @ np.swapaxes(state_jacobian, -1, -2)
    return fitted + push @ np.swapaxes(push, -1, -2)
