"""UT1 and polar motion, from the IERS table that astropy-iers-data installs."""

import functools
from pathlib import Path

import astropy_iers_data
import numpy as np

from nearpass.astro.arrays import Floats
from nearpass.astro.constants import ARCSEC
from nearpass.astro.earth.time import TimeLike, add_seconds, julian_date, tai_minus_utc_s

_MJD_ZERO_JD = 2_400_000.5


def ut1_minus_utc_s(utc: TimeLike) -> Floats:
    """Beyond the table, which runs from 1973 to a year after its release, the nearest value holds."""
    mjd, _, _, ut1_minus_tai_s = _table()
    at = _mjd(utc)
    inside = np.interp(at, mjd, ut1_minus_tai_s) + tai_minus_utc_s(utc)
    return np.where(at < mjd[0], 0.0, inside)


def polar_motion(utc: TimeLike) -> tuple[Floats, Floats]:
    """The pole's x and y, in radians."""
    mjd, x, y, _ = _table()
    at = _mjd(utc)
    return np.interp(at, mjd, x), np.interp(at, mjd, y)


def _mjd(utc: TimeLike) -> Floats:
    day, fraction = julian_date(utc)
    return day - _MJD_ZERO_JD + fraction


@functools.cache
def _table() -> tuple[Floats, Floats, Floats, Floats]:
    lines = Path(astropy_iers_data.IERS_A_FILE).read_text().splitlines()
    rows = [(line[7:15], line[18:27], line[37:46], line[58:68]) for line in lines if line[58:68].strip()]
    mjd, x_arcsec, y_arcsec, offset_s = np.array(rows, dtype=float).T.copy()
    # UT1 - UTC jumps at a leap second; UT1 - TAI can be interpolated.
    leap_s = tai_minus_utc_s(add_seconds(np.datetime64("1858-11-17"), mjd * 86_400.0))
    return mjd, x_arcsec * ARCSEC, y_arcsec * ARCSEC, offset_s - leap_s
