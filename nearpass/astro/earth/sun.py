"""Where the Sun is, and what it lights."""

import erfa
import numpy as np

from nearpass.astro.arrays import Floats, Vectors, angle_between, norm
from nearpass.astro.constants import AU_KM, DAY_S, EARTH_RADIUS_KM
from nearpass.astro.earth.hourly import hourly
from nearpass.astro.earth.time import TimeLike


def sun_gcrs_km(utc: TimeLike) -> Vectors:
    """Geometric position of the Sun from the Earth's centre."""
    return -AU_KM * hourly(lambda *tt: erfa.ufunc.epv00(*tt)[0]["p"], utc)


def earth_velocity_km_s(utc: TimeLike) -> Vectors:
    """The Earth's barycentric velocity, which causes annual aberration."""
    return AU_KM / DAY_S * hourly(lambda *tt: erfa.ufunc.epv00(*tt)[1]["v"], utc)


def phase_angle(observer_km: Vectors, target_km: Vectors, sun_km: Vectors) -> Floats:
    """Angle at the target between the Sun and the observer, in radians; 0 is fully lit."""
    return angle_between(sun_km - target_km, observer_km - target_km)


def earth_angular_radius(r_km: Vectors) -> Floats:
    """Half the angle that a spherical Earth fills, seen from a point."""
    return np.arcsin(np.minimum(EARTH_RADIUS_KM / norm(r_km), 1.0))


def sunlight_margin(r_km: Vectors, sun_km: Vectors) -> Floats:
    """Angle by which the Sun's centre clears the Earth's limb; negative in shadow."""
    return angle_between(sun_km - r_km, -r_km) - earth_angular_radius(r_km)
