"""Finds every local minimum of the distance between two ellipses, and the arc around it.

One ellipse is scanned in steps that adapt to the distance function. Unlike the roots of the degree-16
polynomial, this stays well conditioned for the nearly circular, nearly coplanar orbits that fill a catalogue.
"""

import math

from nearpass.astro.arrays import Floats
from nearpass.astro.compiled import kernel
from nearpass.astro.constants import TWO_PI
from nearpass.astro.moid.distance import Pair, Probe, arm_and_tangent, dot, probe

MAX_MINIMA = 4

_MAX_STEP = math.pi / 8.0
_MIN_STEP = 1e-4
_FAR_SIDE_SEEDS = 256


@kernel
def find_minima(pair: Pair, eccentricities: float, found: Floats) -> None:
    """Fill the rows of `found` with distance and both eccentric anomalies, nearest first; the rest with inf.

    `eccentricities` is the sum of the two.
    """
    for row in range(MAX_MINIMA):
        found[row, 0] = math.inf
    if _crosses_steeply(pair, eccentricities):
        node = math.atan2(-pair[1][2], pair[2][2])
        for at in (node, node + math.pi):
            _polish(pair, at - 0.25 * math.pi, at + 0.25 * math.pi, at, found)
        return
    first = probe(pair, 0.0)
    if not _is_flat(pair, first):
        _scan(pair, first, found)
        _search_far_side(pair, found)
    if found[0, 0] == math.inf:
        _keep(found, math.sqrt(2.0 * first[0]), 0.0, math.atan2(first[4], first[3]))


@kernel
def arc_length(pair: Pair, anomaly: float, here: Probe, direction: float, radius: float) -> float:
    """How far the first ellipse stays within `radius` of the second, from `here`, which is; at most a turn."""
    inside, outside, at = 0.0, math.inf, 0.0
    for _ in range(100):
        half_square, slope, curvature, _, _ = here
        slope, room = direction * slope, 0.5 * radius * radius - half_square
        if room >= 0.0:
            inside = at
        else:
            outside = at
        # Step to where the local parabola reaches the radius.
        step = 2.0 * room / (slope + math.sqrt(slope * slope + 2.0 * curvature * room))
        # The parabola errs by the cube of the step.
        if abs(step) < 1e-4:
            return at + step
        if not inside < at + step < min(outside, inside + 0.25):
            step = min(0.5 * (inside + outside), inside + 0.25) - at
        at += step
        if inside >= TWO_PI:
            return TWO_PI
        here = probe(pair, anomaly + direction * at)
    return at


@kernel
def _crosses_steeply(pair: Pair, eccentricities: float) -> bool:
    """Whether the orbits are so round, for the angle between them, that there is one minimum at each node.

    For two circles the distance curves by at least 1 - |cos I| at its stationary points. Eccentricity alters that
    by at most 4 e, plus e times the ratio of the radii; this asks for three times the room.
    """
    _, p, q, a, _ = pair
    size2 = dot(p, p)
    ratio = max(size2, a * a) / (math.sqrt(size2) * a)
    cos_i = (p[0] * q[1] - p[1] * q[0]) / math.sqrt(size2 * dot(q, q))
    return 1.0 - abs(cos_i) > 1e-6 + 3.0 * eccentricities * (4.0 + ratio)


@kernel
def _is_flat(pair: Pair, first: Probe) -> bool:
    """Identical orbits and concentric circles are equally near everywhere, which counts as one minimum."""
    for k in range(1, 6):  # noqa: SIM110 - numba cannot compile a generator
        if abs(math.sqrt(probe(pair, 1.1 * k)[0]) - math.sqrt(first[0])) > 1e-11 * pair[3]:
            return False
    return True


@kernel
def _scan(pair: Pair, first: Probe, found: Floats) -> None:
    at, here, step = 0.0, first, _MAX_STEP
    while at < TWO_PI:
        to = at + step if at + step < TWO_PI - 1e-9 else TWO_PI
        there = first if to == TWO_PI else probe(pair, to)
        if step > _MIN_STEP and not _is_resolved(here, there, to - at):
            step *= 0.5
            continue
        if here[1] < 0.0 <= there[1]:
            _polish(pair, at, to, at - here[1] * (to - at) / (there[1] - here[1]), found)
        at, here, step = to, there, min(2.0 * step, _MAX_STEP)


