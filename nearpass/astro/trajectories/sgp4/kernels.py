"""SGP4 for one element set at one time, callable from other kernels.

`record` is one record of `Records`, and `t_s` is seconds after the trajectories' origin. Failure gives NaN.
"""

import math
from typing import Any

from nearpass.astro.compiled import inline_kernel, kernel
from nearpass.astro.constants import TWO_PI
from nearpass.astro.trajectories.sgp4.deep_space import (
    BODY_ECCENTRICITY,
    BODY_MOTION,
    DAILY_HARMONICS,
    EARTH_SPIN,
    TWICE_DAILY_HARMONICS,
)
from nearpass.astro.trajectories.sgp4.record import CHECKPOINTS, J2, J3, KE, RADIUS_KM

Record = Any
Six = tuple[float, float, float, float, float, float]

_SPEED_KM_S = RADIUS_KM * KE / 60.0
_RESONANCE_STEP_MIN = 720.0
_LYDDANE_BELOW = 0.2
_FAILED = (math.nan,) * 6


@kernel
def state_at(record: Record, t_s: float) -> Six:
    """Position in km and velocity in km/s, in TEME."""
    axis, e, inclination, raan, arg_perigee, mean_anomaly = mean_elements_at(record, t_s)
    sin_i, cos_i = record.sin_i, record.cos_i
    if record.deep_space:
        sin_i, cos_i = math.sin(inclination), math.cos(inclination)

    # Long-period terms, then Kepler's equation for the eccentric anomaly plus the argument of perigee.
    j3_term = J3 / J2 * sin_i / (axis * (1.0 - e * e))
    ex, ey = e * math.cos(arg_perigee), e * math.sin(arg_perigee) - 0.5 * j3_term
    mean = mean_anomaly + arg_perigee - 0.25 * j3_term * (3.0 + 5.0 * cos_i) / max(1.0 + cos_i, 1.5e-12) * ex
    mean -= TWO_PI * math.trunc(mean / TWO_PI) if abs(mean) < 1e15 else math.nan
    anomaly, sin, cos = mean, math.sin(mean), math.cos(mean)
    for _ in range(10):
        step = (mean - ey * cos + ex * sin - anomaly) / (1.0 - cos * ex - sin * ey)
        if abs(step) < 1e-12:
            break
        step = max(-0.95, min(0.95, step))
        anomaly += step
        sin, cos = _turn(sin, cos, step)

    e_cos, e_sin, beta2 = ex * cos + ey * sin, ex * sin - ey * cos, 1.0 - ex * ex - ey * ey
    p, radius, beta = axis * beta2, axis * (1.0 - e_cos), math.sqrt(beta2)
    lag = e_sin / (1.0 + beta)
    sin_u, cos_u = axis / radius * (sin - ey - ex * lag), axis / radius * (cos - ex + ey * lag)
    sin_2u, cos_2u = 2.0 * sin_u * cos_u, 1.0 - 2.0 * sin_u * sin_u

    # Short-period terms.
    k1 = 0.5 * J2 / p
    k2 = k1 / p
    cos2 = cos_i * cos_i
    legendre, sin2 = 3.0 * cos2 - 1.0, 1.0 - cos2
    swing = k1 / (axis * math.sqrt(axis))
    radial_speed = math.sqrt(axis) * e_sin / radius - swing * sin2 * sin_2u
    along_speed = math.sqrt(p) / radius + swing * (sin2 * cos_2u + 1.5 * legendre)
    radius = radius * (1.0 - 1.5 * k2 * beta * legendre) + 0.5 * k1 * sin2 * cos_2u
    if not radius >= 1.0:
        return _FAILED
    sin_u, cos_u = _turn(sin_u, cos_u, -0.25 * k2 * (7.0 * cos2 - 1.0) * sin_2u)
    raan += 1.5 * k2 * cos_i * sin_2u
    sin_i, cos_i = _turn(sin_i, cos_i, 1.5 * k2 * cos_i * sin_i * cos_2u)

    sin_node, cos_node = math.sin(raan), math.cos(raan)
    mx, my = -sin_node * cos_i, cos_node * cos_i
    ux, uy, uz = mx * sin_u + cos_node * cos_u, my * sin_u + sin_node * cos_u, sin_i * sin_u
    vx, vy, vz = mx * cos_u - cos_node * sin_u, my * cos_u - sin_node * sin_u, sin_i * cos_u
    r, up, along = radius * RADIUS_KM, radial_speed * _SPEED_KM_S, along_speed * _SPEED_KM_S
    return r * ux, r * uy, r * uz, up * ux + along * vx, up * uy + along * vy, up * uz + along * vz


