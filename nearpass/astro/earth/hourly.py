"""Slow, costly functions of time, read once an hour and interpolated."""

from collections.abc import Callable

import erfa
import numpy as np

from nearpass.astro.arrays import Floats
from nearpass.astro.earth.time import TimeLike, julian_date_tt


def hourly(function: Callable[[float, Floats], Floats], utc: TimeLike) -> Floats:
    """A function of the two-part Julian date in TT. For nutation and the Sun the error is under 0.001 arcsec."""
    day, fraction = julian_date_tt(utc)
    hours = (day - erfa.DJ00 + fraction) * 24.0
    whole = np.floor(hours)
    nodes = np.union1d(whole, whole + 1.0)
    values, before = function(erfa.DJ00, nodes / 24.0), np.searchsorted(nodes, whole)
    weight = np.reshape(hours - whole, np.shape(hours) + (1,) * (values.ndim - 1))
    return values[before] + weight * (values[before + 1] - values[before])
