"""Which forces act on a satellite, and the tables of the Earth, Sun and Moon that they need."""

import functools
import math
from dataclasses import dataclass
from pathlib import Path

import erfa
import numpy as np

from nearpass.astro.arrays import Floats, Times
from nearpass.astro.constants import AU_KM, EARTH_ROTATION_RAD_S
from nearpass.astro.earth.frames import itrf_from_gcrs
from nearpass.astro.earth.sun import sun_gcrs_km
from nearpass.astro.earth.time import julian_date_tt
from nearpass.astro.errors import NearpassError

DEFAULT_DEGREE = 40
MAX_DEGREE = 120
FIELD_RADIUS_KM = 6378.1363
"""EGM2008's reference radius."""

SKY_STEP_S = 3600.0
AIR_FLOOR_KM, AIR_STEP_KM, AIR_CEILING_KM = 100.0, 10.0, 1000.0

_DATA = Path(__file__).with_name("data")


@dataclass(frozen=True)
class Forces:
    """EGM2008 to a degree and order, the Sun and the Moon, drag and radiation pressure on a sphere.

    The last two fields are area over mass, times the coefficient of drag or of reflection; the defaults suit
    an intact spacecraft. Degree 0 is two-body motion, with no other force.
    """

    gravity_degree: int = DEFAULT_DEGREE
    drag_m2_kg: float = 0.02
    radiation_m2_kg: float = 0.02

    def __post_init__(self) -> None:
        if self.gravity_degree != 0 and not 2 <= self.gravity_degree <= MAX_DEGREE:
            raise NearpassError(
                f"The gravity degree must be from 2 to {MAX_DEGREE}, or 0 for two-body motion, "
                f"not {self.gravity_degree}."
            )


@functools.cache
def gravity_table(degree: int) -> Floats:
    """By order and degree: normalised C and S, two factors of the Legendre recursion, one of its slope.

    On the diagonal, the first factor is the sectoral function itself, less its power of cos(latitude).
    """
    field = np.loadtxt(_DATA / "egm2008.txt")
    field = field[field[:, 0] <= degree]
    table = np.zeros((degree + 2, degree + 2, 5))
    table[field[:, 1].astype(int), field[:, 0].astype(int), :2] = field[:, 2:]
    sectoral = 1.0
    for m in range(degree + 1):
        table[m, m, 2] = sectoral
        sectoral *= math.sqrt((2 * m + 3) / (2 * m + 2) * (2 if m == 0 else 1))
        for n in range(m, degree + 1):
            if n > m:
                table[m, n, 2] = math.sqrt((4 * n * n - 1) / (n * n - m * m))
                table[m, n, 4] = math.sqrt((n - m) * (n + m + 1) / (2 if m == 0 else 1))
            if n > m + 1:
                table[m, n, 3] = table[m, n, 2] / table[m, n - 1, 2]
    return table


@functools.cache
def air_table() -> Floats:
    """By height: the logarithm of Harris and Priester's least and greatest density of the day, in kg/m^3."""
    return np.loadtxt(_DATA / "harris_priester.txt", usecols=(1, 2))


def sky_table(times_utc: Times, t_s: Floats) -> Floats:
    """Five GCRS vectors by time: the Sun and the Moon in km, and the three axes of ITRF.

    The Earth's spin over `t_s` is taken out of the axes, so that they can be interpolated.
    """
    moon_km = AU_KM * erfa.moon98(*julian_date_tt(times_utc))["p"]
    still = erfa.rz(-EARTH_ROTATION_RAD_S * t_s, itrf_from_gcrs(times_utc))
    return np.array([sun_gcrs_km(times_utc), moon_km, *np.swapaxes(still, 0, 1)])
