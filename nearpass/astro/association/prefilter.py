"""Runs stage 1 (see `shells`) and stage 2, the Kepler gate, to spare SGP4 most pairs.

Stage 2 takes each hypothesis as its mean ellipse at the middle of an hour. It passes if, for some range:

- the first line of sight is within the cross-track gate of the orbit's plane;
- there it is within the radial gate of the ellipse, r + e p = a (1 - e^2), with p the coordinate towards perigee;
- the orbital velocity at that point carries the object to the second line of sight;
- the point's mean anomaly is within the along-track gate of the object's.

Every margin is an upper bound on what stage 3 accepts, so the prefilter changes no result.
"""

import math
from typing import NamedTuple

import numpy as np

from nearpass.astro.arrays import Bools, Floats, Ints
from nearpass.astro.association.hypotheses import GATE_SIGMAS, Hypotheses
from nearpass.astro.association.shells import (
    PERIODIC_FRACTION,
    PERIODIC_KM,
    Shells,
    inclination_windows,
    radial_gate_km,
)
from nearpass.astro.compiled import kernel
from nearpass.astro.constants import MU_KM3_S2, TWO_PI
from nearpass.astro.orbits.circular import circular_mean_motion
from nearpass.astro.orbits.kepler import perifocal_axes
from nearpass.astro.orbits.lines_of_sight import LinesOfSight

SLAB_S = 3600.0
"""The span that one set of Kepler ellipses serves."""

# The columns of the table of ellipses. Each axis takes three.
_POLE, _PERIGEE, _AHEAD, _CROSS, _RADIAL, _MIN_RADIUS, _MAX_RADIUS = 0, 3, 6, 9, 10, 11, 12
_AXIS, _E, _ANOMALY, _MOTION, _PHASE, _COLUMNS = range(13, 19)


class Survivors(NamedTuple):
    session: Ints
    hypothesis: Ints
    after_inclination: Ints
    """For each session, the number of objects that stage 1 left."""


def prefilter(
    hypotheses: Hypotheses, shells: Shells, normal_points: LinesOfSight, has_motion: Bools
) -> Survivors:
    """For sessions whose first normal points lie within `SLAB_S` of each other."""
    middle_s = 0.5 * (normal_points.t_s[:, 0].min() + normal_points.t_s[:, 0].max())
    lows, highs = inclination_windows(shells, normal_points, has_motion)
    opened, closed = (np.bincount(ends.ravel(), minlength=len(hypotheses) + 1) for ends in (lows, highs))
    wanted = np.flatnonzero(np.cumsum(opened - closed))
    ellipses = np.empty((len(hypotheses), _COLUMNS))
    ellipses[wanted] = _ellipses(hypotheses, shells.order[wanted], middle_s)
    noise = GATE_SIGMAS * normal_points.sigma.max(axis=-1, keepdims=True)
    rays = np.concatenate(
        [normal_points.observer_km, normal_points.direction, normal_points.t_s[..., None] - middle_s, noise],
        axis=-1,
    )

    # An object's slot hypotheses lie in the same shell, and are not counted again.
    predicted_count = np.concatenate([[0], np.cumsum(shells.order < len(hypotheses.trajectories))])
    after_inclination = (predicted_count[highs] - predicted_count[lows]).sum(axis=1)
    found = np.empty((2, 64 * len(rays)), np.int64)
    while (count := _kepler_gate(rays, lows, highs, ellipses, found)) > found.shape[1]:
        found = np.empty((2, count), np.int64)
    return Survivors(found[0, :count].copy(), shells.order[found[1, :count]], after_inclination)