@kernel
def mean_elements_at(record: Record, t_s: float) -> Six:
    """Axis in Earth radii, eccentricity, inclination, node, argument of perigee and mean anomaly.

    They hold the secular, drag, resonance and third-body terms, but not the periodic terms of J2 and J3.
    """
    t = (t_s - record.epoch_s) / 60.0
    axis, inclination = record.axis, record.inclination + record.inclination_rate * t
    e = record.eccentricity + (record.eccentricity_rate - record.eccentricity_drag) * t
    raan = record.raan + (record.raan_rate + record.raan_drag * t) * t
    arg_perigee = record.arg_perigee + record.arg_perigee_rate * t
    mean_anomaly = record.mean_anomaly + record.mean_anomaly_rate * t
    if record.resonance:
        motion, angle = _resonance(record, t)
        axis = (KE / motion) ** (2.0 / 3.0)
        mean_anomaly = angle + record.resonance * (record.sidereal_angle + EARTH_SPIN * t - raan)
        if record.resonance == 1:
            mean_anomaly -= arg_perigee
    elif record.eccentricity_swing != 0.0:
        sin, cos = math.sin(mean_anomaly), math.cos(mean_anomaly)
        shift = record.arg_perigee_drag * t
        shift += record.mean_anomaly_drag * ((1.0 + record.eta * cos) ** 3 - record.eta_cube_at_epoch)
        mean_anomaly, arg_perigee = mean_anomaly + shift, arg_perigee - shift
        e -= record.eccentricity_swing * (_turn(sin, cos, shift)[0] - record.sin_mean_anomaly)
    if not -0.001 <= e < 1.0:
        return _FAILED
    e = max(e, 1e-6)
    d, c = record.axis_drag, record.longitude_drag
    axis *= (1.0 - t * (d[0] + t * (d[1] + t * (d[2] + t * d[3])))) ** 2
    mean_anomaly += record.motion * t * t * (c[0] + t * (c[1] + t * (c[2] + t * c[3])))
    if record.deep_space:
        return _with_third_bodies(record, t, (axis, e, inclination, raan, arg_perigee, mean_anomaly))
    return axis, e, inclination, raan, arg_perigee, mean_anomaly


@inline_kernel
def _turn(sin: float, cos: float, angle: float) -> tuple[float, float]:
    """Sine and cosine after a further turn. Most turns are tiny, and a series is quicker than the library."""
    if abs(angle) < 0.01:
        square = angle * angle
        s = angle * (1.0 - square * (1.0 / 6.0 - square * (1.0 / 120.0)))
        c = 1.0 - square * (0.5 - square * (1.0 / 24.0 - square * (1.0 / 720.0)))
    else:
        s, c = math.sin(angle), math.cos(angle)
    return sin * c + cos * s, cos * c - sin * s


@kernel
def set_checkpoint(record: Record, slot: int, t_s: float) -> None:
    """Keep the resonance's state at its last whole step before a time, so that later times start from there."""
    t = _RESONANCE_STEP_MIN * math.trunc((t_s - record.epoch_s) / 60.0 / _RESONANCE_STEP_MIN)
    motion, angle = _resonance(record, t)
    record.checkpoints[slot, 0], record.checkpoints[slot, 1], record.checkpoints[slot, 2] = t, motion, angle


