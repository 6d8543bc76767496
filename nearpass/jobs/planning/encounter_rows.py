"""Windows, passes and opportunities, as rows."""

import numpy as np
import polars as pl

from nearpass.astro.arrays import Floats, Ints, norm, rotate, unit
from nearpass.astro.constants import ARCSEC, DAY_S
from nearpass.astro.earth.angles import ra_dec
from nearpass.astro.earth.frames import gcrs_from_teme, rtn_axes
from nearpass.astro.planning.conditions import Viewpoint
from nearpass.astro.planning.search import Findings
from nearpass.astro.planning.sensor import Sensor
from nearpass.astro.uncertainty.model import ErrorModel
from nearpass.jobs.planning.request import Cast


def window_rows(cast: Cast, view: Viewpoint, found: Findings) -> pl.DataFrame:
    return cast.pairs(view.observer, found.windows.target).with_columns(
        start_utc=cast.utc(found.windows.start_s),
        end_utc=cast.utc(found.windows.end_s),
        source=pl.when(pl.Series(found.direct)).then(pl.lit("direct")).otherwise(pl.lit("drift fit")),
        least_range_km=found.least_range_km,
    )


def pass_rows(cast: Cast, view: Viewpoint, found: Findings) -> pl.DataFrame:
    sight = view.look(found.pass_target, found.tca_s)
    return cast.pairs(view.observer, found.pass_target).with_columns(
        tca_utc=cast.utc(found.tca_s),
        miss_km=sight.range_km,
        relative_speed_km_s=norm(sight.relative_km_s),
        encounter=pl.Series(sight.encounter, dtype=pl.String),
    )


def imaging_rows(
    cast: Cast,
    view: Viewpoint,
    sensor: Sensor,
    errors: ErrorModel,
    target: Ints,
    times_s: tuple[Floats, Floats, Floats],
) -> pl.DataFrame:
    """What opportunities and exposures share: their start, end and best instant, and the conditions at that."""
    start_s, end_s, best_s = times_s
    sight, catalogue = view.look(target, best_s), cast.catalogue
    direction = unit(sight.offset_km)
    ages_days, across_km2 = [], np.zeros(len(target))
    for index, r_km, v_km_s in (
        (np.full(len(target), view.observer), sight.observer_km, sight.observer_km_s),
        (target, sight.target_km, sight.target_km_s),
    ):
        ages_days.append((best_s - cast.propagator.models["epoch_s"][index]) / DAY_S)
        sigmas_km = errors.sigmas_rtn_km(catalogue.elements[index], ages_days[-1], catalogue.norad_ids[index])
        # Only the part of an error that lies across the line of sight moves the target in the frame.
        across_km2 += np.sum(sigmas_km**2 * (1.0 - rotate(rtn_axes(r_km, v_km_s), direction) ** 2), axis=-1)
    ra, dec = ra_dec(rotate(gcrs_from_teme(cast.utc(best_s)), direction))
    return cast.pairs(view.observer, target).with_columns(
        start_utc=cast.utc(start_s),
        end_utc=cast.utc(end_s),
        best_utc=cast.utc(best_s),
        range_km=sight.range_km,
        rate_arcsec_s=sight.rate_arcsec_s,
        phase_deg=sight.phase_deg,
        duration_s=end_s - start_s,
        resolution_cm=sight.range_km * 1e5 * sensor.resolution_arcsec * ARCSEC,
        relative_speed_km_s=norm(sight.relative_km_s),
        encounter=pl.Series(sight.encounter, dtype=pl.String),
        earth_background=sight.earth_background,
        ra_deg=np.degrees(ra),
        dec_deg=np.degrees(dec),
        observer_age_days=ages_days[0],
        target_age_days=ages_days[1],
        pointing_error_deg=np.degrees(np.arctan2(np.sqrt(across_km2), sight.range_km)),
        field_of_view_deg=sensor.field_of_view_deg,
    )
