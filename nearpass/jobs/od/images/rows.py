"""The residuals of a fit to fixes, as rows."""

import polars as pl

from nearpass.astro.estimation.orbit_fit import OrbitFit
from nearpass.astro.navigation.fixes import Fixes, FixModel
from nearpass.warehouse.stores.solutions import residual_rows


def fix_residual_rows(fixes: Fixes, result: OrbitFit) -> pl.DataFrame:
    model = FixModel(fixes)
    residuals_m = 1e3 * model.residuals_km(result.orbit.states(fixes.time_utc))
    measurements = pl.DataFrame({"time_utc": fixes.time_utc, "used": result.fit.used})
    return residual_rows(measurements, ("east", "north", "height"), residuals_m, 1e3 * model.sigmas_km, "m")
