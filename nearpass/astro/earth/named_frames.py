"""Earth-centred frames by name, as rotations from GCRS."""

from collections.abc import Callable

import erfa
import numpy as np

from nearpass.astro.arrays import Matrices, Times
from nearpass.astro.constants import EARTH_ROTATION_RAD_S
from nearpass.astro.earth.frames import gcrs_from_teme, itrf_from_gcrs
from nearpass.astro.earth.hourly import hourly
from nearpass.astro.earth.orientation import ut1_minus_utc_s
from nearpass.astro.earth.time import julian_date, julian_date_tt


def _gtod_from_gcrs(utc: Times) -> Matrices:
    return erfa.rz(erfa.era00(*julian_date(utc, ut1_minus_utc_s(utc))), hourly(erfa.c2i00b, utc))


FROM_GCRS: dict[str, Callable[[Times], Matrices]] = {
    "GCRS": lambda _utc: np.eye(3),
    "EME2000": lambda _utc: erfa.bp00(erfa.DJ00, 0.0)[0],
    "MOD": lambda utc: erfa.pmat06(*julian_date_tt(utc)),
    "TOD": lambda utc: erfa.pnm00b(*julian_date_tt(utc)),
    "TEME": lambda utc: np.swapaxes(gcrs_from_teme(utc), -1, -2),
    "CIRS": lambda utc: hourly(erfa.c2i00b, utc),
    "GTOD": _gtod_from_gcrs,
    "ITRF": itrf_from_gcrs,
    # Modern precession differs from that of these old atlases by an arcsecond or two.
    "B1855": lambda _utc: erfa.pmat06(*erfa.epb2jd(1855.0)),
    "B1875": lambda _utc: erfa.pmat06(*erfa.epb2jd(1875.0)),
    "B1900": lambda _utc: erfa.pmat06(*erfa.epb2jd(1900.0)),
    "J2050": lambda _utc: erfa.pmat06(*erfa.epj2jd(2050.0)),
}
"""GTOD is Earth-fixed without polar motion; MOD and TOD are the mean and true equator and equinox of date."""
EARTH_FIXED = ("GTOD", "ITRF")

_SPIN = EARTH_ROTATION_RAD_S * np.array([[0.0, -1.0, 0.0], [1.0, 0.0, 0.0], [0.0, 0.0, 0.0]])


def state_transform(frame: str, utc: Times) -> Matrices:
    """The 6 x 6 matrix that turns a position and velocity into GCRS, one for each time.

    Earth-fixed frames add the Earth's spin. The rate of precession and nutation, under 0.1 mm/s in LEO, is left out.
    """
    rotation = np.swapaxes(FROM_GCRS[frame](utc), -1, -2)
    transform = np.zeros((*np.shape(utc), 6, 6))
    transform[..., :3, :3] = transform[..., 3:, 3:] = rotation
    if frame in EARTH_FIXED:
        cirs = FROM_GCRS["CIRS"](utc)
        transform[..., 3:, :3] = np.swapaxes(cirs, -1, -2) @ _SPIN @ cirs @ rotation
    return transform
