"""The direction in which an observer sees an object. Any inertial frame will do, if all vectors share it."""

import numpy as np

from nearpass.astro.arrays import Bools, Floats, Vectors, norm, unit, wrap
from nearpass.astro.constants import LIGHT_SPEED_KM_S, TWO_PI
from nearpass.astro.earth.sun import earth_velocity_km_s
from nearpass.astro.earth.time import TimeLike, as_times


def computed_angles(
    utc: TimeLike, r_km: Vectors, v_km_s: Vectors, observer_km: Vectors, annual_aberration: Bools | bool
) -> tuple[Floats, Floats]:
    """Right ascension and declination as a station reports them, from GCRS states at the time of reception.

    With `annual_aberration` they are astrometric: measured against the catalogue places of stars, whose light
    the Earth's motion tilts by up to 20.5 arcsec.
    """
    return ra_dec(unit(sight_line_km(r_km, v_km_s, observer_km)) - _aberration(utc, annual_aberration))


def geocentric_direction(utc: TimeLike, ra: Floats, dec: Floats, annual_aberration: Bools | bool) -> Vectors:
    """The unit vector along `sight_line_km` that reported angles stand for: `computed_angles` undone."""
    return unit(direction(ra, dec) + _aberration(utc, annual_aberration))


def sight_line_km(r_km: Vectors, v_km_s: Vectors, observer_km: Vectors) -> Vectors:
    """From the observer to where the object was when the light left it.

    The object is moved back along a straight line, which errs by under 0.001 arcsec.
    """
    apart_km = r_km - observer_km
    return apart_km - v_km_s * (norm(apart_km) / LIGHT_SPEED_KM_S)[..., None]


def angle_residuals(ra: Floats, dec: Floats, model_ra: Floats, model_dec: Floats) -> tuple[Floats, Floats]:
    """Observed minus computed, as arcs on the sky towards the east and the north."""
    return wrap(ra - model_ra) * np.cos(dec), dec - model_dec


def direction(ra: Floats, dec: Floats) -> Vectors:
    return np.stack([np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)], axis=-1)


def ra_dec(vector: Vectors) -> tuple[Floats, Floats]:
    x, y, z = np.moveaxis(vector, -1, 0)
    return np.arctan2(y, x) % TWO_PI, np.arctan2(z, np.hypot(x, y))


def _aberration(utc: TimeLike, applies: Bools | bool) -> Vectors | float:
    """To first order in v/c; the second is 0.001 arcsec."""
    if not np.any(applies):
        return 0.0
    return np.asarray(applies)[..., None] * earth_velocity_km_s(as_times(utc)) / LIGHT_SPEED_KM_S
