"""Stages 1 and 2, which drop the paths that cannot come within their gates of a session.

Every margin here is a bound on what the later stages accept, so the sieve changes no result.
"""

import math
from typing import NamedTuple

import numpy as np

from nearpass.astro.arrays import Bools, Floats, Ints, angle_between, dot, norm, unit
from nearpass.astro.association.paths import GATE_SIGMAS, Paths
from nearpass.astro.compiled import kernel
from nearpass.astro.constants import EARTH_RADIUS_KM, MU_KM3_S2, TWO_PI
from nearpass.astro.orbits.circular import LOWEST_ORBIT_KM, circular_motion
from nearpass.astro.orbits.kepler import perifocal_axes
from nearpass.astro.orbits.sightings import Sightings, point_at_radius

SLAB_S = 3600.0
"""The span that one set of Kepler ellipses serves."""

# The widest cross-track gate is 1 degree; J2 and a night of the Moon's pull add less than 0.1.
_INCLINATION_MARGIN = np.radians(1.1)
# SGP4's short-period terms move a low orbit by up to 20 km; the share covers light time and the Moon.
_PERIODIC_KM, _PERIODIC_SHARE = 25.0, 5e-4
_HEIGHT_EDGES_KM = np.geomspace(500.0, 150_000.0, 11)
_ECCENTRICITY_EDGES = (0.015, 0.1)
# The columns of the table of ellipses. Each axis takes three.
_NORMAL, _PERIGEE, _AHEAD, _CROSS, _RADIAL, _NEAREST, _FARTHEST = 0, 3, 6, 9, 10, 11, 12
_AXIS, _E, _ANOMALY, _MOTION, _PHASE, _COLUMNS = range(13, 19)


class Shells(NamedTuple):
    """Paths of like height and shape, each shell in order of inclination."""

    order: Ints
    offsets: Ints
    inclination: Floats
    nearest_km: Floats
    farthest_km: Floats
    eccentricity: Floats
    """The most in the shell, with what the gates allow on top."""


class Survivors(NamedTuple):
    session: Ints
    path: Ints
    after_inclination: Ints
    """For each session, the number of objects that stage 1 left."""


def sort_into_shells(paths: Paths, middle_s: float) -> Shells:
    mean = paths.trajectories.mean_elements(paths.index, middle_s + paths.clock_s + paths.lag_s)
    # SGP4 may fail by the middle of the night for an object that is there at its start.
    at_epoch = paths.trajectories.elements[paths.index]
    failed = np.isnan(mean.eccentricity)
    axis_km = np.where(failed, paths.axis_km, mean.semi_major_axis_km)
    e = np.where(failed, at_epoch.eccentricity, mean.eccentricity)
    inclination = np.abs(np.where(failed, at_epoch.inclination, mean.inclination))
    # Half a day of drag or of the Moon changes a height by less than another _PERIODIC_KM.
    swing_km = axis_km * (e + _PERIODIC_SHARE) + _radial_gate_km(paths) + 2.0 * _PERIODIC_KM
    shape = np.digitize(e, _ECCENTRICITY_EDGES)
    height = np.digitize(axis_km - EARTH_RADIUS_KM, _HEIGHT_EDGES_KM)
    shell = np.where(shape < len(_ECCENTRICITY_EDGES), 1 + 2 * height + shape, 0)
    order = np.lexsort((inclination, shell))
    offsets = np.flatnonzero(np.diff(shell[order], prepend=-1, append=-1))
    starts = offsets[:-1]
    return Shells(
        order,
        offsets,
        inclination[order],
        np.maximum(np.minimum.reduceat((axis_km - swing_km)[order], starts), LOWEST_ORBIT_KM),
        np.maximum.reduceat((axis_km + swing_km)[order], starts),
        np.maximum.reduceat((swing_km / axis_km)[order], starts),
    )