@kernel
def _is_resolved(here: Probe, there: Probe, step: float) -> bool:
    """Whether the slope can change sign at most once within the step.

    The slope's cubic interpolant lies within its four Bezier points. Its error shows in how far its integral
    misses the change of the distance itself.
    """
    b0, b1, b2, b3 = here[1], here[1] + step * here[2] / 3.0, there[1] - step * there[2] / 3.0, there[1]
    doubt = 20.0 * abs((there[0] - here[0]) / step - 0.25 * (b0 + b1 + b2 + b3))
    one_sign = min(b0, b1, b2, b3) > doubt or max(b0, b1, b2, b3) < -doubt
    return one_sign or min(b1 - b0, b2 - b1, b3 - b2) > doubt or max(b1 - b0, b2 - b1, b3 - b2) < -doubt


@kernel
def _polish(pair: Pair, low: float, high: float, at: float, found: Floats) -> None:
    """Newton's method on the slope, kept within its bracket."""
    while True:
        half_square, slope, curvature, cos, sin = probe(pair, at)
        if slope < 0.0:
            low = at
        else:
            high = at
        step = -slope / curvature
        if not abs(step) > 1e-13 or high - low < 1e-13:
            _keep(found, math.sqrt(2.0 * half_square), at, math.atan2(sin, cos))
            return
        at = at + step if low < at + step < high and abs(step) < 0.9 * (high - low) else 0.5 * (low + high)


@kernel
def _search_far_side(pair: Pair, found: Floats) -> None:
    """Minima that join a point to the far side of the second ellipse, which the scan does not see.

    A point has such a second foot only inside the ellipse's evolute, a small star around the centre.
    """
    centre, p, q, a, b = pair
    reach = (a - b) * (a + b) / b
    narrowest = abs(p[0] * q[1] - p[1] * q[0]) / math.sqrt(p[0] ** 2 + p[1] ** 2 + q[0] ** 2 + q[1] ** 2)
    if narrowest - math.hypot(centre[0], centre[1]) > reach:
        return
    stride = TWO_PI / _FAR_SIDE_SEEDS
    near = reach + stride * math.sqrt(dot(p, p))
    anomaly = 0.0
    while anomaly < TWO_PI:
        arm, _ = arm_and_tangent(pair, anomaly)
        beyond = math.hypot(centre[0] + arm[0], centre[1] + arm[1]) - near
        if beyond < 0.0:
            _, _, _, cos, sin = probe(pair, anomaly)
            _settle(pair, anomaly, math.atan2(-sin, cos), found)
        anomaly += max(stride, beyond / math.sqrt(dot(p, p)))


@kernel
def _settle(pair: Pair, u: float, v: float, found: Floats) -> None:
    """Newton's method in both anomalies; keeps the point if it ends in a minimum."""
    centre, _, _, a, b = pair
    for _ in range(16):
        arm, tangent = arm_and_tangent(pair, u)
        cos, sin = math.cos(v), math.sin(v)
        gap = (centre[0] + arm[0] - a * cos, centre[1] + arm[1] - b * sin, centre[2] + arm[2])
        other = (-a * sin, b * cos, 0.0)
        by_u, by_v = dot(gap, tangent), -dot(gap, other)
        uu, uv = dot(tangent, tangent) - dot(gap, arm), -dot(tangent, other)
        vv = dot(other, other) + gap[0] * a * cos + gap[1] * b * sin
        determinant = uu * vv - uv * uv
        du, dv = (uv * by_v - vv * by_u) / determinant, (uv * by_u - uu * by_v) / determinant
        size = abs(du) + abs(dv)
        if not size > 1e-11:
            if uu > 0.0 and determinant > 1e-12 * uu * dot(other, other):
                _keep(found, math.sqrt(dot(gap, gap)), u, v)
            return
        u, v = u + du * min(1.0, 0.4 / size), v + dv * min(1.0, 0.4 / size)


@kernel
def _keep(found: Floats, distance: float, u: float, v: float) -> None:
    """Insert a minimum in order of distance, unless it is there already."""
    u, v = u % TWO_PI, v % TWO_PI
    for row in range(MAX_MINIMA):
        if found[row, 0] < math.inf and abs(turn(found[row, 1], u)) + abs(turn(found[row, 2], v)) < 1e-6:
            return
    for row in range(MAX_MINIMA):
        if distance < found[row, 0]:
            distance, found[row, 0] = found[row, 0], distance
            u, found[row, 1] = found[row, 1], u
            v, found[row, 2] = found[row, 2], v


@kernel
def turn(start: float, end: float) -> float:
    """The signed difference of two angles, the shorter way round, in radians."""
    return end - start - TWO_PI * math.floor((end - start) / TWO_PI + 0.5)
