"""Directions as observers report them, turned into GCRS right ascension and declination."""

import erfa
import numpy as np

from nearpass.astro.arrays import Floats, Times, angle_between, unrotate
from nearpass.astro.earth.angles import direction, ra_dec
from nearpass.astro.earth.frames import enu_axes, itrf_from_gcrs
from nearpass.astro.earth.named_frames import FROM_GCRS
from nearpass.astro.earth.time import julian_date_tt


def from_equatorial(frame: str, utc: Times, ra: Floats, dec: Floats) -> tuple[Floats, Floats]:
    """From B1950 (FK4), or any frame of `named_frames`."""
    if frame == "B1950":
        return erfa.fk45z(ra, dec, erfa.epb(*julian_date_tt(utc)))
    return ra_dec(unrotate(FROM_GCRS[frame](utc), direction(ra, dec)))


def from_horizontal(
    utc: Times, azimuth: Floats, altitude: Floats, latitude: Floats, longitude: Floats
) -> tuple[Floats, Floats]:
    """From azimuth east of north, and elevation free of refraction, at a WGS-84 point."""
    in_itrf = unrotate(enu_axes(latitude, longitude), direction(np.pi / 2.0 - azimuth, altitude))
    return ra_dec(unrotate(itrf_from_gcrs(utc), in_itrf))


def elevation(utc: Times, ra: Floats, dec: Floats, latitude: Floats, longitude: Floats) -> Floats:
    """Of a GCRS direction, above the horizon of a WGS-84 point."""
    zenith = unrotate(itrf_from_gcrs(utc), enu_axes(latitude, longitude)[..., 2, :])
    return np.pi / 2.0 - angle_between(zenith, direction(ra, dec))
