"""Stages 1 and 2, which drop the paths that cannot come within their gates of a session.

Every margin here is a bound on what the later stages accept, so the sieve changes no result.
"""

import math
from typing import NamedTuple

import numpy as np

from nearpass.astro.arrays import Bools, Floats, Ints, angle_between, dot, norm, unit
from nearpass.astro.association.circular import LOWEST_ORBIT_KM, circular_motion
from nearpass.astro.association.paths import GATE_SIGMAS, Paths
from nearpass.astro.association.sightings import Sightings, point_at_radius
from nearpass.astro.compiled import kernel
from nearpass.astro.constants import EARTH_RADIUS_KM, TWO_PI
from nearpass.astro.orbits.kepler import perifocal_axes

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
_AXIS, _E, _ANOMALY, _MOTION, _PHASE = range(13, 18)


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
    mean = paths.propagator.mean_elements(paths.index, middle_s + paths.clock_s + paths.lag_s)
    # SGP4 may fail by the middle of the night for an object that is there at its start.
    at_epoch = paths.propagator.elements[paths.index]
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
    first = normal[:, 0]
    middle_s = 0.5 * (first.t_s.min() + first.t_s.max())
    lows, highs = _inclination_windows(shells, normal, moves)
    ellipses = _ellipses(paths, shells.order, middle_s)
    noise = GATE_SIGMAS * first.sigma.max(axis=-1)
    rays = np.column_stack([first.observer_km, first.direction, first.t_s - middle_s, noise])

    # An object in a slot has further paths, which lie in its shell; they are not counted again.
    own_paths = np.concatenate([[0], np.cumsum(shells.order < len(paths.propagator))])
    after_inclination = (own_paths[highs] - own_paths[lows]).sum(axis=1)
    found = np.empty((2, 256 * len(rays)), np.int64)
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
    mean = paths.propagator.mean_elements(index, middle_s + paths.clock_s + paths.lag_s[order])
    axis_km, e = mean.semi_major_axis_km, mean.eccentricity
    towards_perigee, ahead = perifocal_axes(mean.inclination, mean.raan, mean.arg_perigee)
    _, along_km, cross_km = GATE_SIGMAS * paths.widest_rtn_km[order].T
    models, motion = paths.propagator.models, circular_motion(axis_km)
    # The ellipse turns during the slab, and during the time by which the object may be early or late.
    stale_s = 0.5 * SLAB_S + along_km / (axis_km * motion)
    node_turn = np.abs(models["raan_rate"][index]) / 60.0 * stale_s
    perigee_turn = np.abs(models["arg_perigee_rate"][index]) / 60.0 * stale_s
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
    """Stage 2: the line of sight must meet the ellipse, about where the object is. Returns the count."""
    count = 0
    for session in range(len(rays)):
        x, y, z = rays[session, 0], rays[session, 1], rays[session, 2]
        ux, uy, uz = rays[session, 3], rays[session, 4], rays[session, 5]
        t_s, noise = rays[session, 6], rays[session, 7]
        ahead, height2 = x * ux + y * uy + z * uz, x * x + y * y + z * z
        for shell in range(lows.shape[1]):
            for row in range(lows[session, shell], highs[session, shell]):
                orbit = ellipses[row]
                # The stretch of the line between the spheres of perigee and apogee...
                far = math.sqrt(ahead * ahead - height2 + orbit[_FARTHEST] ** 2) - ahead
                near = 0.0
                if orbit[_NEAREST] > 0.0 and orbit[_NEAREST] ** 2 > height2:
                    near = math.sqrt(ahead * ahead - height2 + orbit[_NEAREST] ** 2) - ahead
                blur = noise * far
                near, far = near - blur, far + blur
                # ...that is near the orbit's plane...
                off = orbit[_NORMAL] * x + orbit[_NORMAL + 1] * y + orbit[_NORMAL + 2] * z
                slope = orbit[_NORMAL] * ux + orbit[_NORMAL + 1] * uy + orbit[_NORMAL + 2] * uz
                inverse, pad = 1.0 / (slope + 1e-300), orbit[_CROSS] + blur
                reach = abs(pad * inverse)
                if not far > 0.0:
                    continue
                near, far = max(near, -off * inverse - reach), min(far, -off * inverse + reach)
                if near > far:
                    continue
                # ...must touch the ellipse, on which r + e x = p...
                middle, half = 0.5 * (near + far), 0.5 * (far - near) + blur + orbit[_RADIAL]
                px, py, pz = x + middle * ux, y + middle * uy, z + middle * uz
                p = orbit[_PERIGEE] * px + orbit[_PERIGEE + 1] * py + orbit[_PERIGEE + 2] * pz
                q = orbit[_AHEAD] * px + orbit[_AHEAD + 1] * py + orbit[_AHEAD + 2] * pz
                axis, e = orbit[_AXIS], orbit[_E]
                if abs(math.sqrt(p * p + q * q) + e * p - axis * (1.0 - e * e)) > (1.0 + e) * half:
                    continue
                # ...at a mean anomaly near the object's.
                minor = axis * math.sqrt(1.0 - e * e)
                cos, sin = p / axis + e, q / minor
                lead = math.atan2(sin, cos) - e * sin - orbit[_ANOMALY] - orbit[_MOTION] * t_s
                lead -= TWO_PI * math.floor(lead / TWO_PI + 0.5)
                slack = (1.0 + e) * 0.5 * math.pi * (half + 2.0 * orbit[_RADIAL]) / minor
                if half < minor and abs(lead) > orbit[_PHASE] + slack:
                    continue
                if count < found.shape[1]:
                    found[0, count], found[1, count] = session, row
                count += 1
    return count