@kernel
def _resonance(record: Record, t: float) -> tuple[float, float]:
    """Mean motion and resonant angle, integrated from epoch in steps of half a day.

    A checkpoint on the way spares the steps before it, and changes no bit of the result.
    """
    harmonics = DAILY_HARMONICS if record.resonance == 1 else TWICE_DAILY_HARMONICS
    motion, angle, reached = record.motion, record.resonant_angle, 0.0
    for slot in range(CHECKPOINTS):
        kept = record.checkpoints[slot, 0]
        if kept * t > 0.0 and abs(reached) < abs(kept) <= abs(t):
            motion, angle, reached = record.checkpoints[slot, 1], record.checkpoints[slot, 2], kept
    while True:
        arg_perigee = record.arg_perigee + record.oblate_arg_perigee_rate * reached
        rate, change, bend = motion + record.resonant_angle_rate, 0.0, 0.0
        for k in range(len(harmonics)):
            phase = harmonics[k, 0] * arg_perigee + harmonics[k, 1] * angle - harmonics[k, 2]
            change += record.resonant_terms[k] * math.sin(phase)
            bend += harmonics[k, 1] * record.resonant_terms[k] * math.cos(phase)
        last = not abs(t - reached) >= _RESONANCE_STEP_MIN
        step = t - reached if last else math.copysign(_RESONANCE_STEP_MIN, t)
        angle += step * (rate + 0.5 * step * change)
        motion += step * (change + 0.5 * step * bend * rate)
        reached += step
        if last:
            return motion, angle


@kernel
def _with_third_bodies(record: Record, t: float, elements: Six) -> Six:
    axis, e, inclination, raan, arg_perigee, mean_anomaly = elements
    d_e = d_inclination = d_longitude = d_perigee = d_node = 0.0
    for body in range(2):
        mean = record.body_anomaly[body] + BODY_MOTION[body] * t
        true = mean + 2.0 * BODY_ECCENTRICITY[body] * math.sin(mean)
        sin = math.sin(true)
        f2, f3, c = 0.5 * sin * sin - 0.25, -0.5 * sin * math.cos(true), record.body_terms
        d_e += c[body, 0, 0] * f2 + c[body, 0, 1] * f3
        d_inclination += c[body, 1, 0] * f2 + c[body, 1, 1] * f3
        d_longitude += c[body, 2, 0] * f2 + c[body, 2, 1] * f3 + c[body, 2, 2] * sin
        d_perigee += c[body, 3, 0] * f2 + c[body, 3, 1] * f3 + c[body, 3, 2] * sin
        d_node += c[body, 4, 0] * f2 + c[body, 4, 1] * f3
    e, inclination = e + d_e, inclination + d_inclination
    if not 0.0 <= e <= 1.0:
        return _FAILED
    sin_i, cos_i = math.sin(inclination), math.cos(inclination)
    if inclination >= _LYDDANE_BELOW:
        arg_perigee += d_perigee - cos_i * d_node / sin_i
        return axis, e, inclination, raan + d_node / sin_i, arg_perigee, mean_anomaly + d_longitude

    # Near the equator the node is ill-defined, so Lyddane's form perturbs the orbit's pole instead.
    raan = math.copysign(abs(raan) % TWO_PI, raan)
    shift = math.atan2(d_node, sin_i + d_inclination * cos_i)
    arg_perigee += d_perigee - d_inclination * sin_i * raan - cos_i * shift
    raan += shift
    if inclination < 0.0:
        inclination, raan, arg_perigee = -inclination, raan + math.pi, arg_perigee - math.pi
    return axis, e, inclination, raan, arg_perigee, mean_anomaly + d_longitude


@inline_kernel
def is_smooth(record: Record, t_s: float) -> bool:
    """SGP4 jumps where it changes formula in deep space, and has a kink where drag uses up the eccentricity."""
    drag = record.eccentricity_drag * (t_s - record.epoch_s) / 60.0 + 2.0 * abs(record.eccentricity_swing)
    return not record.deep_space and record.eccentricity - drag > 1e-6
