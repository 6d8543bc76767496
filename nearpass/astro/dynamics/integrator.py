"""Integration of an orbit by Gauss-Legendre collocation.

A step spans up to a twelfth of a revolution, with the acceleration as a polynomial through twelve nodes.
Iterating with central gravity alone puts the nodes within metres, so the costly forces are evaluated once a
node. Step sizes follow from the state and not from an error estimate: the result is a smooth function of the
initial state, as numerical derivatives and a simplex need.
"""

import math

import numpy as np
from numpy.polynomial import legendre, polynomial

from nearpass.astro.arrays import Floats
from nearpass.astro.compiled import kernel
from nearpass.astro.constants import J2, MU_KM3_S2
from nearpass.astro.dynamics.accelerations import acceleration, central_gravity

_NODES = 12
_ROUNDS_BEFORE, _ROUNDS_AFTER = 5, 4
_STEP_RAD = 0.5
# The phase through which the shortest wave of the gravity field may turn in a step.
_WAVE_RAD = 14.0
_MAX_STEP_S = 43_200.0  # the Moon moves too
_GROUND_KM = 6357.0

# Within a step, x runs from -1 to 1. Column j of a matrix is a power series in x: the integral, or double
# integral, from the step's start of the polynomial that is 1 at node j and 0 at the others.
_X = legendre.leggauss(_NODES)[0]
_BASIS = np.linalg.inv(polynomial.polyvander(_X, _NODES - 1))
_ONCE = np.vstack([polynomial.polyint(_BASIS, 1, lbnd=-1.0), np.zeros(_NODES)])
_TWICE = polynomial.polyint(_BASIS, 2, lbnd=-1.0)
_ONCE_AT_NODES = polynomial.polyvander(_X, _NODES + 1) @ _ONCE
_TWICE_AT_NODES = polynomial.polyvander(_X, _NODES + 1) @ _TWICE

WORK_SHAPE = (2, _NODES, 3)


@kernel
def integrate(
    state: Floats,
    t_s: float,
    times_s: Floats,
    gravity: Floats,
    air: Floats,
    sky: Floats,
    drag: float,
    radiation: float,
    work: Floats,
    states: Floats,
) -> None:
    """Advance `state` from `t_s`, and fill `states` at `times_s`, which lead away from `t_s` in order.

    Rows after the orbit meets the ground are left as they were. `work` has `WORK_SHAPE`.
    """
    degree = len(gravity) - 2
    j2 = J2 if degree else 0.0
    direction = math.copysign(1.0, times_s[len(times_s) - 1] - t_s)
    total, rest = work[0], work[1]
    done = 0
    while done < len(times_s):
        half_s = 0.5 * direction * _step_s(state, degree)
        if math.isnan(half_s):
            return
        first = central_gravity(state[0], state[1], state[2], j2)
        for node in range(_NODES):
            for axis in range(3):
                total[node, axis], rest[node, axis] = first[axis], 0.0
        for sweep in range(_ROUNDS_BEFORE + 1 + _ROUNDS_AFTER):
            for node in range(_NODES):
                lapse_s = half_s * (_X[node] + 1.0)
                x, y, z = _weigh(_TWICE_AT_NODES[node], total, half_s * half_s)
                x += state[0] + lapse_s * state[3]
                y += state[1] + lapse_s * state[4]
                z += state[2] + lapse_s * state[5]
                central = central_gravity(x, y, z, j2)
                if degree and sweep == _ROUNDS_BEFORE:
                    gain = _weigh(_ONCE_AT_NODES[node], total, half_s)
                    v = (state[3] + gain[0], state[4] + gain[1], state[5] + gain[2])
                    full = acceleration(t_s + lapse_s, (x, y, z), v, gravity, air, sky, drag, radiation)
                    for axis in range(3):
                        rest[node, axis] = full[axis] - central[axis]
                for axis in range(3):
                    total[node, axis] = central[axis] + rest[node, axis]
        while done < len(times_s) and (times_s[done] - t_s) / half_s <= 2.0:
            _advance(state, total, half_s, (times_s[done] - t_s) / half_s - 1.0, states[done])
            done += 1
        _advance(state, total, half_s, 1.0, state)
        t_s += 2.0 * half_s


@kernel
def _step_s(state: Floats, degree: int) -> float:
    """NaN below the ground."""
    radius_km = math.sqrt(state[0] * state[0] + state[1] * state[1] + state[2] * state[2])
    if not radius_km > _GROUND_KM:
        return math.nan
    climb_km_s = (state[0] * state[3] + state[1] * state[4] + state[2] * state[5]) / radius_km
    speed2 = state[3] * state[3] + state[4] * state[4] + state[5] * state[5]
    # Steps shorten where the radius changes fast, and at the perigee of an eccentric orbit.
    pace_km_s = math.sqrt(0.5 * (speed2 + MU_KM3_S2 / radius_km) + 6.0 * climb_km_s * climb_km_s)
    return min(min(_STEP_RAD, _WAVE_RAD / (degree + 1)) * radius_km / pace_km_s, _MAX_STEP_S)


@kernel
def _weigh(weights: Floats, accelerations: Floats, scale: float) -> tuple[float, float, float]:
    x = y = z = 0.0
    for node in range(_NODES):
        x += weights[node] * accelerations[node, 0]
        y += weights[node] * accelerations[node, 1]
        z += weights[node] * accelerations[node, 2]
    return scale * x, scale * y, scale * z


@kernel
def _advance(state: Floats, accelerations: Floats, half_s: float, x: float, later: Floats) -> None:
    """The state at `x` within a step. `later` may be `state` itself."""
    for axis in range(3):
        later[axis] = state[axis] + half_s * (x + 1.0) * state[axis + 3]
        later[axis + 3] = state[axis + 3]
    for node in range(_NODES):
        once = twice = 0.0
        for power in range(_NODES + 1, -1, -1):
            once, twice = once * x + _ONCE[power, node], twice * x + _TWICE[power, node]
        for axis in range(3):
            later[axis] += half_s * half_s * twice * accelerations[node, axis]
            later[axis + 3] += half_s * once * accelerations[node, axis]
