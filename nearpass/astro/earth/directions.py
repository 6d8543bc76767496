"""Directions as observers report them, turned into GCRS right ascension and declination."""

from collections.abc import Callable

import erfa
import numpy as np

from nearpass.astro.arrays import Floats, Matrices, Times, angle_between, unrotate
from nearpass.astro.earth.angles import direction, ra_dec
from nearpass.astro.earth.frames import enu_axes, gcrs_from_teme, itrf_from_gcrs
from nearpass.astro.earth.time import julian_date_tt

_FROM_GCRS: dict[str, Callable[[Times], Matrices]] = {
    "MOD": lambda utc: erfa.pmat06(*julian_date_tt(utc)),
    "TOD": lambda utc: erfa.pnm00b(*julian_date_tt(utc)),
    "TEME": lambda utc: np.swapaxes(gcrs_from_teme(utc), -1, -2),
    "ITRF": itrf_from_gcrs,
    # Modern precession differs from that of these old atlases by an arcsecond or two.
    "B1855": lambda _utc: erfa.pmat06(*erfa.epb2jd(1855.0)),
    "B1875": lambda _utc: erfa.pmat06(*erfa.epb2jd(1875.0)),
    "B1900": lambda _utc: erfa.pmat06(*erfa.epb2jd(1900.0)),
    "J2050": lambda _utc: erfa.pmat06(*erfa.epj2jd(2050.0)),
}


def from_equatorial(frame: str, utc: Times, ra: Floats, dec: Floats) -> tuple[Floats, Floats]:
    """From B1950 (FK4), the mean or true equator of date (MOD, TOD), TEME, ITRF, or another equinox."""
    if frame == "B1950":
        return erfa.fk45z(ra, dec, erfa.epb(*julian_date_tt(utc)))
    return ra_dec(unrotate(_FROM_GCRS[frame](utc), direction(ra, dec)))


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
