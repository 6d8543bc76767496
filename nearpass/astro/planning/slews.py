"""Paths of the boresight between two directions, as unit vectors joined by great circles."""

import numpy as np

from nearpass.astro.arrays import Floats, Vectors, angle_between, dot, norm, unit, wrap

# A detour follows the exclusion cone in steps of this azimuth.
_DETOUR_STEP = np.radians(5.0)


def turned(direction: Vectors, axis: Vectors, angle: Floats | float) -> Vectors:
    """A direction after turning through each angle about a unit axis that is normal to it."""
    angles = np.asarray(angle)[..., None]
    return np.cos(angles) * direction + np.sin(angles) * np.cross(axis, direction)


def turn_axis(first: Vectors, last: Vectors) -> Vectors:
    """The unit axis of the shortest turn; any normal if the directions are parallel or opposite."""
    normal = np.cross(first, last)
    return unit(normal if norm(normal) > 1e-12 else np.cross(first, np.eye(3)[np.argmin(np.abs(first))]))


def path_angle(path: Vectors) -> float:
    return float(angle_between(path[:-1], path[1:]).sum())


def min_sun_angle(first: Vectors, axis: Vectors, angle: float, sun: Vectors) -> float:
    """The nearest that a direction comes to the Sun while it turns through an angle about an axis."""
    nearest = np.arctan2(dot(sun, np.cross(axis, first)), dot(sun, first)) % (2.0 * np.pi)
    return float(angle_between(turned(first, axis, np.array([0.0, min(nearest, angle), angle])), sun).min())


def around_sun(first: Vectors, last: Vectors, sun: Vectors, exclusion: float) -> Vectors:
    """The shortest path outside a cone about the Sun: the great circle, or else two tangents and the rim between.

    An end that lies within the cone leaves it radially.
    """
    ends = np.stack([first, last])
    elongation = angle_between(ends, sun)
    nearest = min_sun_angle(first, turn_axis(first, last), path_angle(ends), sun)
    # Outside a cone of 90 degrees or more, a great circle is nearest to the Sun at an end.
    if nearest >= min(exclusion, elongation.min()) - 1e-9 or exclusion >= np.pi / 2.0:
        return ends
    y = turn_axis(sun, first)
    x = np.cross(y, sun)
    sweep = float(wrap(np.arctan2(dot(last, y), dot(last, x))))
    tangent = np.arccos(np.clip(np.tan(exclusion) / np.tan(np.maximum(elongation, exclusion)), -1.0, 1.0))
    from_azimuth, to_azimuth = tangent[0], max(abs(sweep) - tangent[1], tangent[0])
    steps = int((to_azimuth - from_azimuth) / _DETOUR_STEP) + 2
    azimuth = np.copysign(np.linspace(from_azimuth, to_azimuth, steps), sweep)[:, None]
    # The corners stand far enough out for the chords to clear the cone.
    radius = np.arctan(np.tan(exclusion) / np.cos(_DETOUR_STEP / 2.0))
    rim = np.cos(radius) * sun + np.sin(radius) * (np.cos(azimuth) * x + np.sin(azimuth) * y)
    return np.vstack([first, rim, last])
