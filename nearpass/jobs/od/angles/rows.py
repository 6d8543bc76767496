"""The residuals of a fit to angles, as rows."""

import numpy as np
import polars as pl

from nearpass.astro.constants import ARCSEC
from nearpass.astro.estimation.angles_fit import Angles
from nearpass.astro.estimation.orbit_fit import OrbitFit
from nearpass.warehouse.stores.solutions import residual_rows


def angle_residual_rows(angles: Angles, result: OrbitFit) -> pl.DataFrame:
    states = result.orbit.states(angles.time_utc)
    sigmas = np.sqrt(np.diagonal(angles.covariances(states), axis1=1, axis2=2))
    measurements = pl.DataFrame(
        {"time_utc": angles.time_utc, "session_id": angles.session, "used": result.fit.used}
    )
    return residual_rows(
        measurements, ("ra", "dec"), angles.residuals(states) / ARCSEC, sigmas / ARCSEC, "arcsec"
    )
