"""States between the nodes of a table. A node is a time in seconds, a position and a velocity."""

import math

from nearpass.astro.arrays import Floats
from nearpass.astro.compiled import kernel
from nearpass.astro.constants import EARTH_RADIUS_KM, MU_KM3_S2

Six = tuple[float, float, float, float, float, float]

# Positions and velocities at four times fix a polynomial of degree seven.
_POINTS = 4
# A step that changes by more than this marks a burn's start or end, which a polynomial must not straddle.
_MAX_STEP_RATIO = 4.0
_J2 = 1.08263e-3


@kernel
def interpolate(nodes: Floats, first: int, last: int, t_s: float) -> Six:
    """Hermite's polynomial through the nearest of the nodes `first` to `last`, and its derivative.

    With Lagrange's basis l, r(t) = sum over i of l_i(t)^2 [r_i + (t - t_i) (v_i - 2 l_i'(t_i) r_i)].
    """
    low, high = _stencil(nodes, first, last, t_s)
    x = y = z = vx = vy = vz = 0.0
    for i in range(low, high + 1):
        basis, rate, own_rate = 1.0, 0.0, 0.0
        for j in range(low, high + 1):
            if j != i:
                inverse = 1.0 / (nodes[i, 0] - nodes[j, 0])
                rate = (rate * (t_s - nodes[j, 0]) + basis) * inverse
                basis *= (t_s - nodes[j, 0]) * inverse
                own_rate += inverse
        dt, square, square_rate = t_s - nodes[i, 0], basis * basis, 2.0 * basis * rate
        of_r, of_v = square * (1.0 - 2.0 * own_rate * dt), square * dt
        of_r_rate = square_rate * (1.0 - 2.0 * own_rate * dt) - 2.0 * own_rate * square
        of_v_rate = square_rate * dt + square
        x, vx = (
            x + of_r * nodes[i, 1] + of_v * nodes[i, 4],
            vx + of_r_rate * nodes[i, 1] + of_v_rate * nodes[i, 4],
        )
        y, vy = (
            y + of_r * nodes[i, 2] + of_v * nodes[i, 5],
            vy + of_r_rate * nodes[i, 2] + of_v_rate * nodes[i, 5],
        )
        z, vz = (
            z + of_r * nodes[i, 3] + of_v * nodes[i, 6],
            vz + of_r_rate * nodes[i, 3] + of_v_rate * nodes[i, 6],
        )
    return x, y, z, vx, vy, vz


@kernel
def interpolate_all(nodes: Floats, times_s: Floats, states: Floats) -> None:
    for k in range(len(times_s)):
        state = interpolate(nodes, 0, len(nodes) - 1, times_s[k])
        for axis in range(6):
            states[k, axis] = state[axis]


@kernel
def _stencil(nodes: Floats, first: int, last: int, t_s: float) -> tuple[int, int]:
    low, high = first, last
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if nodes[middle, 0] <= t_s else (low, middle)
    step_s, start = nodes[high, 0] - nodes[low, 0], low
    while high - low + 1 < _POINTS:
        earlier = low > first and _is_like(nodes[low, 0] - nodes[low - 1, 0], step_s)
        later = high < last and _is_like(nodes[high + 1, 0] - nodes[high, 0], step_s)
        if earlier and (not later or start - low < high - start):
            low -= 1
        elif later:
            high += 1
        else:
            break
    return low, high


@kernel
def _is_like(step_s: float, other_s: float) -> bool:
    return step_s <= _MAX_STEP_RATIO * other_s and other_s <= _MAX_STEP_RATIO * step_s


@kernel
def extrapolate(nodes: Floats, node: int, t_s: float) -> Six:
    """Coasting from a node under J2, by one step of Runge-Kutta-Nystrom: a few metres after two minutes."""
    h, x, y, z = t_s - nodes[node, 0], nodes[node, 1], nodes[node, 2], nodes[node, 3]
    vx, vy, vz = nodes[node, 4], nodes[node, 5], nodes[node, 6]
    ax, ay, az = _gravity(x, y, z)
    bx, by, bz = _gravity(
        x + h * (vx / 2.0 + h * ax / 8.0),
        y + h * (vy / 2.0 + h * ay / 8.0),
        z + h * (vz / 2.0 + h * az / 8.0),
    )
    cx, cy, cz = _gravity(
        x + h * (vx + h * bx / 2.0), y + h * (vy + h * by / 2.0), z + h * (vz + h * bz / 2.0)
    )
    return (
        x + h * (vx + h * (ax + 2.0 * bx) / 6.0),
        y + h * (vy + h * (ay + 2.0 * by) / 6.0),
        z + h * (vz + h * (az + 2.0 * bz) / 6.0),
        vx + h * (ax + 4.0 * bx + cx) / 6.0,
        vy + h * (ay + 4.0 * by + cy) / 6.0,
        vz + h * (az + 4.0 * bz + cz) / 6.0,
    )


@kernel
def _gravity(x: float, y: float, z: float) -> tuple[float, float, float]:
    square = x * x + y * y + z * z
    central, oblate = -MU_KM3_S2 / (square * math.sqrt(square)), 1.5 * _J2 * EARTH_RADIUS_KM**2 / square
    equatorial = central * (1.0 + oblate * (1.0 - 5.0 * z * z / square))
    return equatorial * x, equatorial * y, (equatorial + 2.0 * central * oblate) * z
