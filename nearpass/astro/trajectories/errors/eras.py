"""What an old element set of a low orbit errs by, beyond a modern one.

`benchmarks/eras.py` measures the figures from element sets alone, without any true orbit. Sets of the modern
kind reached different objects in different years, so the last era fades out.
"""

import numpy as np

from nearpass.astro.arrays import Floats, Vectors
from nearpass.astro.trajectories.elements import ElementSets

# Radial, along-track and cross-track km at epoch, and along-track km a day.
TO_1998 = (0.26, 0.51, 0.57, 0.33)
TO_2012 = (0.32, 0.63, 0.29, 0.35)
_YEARS, _ERRORS = (1999, 2000, 2013, 2017), np.array([TO_1998, TO_2012, TO_2012, (0.0, 0.0, 0.0, 0.0)])
# Nothing was measured on higher or eccentric orbits.
_MAX_PERIGEE_KM, _MAX_ECCENTRICITY = 2000.0, 0.1


def era_sigmas_rtn_km(elements: ElementSets) -> Vectors:
    """The added error at epoch, which successive sets share."""
    return np.stack([_by_era(elements, column) for column in _ERRORS.T[:3]], axis=-1)


def era_drift_km_day(elements: ElementSets) -> Floats:
    """The added growth along track, which successive sets do show."""
    return _by_era(elements, _ERRORS[:, 3])


def _by_era(elements: ElementSets, values: Floats) -> Floats:
    years = 2000.0 + (elements.epoch_utc - np.datetime64("2000-01-01")) / np.timedelta64(1, "D") / 365.25
    low = (elements.perigee_km < _MAX_PERIGEE_KM) & (elements.eccentricity <= _MAX_ECCENTRICITY)
    return np.where(low, np.interp(years, _YEARS, values), 0.0)
