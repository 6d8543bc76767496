"""Where the Sun is, and what it lights."""

import erfa
import numpy as np

from nearpass.astro.arrays import Floats, Vectors, angle_between, norm
from nearpass.astro.constants import AU_KM, DAY_S, EARTH_RADIUS_KM
from nearpass.astro.earth.time import TimeLike, julian_date_tt

_NODES_A_DAY = 24


def sun_gcrs_km(utc: TimeLike) -> Vectors:
    """Geometric position of the Sun from the Earth's centre."""
    return -AU_KM * _earth(utc)[0]


def earth_velocity_km_s(utc: TimeLike) -> Vectors:
    """The Earth's barycentric velocity, which causes annual aberration."""
    return AU_KM / DAY_S * _earth(utc)[1]


def _earth(utc: TimeLike) -> tuple[Vectors, Vectors]:
    # The ephemeris is slow, so it is read once an hour. Linear interpolation errs by 0.001 arcsec.
    day, fraction = julian_date_tt(utc)
    hours = (day - erfa.DJ00 + fraction) * _NODES_A_DAY
    nodes = np.union1d(np.floor(hours), np.floor(hours) + 1.0)
    heliocentric, barycentric, _status = erfa.ufunc.epv00(erfa.DJ00, nodes / _NODES_A_DAY)
    before = np.searchsorted(nodes, np.floor(hours))
    weight = (hours - np.floor(hours))[..., None]
    position, velocity = heliocentric["p"], barycentric["v"]
    return (
        position[before] + weight * (position[before + 1] - position[before]),
        velocity[before] + weight * (velocity[before + 1] - velocity[before]),
    )


def phase_angle(observer_km: Vectors, target_km: Vectors, sun_km: Vectors) -> Floats:
    """Angle at the target between the Sun and the observer, in radians; 0 is fully lit."""
    return angle_between(sun_km - target_km, observer_km - target_km)


def earth_angular_radius(r_km: Vectors) -> Floats:
    """Half the angle that a spherical Earth fills, seen from a point."""
    return np.arcsin(np.minimum(EARTH_RADIUS_KM / norm(r_km), 1.0))


def sunlight_margin(r_km: Vectors, sun_km: Vectors) -> Floats:
    """Angle by which the Sun's centre clears the Earth's limb; negative in shadow."""
    return angle_between(sun_km - r_km, -r_km) - earth_angular_radius(r_km)