def sieve(paths: Paths, shells: Shells, normal: Sightings, moves: Bools) -> Survivors:
    """For sessions whose first normal points lie within `SLAB_S` of each other."""
    middle_s = 0.5 * (normal.t_s[:, 0].min() + normal.t_s[:, 0].max())
    lows, highs = _inclination_windows(shells, normal, moves)
    opened, closed = (np.bincount(ends.ravel(), minlength=len(paths) + 1) for ends in (lows, highs))
    wanted = np.flatnonzero(np.cumsum(opened - closed))
    ellipses = np.empty((len(paths), _COLUMNS))
    ellipses[wanted] = _ellipses(paths, shells.order[wanted], middle_s)
    noise = GATE_SIGMAS * normal.sigma.max(axis=-1, keepdims=True)
    rays = np.concatenate(
        [normal.observer_km, normal.direction, normal.t_s[..., None] - middle_s, noise], axis=-1
    )

    # An object in a slot has further paths, which lie in its shell; they are not counted again.
    own_paths = np.concatenate([[0], np.cumsum(shells.order < len(paths.trajectories))])
    after_inclination = (own_paths[highs] - own_paths[lows]).sum(axis=1)
    found = np.empty((2, 64 * len(rays)), np.int64)
    while (count := _kepler_test(rays, lows, highs, ellipses, found)) > found.shape[1]:
        found = np.empty((2, count), np.int64)
    return Survivors(found[0, :count].copy(), shells.order[found[1, :count]], after_inclination)


def _inclination_windows(shells: Shells, normal: Sightings, moves: Bools) -> tuple[Ints, Ints]:
    """Stage 1: by session and shell, the span of `shells.order` whose inclination the session allows.

    The inclination of a short arc depends on its range, so each shell is a hypothesis on the range.
    """
    span_s = np.diff(normal.t_s)
    climb_km = shells.eccentricity * shells.farthest_km * circular_motion(shells.nearest_km) * span_s
    observer_km, direction = normal.observer_km[:, :, None], normal.direction[:, :, None]

    def chord(radius_km: Floats, rise: float) -> tuple[Floats, Floats, Floats]:
        second_radius_km = np.clip(radius_km + rise * climb_km, shells.nearest_km, shells.farthest_km)
        first_km = point_at_radius(observer_km[:, 0], direction[:, 0], radius_km)
        second_km = point_at_radius(observer_km[:, 1], direction[:, 1], second_radius_km)
        turn = angle_between(first_km, second_km)
        # The farther the line of sight is from the vertical, the more an error in it moves the position.
        sight_km = first_km - observer_km[:, 0]
        lever = dot(sight_km, sight_km) / dot(first_km, sight_km)
        blur = 2.0 * GATE_SIGMAS * normal.sigma.max(axis=(1, 2))[:, None] * lever
        return unit(np.cross(first_km, second_km)), turn, blur

    with np.errstate(all="ignore"):
        middle_km = 0.5 * (shells.nearest_km + shells.farthest_km)
        centre, _, _ = chord(middle_km, 0.0)
        # Clipping at a shell's faces spares half the climb, so each face is also tried from within.
        inset_km = np.minimum(climb_km, shells.farthest_km - shells.nearest_km)
        trials = [(shells.nearest_km, 1.0), (shells.nearest_km + inset_km, -1.0)]
        trials += [(shells.farthest_km - inset_km, 1.0), (shells.farthest_km, -1.0)]
        pole, turn, blur = map(np.array, zip(*(chord(*trial) for trial in trials), strict=True))
        spread = (np.arccos(np.clip(dot(pole, centre), -1.0, 1.0)) + 2.0 * blur / np.sin(turn)).max(axis=0)
        inclination = np.arccos(centre[..., 2])
        slowest = circular_motion(shells.farthest_km) * (1.0 - shells.eccentricity) * span_s
        fastest = circular_motion(shells.nearest_km) * (1.0 + shells.eccentricity) * span_s
        # Between the corners the turn can be less than at any, by no more than the cosine of the spread.
        least_turn = (turn - blur).min(axis=0) * np.cos(np.minimum(spread, 0.5 * np.pi))
        possible = ((turn + blur).max(axis=0) >= slowest) & (least_turn <= fastest)

    # Nothing follows for a lone point, an eccentric orbit, or a shell that the observer is not beneath.
    beneath = norm(normal.observer_km).max(axis=1)[:, None] < shells.nearest_km - 50.0
    known = moves[:, None] & beneath & (shells.eccentricity < 0.2) & (fastest < 2.0)
    width = np.where(known & (spread < 1.0), spread + _INCLINATION_MARGIN, np.inf)
    inclination = np.nan_to_num(inclination)
    lows, highs = np.empty((2, *known.shape), np.int64)
    for shell, (start, end) in enumerate(zip(shells.offsets[:-1], shells.offsets[1:], strict=True)):
        members = shells.inclination[start:end]
        lows[:, shell] = start + np.searchsorted(members, inclination[:, shell] - width[:, shell])
        highs[:, shell] = start + np.searchsorted(members, inclination[:, shell] + width[:, shell], "right")
    return lows, np.where(known & ~possible, lows, highs)