def _ellipses(hypotheses: Hypotheses, order: Ints, middle_s: float) -> Floats:
    """Each hypothesis's mean ellipse at the middle of a slab, with gates widened by the Kepler model's error."""
    index = hypotheses.index[order]
    mean = hypotheses.trajectories.mean_elements(
        index, middle_s + hypotheses.time_offset_s + hypotheses.lag_s[order]
    )
    axis_km, e = mean.semi_major_axis_km, mean.eccentricity
    towards_perigee, ahead = perifocal_axes(mean.inclination, mean.raan, mean.arg_perigee)
    _, along_km, cross_km = GATE_SIGMAS * hypotheses.max_sigmas_rtn_km[order].T
    motion = circular_mean_motion(axis_km)
    # The ellipse precesses during the slab, and during the time by which the object may be early or late.
    max_offset_s = 0.5 * SLAB_S + along_km / (axis_km * motion)
    node_drift, perigee_drift = np.abs(hypotheses.trajectories.precession_rad_s(index)) * max_offset_s
    apogee_km = axis_km * (1.0 + e)
    misfit_km = hypotheses.misfit_km[order]
    model_km = PERIODIC_KM + PERIODIC_FRACTION * apogee_km + misfit_km
    radial_km = radial_gate_km(hypotheses)[order] + model_km + e * (node_drift + perigee_drift) * apogee_km
    cross_km = cross_km + model_km + node_drift * apogee_km
    return np.column_stack(
        [
            np.cross(towards_perigee, ahead),
            towards_perigee,
            ahead,
            cross_km,
            radial_km,
            axis_km * (1.0 - e) - radial_km,
            apogee_km + radial_km,
            axis_km,
            e,
            mean.mean_anomaly,
            motion,
            (along_km + misfit_km) / axis_km + 3.0 * (node_drift + perigee_drift),
        ]
    )


@kernel
def _kepler_gate(rays: Floats, lows: Ints, highs: Ints, ellipses: Floats, found: Ints) -> int:
    """Stage 2: the first line of sight must meet the ellipse. Returns the count, even if `found` is full.

    A ray is the observer, the direction, the time, and the gate on the noise.
    """
    count = 0
    for session in range(len(rays)):
        ray = rays[session]
        x, y, z, ux, uy, uz, noise = (
            ray[0, 0],
            ray[0, 1],
            ray[0, 2],
            ray[0, 3],
            ray[0, 4],
            ray[0, 5],
            ray[0, 7],
        )
        ahead, height2 = x * ux + y * uy + z * uz, x * x + y * y + z * z
        for shell in range(lows.shape[1]):
            for row in range(lows[session, shell], highs[session, shell]):
                orbit = ellipses[row]
                # The stretch of the line that is near the orbit's plane...
                off = orbit[_POLE] * x + orbit[_POLE + 1] * y + orbit[_POLE + 2] * z
                rate = orbit[_POLE] * ux + orbit[_POLE + 1] * uy + orbit[_POLE + 2] * uz
                far = math.sqrt(ahead * ahead - height2 + orbit[_MAX_RADIUS] ** 2) - ahead
                inverse, noise_margin = 1.0 / (rate + 1e-300), noise * far
                half_width = abs((orbit[_CROSS] + noise_margin) * inverse)
                near, end = (
                    max(0.0, -off * inverse - half_width),
                    min(far + noise_margin, -off * inverse + half_width),
                )
                if not (far > 0.0 and near <= end):
                    continue
                # ...and between the spheres of perigee and apogee.
                if orbit[_MIN_RADIUS] > 0.0 and orbit[_MIN_RADIUS] ** 2 > height2:
                    near = max(
                        near,
                        math.sqrt(ahead * ahead - height2 + orbit[_MIN_RADIUS] ** 2) - ahead - noise_margin,
                    )
                if near <= end and _intersects(
                    ray, orbit, 0.5 * (near + end), 0.5 * (end - near), noise_margin
                ):
                    if count < found.shape[1]:
                        found[0, count], found[1, count] = session, row
                    count += 1
    return count