def _radial_gate_km(paths: Paths) -> Floats:
    radial_km, along_km, _ = paths.widest_rtn_km.T
    # Errors of the eccentricity and of the semi-major axis both change the radius.
    return GATE_SIGMAS * np.hypot(np.sqrt(2.0) * radial_km, along_km * paths.sinking)


def _ellipses(paths: Paths, order: Ints, middle_s: float) -> Floats:
    """Each path's mean ellipse at the middle of a slab, with its gates widened by what Kepler leaves out."""
    index = paths.index[order]
    mean = paths.trajectories.mean_elements(index, middle_s + paths.clock_s + paths.lag_s[order])
    axis_km, e = mean.semi_major_axis_km, mean.eccentricity
    towards_perigee, ahead = perifocal_axes(mean.inclination, mean.raan, mean.arg_perigee)
    _, along_km, cross_km = GATE_SIGMAS * paths.widest_rtn_km[order].T
    motion = circular_motion(axis_km)
    # The ellipse turns during the slab, and during the time by which the object may be early or late.
    stale_s = 0.5 * SLAB_S + along_km / (axis_km * motion)
    node_turn, perigee_turn = np.abs(paths.trajectories.precession_rad_s(index)) * stale_s
    apogee_km = axis_km * (1.0 + e)
    model_km = _PERIODIC_KM + _PERIODIC_SHARE * apogee_km
    radial_km = _radial_gate_km(paths)[order] + model_km + e * (node_turn + perigee_turn) * apogee_km
    cross_km = cross_km + model_km + node_turn * apogee_km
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
            along_km / axis_km + 3.0 * (node_turn + perigee_turn),
        ]
    )


@kernel
def _kepler_test(rays: Floats, lows: Ints, highs: Ints, ellipses: Floats, found: Ints) -> int:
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
                off = orbit[_NORMAL] * x + orbit[_NORMAL + 1] * y + orbit[_NORMAL + 2] * z
                slope = orbit[_NORMAL] * ux + orbit[_NORMAL + 1] * uy + orbit[_NORMAL + 2] * uz
                far = math.sqrt(ahead * ahead - height2 + orbit[_FARTHEST] ** 2) - ahead
                inverse, blur = 1.0 / (slope + 1e-300), noise * far
                reach = abs((orbit[_CROSS] + blur) * inverse)
                near, end = max(0.0, -off * inverse - reach), min(far + blur, -off * inverse + reach)
                if not (far > 0.0 and near <= end):
                    continue
                # ...and between the spheres of perigee and apogee.
                if orbit[_NEAREST] > 0.0 and orbit[_NEAREST] ** 2 > height2:
                    near = max(near, math.sqrt(ahead * ahead - height2 + orbit[_NEAREST] ** 2) - ahead - blur)
                if near <= end and _meets(ray, orbit, 0.5 * (near + end), 0.5 * (end - near), blur):
                    if count < found.shape[1]:
                        found[0, count], found[1, count] = session, row
                    count += 1
    return count


@kernel
def _meets(ray: Floats, orbit: Floats, middle: float, half: float, blur: float) -> bool:
    """Whether the first line of sight, within `half` km of range `middle`, may meet the object."""
    start_p = start_q = slope_p = slope_q = 0.0
    for k in range(3):
        start_p, slope_p = (
            start_p + orbit[_PERIGEE + k] * ray[0, k],
            slope_p + orbit[_PERIGEE + k] * ray[0, 3 + k],
        )
        start_q, slope_q = (
            start_q + orbit[_AHEAD + k] * ray[0, k],
            slope_q + orbit[_AHEAD + k] * ray[0, 3 + k],
        )
    axis, e = orbit[_AXIS], orbit[_E]
    semilatus = axis * (1.0 - e * e)
    # On the ellipse r + e p is the semilatus. Along the line that is nearly linear, which narrows the range.
    for narrowed in range(3):
        p, q = start_p + middle * slope_p, start_q + middle * slope_q
        radius = math.sqrt(p * p + q * q)
        if half + blur > 0.9 * radius:
            return True
        if narrowed == 2:
            break
        apart, slope = radius + e * p - semilatus, (p * slope_p + q * slope_q) / radius + e * slope_p + 1e-300
        gate = (1.0 + e) * (orbit[_RADIAL] + blur)
        inner, outer = (-gate - 0.5 * half * half / (radius - half) - apart) / slope, (gate - apart) / slope
        near, far = max(-half, min(inner, outer)), min(half, max(inner, outer))
        if near > far:
            return False
        middle, half = middle + 0.5 * (near + far), 0.5 * (far - near)

    # From there the object's velocity must carry it to the second line of sight.
    swing = math.asin((half * math.sqrt(slope_p**2 + slope_q**2) + blur) / radius)
    span, hodograph = ray[1, 6] - ray[0, 6], math.sqrt(MU_KM3_S2 / semilatus)
    step_p, step_q = -span * hodograph * q / radius, span * hodograph * (e + p / radius)
    travel, pull = math.sqrt(step_p**2 + step_q**2), MU_KM3_S2 / radius**3 * span * span
    if travel < 0.3 * radius:
        # How far the gates, the doubt about the place, and the change of gravity can move the end of the step.
        in_plane = span * (hodograph * swing + 2.0 * orbit[_MOTION] * orbit[_RADIAL])
        in_plane += pull * (travel + 2.0 * (half + orbit[_RADIAL]))
        cross = (span * orbit[_MOTION] + pull) * orbit[_CROSS]
        noise = (ray[0, 7] + ray[1, 7]) * (middle + half + travel)
        miss2 = miss_n = miss_v = n_u = n_v = u_v = 0.0
        for k in range(3):
            miss = (ray[0, k] + middle * ray[0, 3 + k]) * (1.0 - 0.5 * pull) - ray[1, k]
            miss += step_p * orbit[_PERIGEE + k] + step_q * orbit[_AHEAD + k]
            n, u, v = orbit[_NORMAL + k], ray[0, 3 + k], ray[1, 3 + k]
            miss2, miss_n, miss_v = miss2 + miss * miss, miss_n + miss * n, miss_v + miss * v
            n_u, n_v, u_v = n_u + n * u, n_v + n * v, u_v + u * v
        allowed = half * math.sqrt(abs(1.0 - u_v * u_v)) + in_plane + cross + noise
        if miss2 - miss_v * miss_v > allowed * allowed:
            return False
        # Across the plane the gates are far narrower.
        allowed = half * abs(n_u - n_v * u_v) + abs(n_v) * in_plane + cross + noise
        if abs(miss_n - n_v * miss_v) > allowed:
            return False

    # And the place must be near the object's mean anomaly.
    root = math.sqrt(1.0 - e * e)
    now = orbit[_ANOMALY] + orbit[_MOTION] * ray[0, 6]
    eccentric = math.atan2(root * q, p + e * radius)
    lead = eccentric - e * math.sin(eccentric) - now
    lead -= TWO_PI * math.floor(lead / TWO_PI + 0.5)
    return abs(lead) <= orbit[_PHASE] + (1.0 + e) ** 2 / root * (swing + orbit[_RADIAL] / radius)