@kernel
def _intersects(ray: Floats, orbit: Floats, middle: float, half: float, noise_margin: float) -> bool:
    """Whether the first line of sight, within `half` km of range `middle`, may meet the object."""
    start_p = start_q = direction_p = direction_q = 0.0
    for k in range(3):
        start_p, direction_p = (
            start_p + orbit[_PERIGEE + k] * ray[0, k],
            direction_p + orbit[_PERIGEE + k] * ray[0, 3 + k],
        )
        start_q, direction_q = (
            start_q + orbit[_AHEAD + k] * ray[0, k],
            direction_q + orbit[_AHEAD + k] * ray[0, 3 + k],
        )
    axis, e = orbit[_AXIS], orbit[_E]
    semilatus = axis * (1.0 - e * e)
    # On the ellipse r + e p is the semilatus. Along the line that is nearly linear, which narrows the range.
    for narrowed in range(3):
        p, q = start_p + middle * direction_p, start_q + middle * direction_q
        radius = math.sqrt(p * p + q * q)
        if half + noise_margin > 0.9 * radius:
            return True
        if narrowed == 2:
            break
        apart, rate = (
            radius + e * p - semilatus,
            (p * direction_p + q * direction_q) / radius + e * direction_p + 1e-300,
        )
        gate = (1.0 + e) * (orbit[_RADIAL] + noise_margin)
        inner, outer = (-gate - 0.5 * half * half / (radius - half) - apart) / rate, (gate - apart) / rate
        near, far = max(-half, min(inner, outer)), min(half, max(inner, outer))
        if near > far:
            return False
        middle, half = middle + 0.5 * (near + far), 0.5 * (far - near)

    # From there the object's velocity must carry it to the second line of sight.
    anomaly_margin = math.asin((half * math.sqrt(direction_p**2 + direction_q**2) + noise_margin) / radius)
    span, hodograph = ray[1, 6] - ray[0, 6], math.sqrt(MU_KM3_S2 / semilatus)
    step_p, step_q = -span * hodograph * q / radius, span * hodograph * (e + p / radius)
    travel, gravity_term = math.sqrt(step_p**2 + step_q**2), MU_KM3_S2 / radius**3 * span * span
    if travel < 0.3 * radius:
        # Bounds on the error at the end of the step, from the gates, the range interval and varying gravity.
        in_plane = span * (hodograph * anomaly_margin + 2.0 * orbit[_MOTION] * orbit[_RADIAL])
        in_plane += gravity_term * (travel + 2.0 * (half + orbit[_RADIAL]))
        cross = (span * orbit[_MOTION] + gravity_term) * orbit[_CROSS]
        noise = (ray[0, 7] + ray[1, 7]) * (middle + half + travel)
        miss2 = miss_n = miss_v = n_u = n_v = u_v = 0.0
        for k in range(3):
            miss = (ray[0, k] + middle * ray[0, 3 + k]) * (1.0 - 0.5 * gravity_term) - ray[1, k]
            miss += step_p * orbit[_PERIGEE + k] + step_q * orbit[_AHEAD + k]
            n, u, v = orbit[_POLE + k], ray[0, 3 + k], ray[1, 3 + k]
            miss2, miss_n, miss_v = miss2 + miss * miss, miss_n + miss * n, miss_v + miss * v
            n_u, n_v, u_v = n_u + n * u, n_v + n * v, u_v + u * v
        allowed = half * math.sqrt(abs(1.0 - u_v * u_v)) + in_plane + cross + noise
        if miss2 - miss_v * miss_v > allowed * allowed:
            return False
        # Across the plane the gates are far narrower.
        allowed = half * abs(n_u - n_v * u_v) + abs(n_v) * in_plane + cross + noise
        if abs(miss_n - n_v * miss_v) > allowed:
            return False

    # Last, the point's mean anomaly must be near the object's.
    root = math.sqrt(1.0 - e * e)
    now = orbit[_ANOMALY] + orbit[_MOTION] * ray[0, 6]
    eccentric = math.atan2(root * q, p + e * radius)
    lead = eccentric - e * math.sin(eccentric) - now
    lead -= TWO_PI * math.floor(lead / TWO_PI + 0.5)
    return abs(lead) <= orbit[_PHASE] + (1.0 + e) ** 2 / root * (anomaly_margin + orbit[_RADIAL] / radius)
