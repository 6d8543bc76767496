"""Windows, passes and opportunities, as rows."""

import numpy as np
import polars as pl

from nearpass.astro.arrays import Floats, Ints, dot, norm, rotate, unit
from nearpass.astro.constants import ARCSEC
from nearpass.astro.earth.angles import ra_dec
from nearpass.astro.earth.frames import gcrs_from_teme
from nearpass.astro.planning.conditions import Viewpoint
from nearpass.astro.planning.search import Findings
from nearpass.astro.planning.sensor import Sensor
from nearpass.jobs.moid.pairs import Pairs


def window_rows(pairs: Pairs, view: Viewpoint, found: Findings) -> pl.DataFrame:
    return pairs.id_columns(view.observer, found.windows.target, found.windows.start_s).with_columns(
        start_utc=pairs.utc(found.windows.start_s),
        end_utc=pairs.utc(found.windows.end_s),
        source=pl.when(pl.Series(found.direct)).then(pl.lit("direct")).otherwise(pl.lit("drift fit")),
        least_range_km=found.least_range_km,
    )


def pass_rows(pairs: Pairs, view: Viewpoint, found: Findings) -> pl.DataFrame:
    sight = view.look(found.pass_target, found.tca_s, found.pass_observer)
    return pairs.id_columns(found.pass_observer, found.pass_target, found.tca_s).with_columns(
        tca_utc=pairs.utc(found.tca_s),
        miss_km=sight.range_km,
        relative_speed_km_s=norm(sight.relative_km_s),
        encounter=pl.Series(sight.encounter, dtype=pl.String),
    )


def imaging_rows(
    pairs: Pairs,
    view: Viewpoint,
    sensor: Sensor,
    target: Ints,
    times_s: tuple[Floats, Floats, Floats],
) -> pl.DataFrame:
    """What opportunities and exposures share: their start, end and best instant, and the conditions at that."""
    start_s, end_s, best_s = times_s
    sight = view.look(target, best_s)
    direction = unit(sight.offset_km)
    ages_days, across_km2 = [], np.zeros(len(target))
    for index, r_km, v_km_s in (
        (np.full(len(target), view.observer), sight.observer_km, sight.observer_km_s),
        (target, sight.target_km, sight.target_km_s),
    ):
        ages_days.append(pairs.trajectories.age_days(index, best_s))
        sigmas_km = pairs.trajectories.sigmas_rtn_km(index, best_s)
        covariance_km2 = pairs.trajectories.position_covariance(index, best_s, r_km, v_km_s, sigmas_km)
        # Only the part of an error that lies across the line of sight moves the target in the frame.
        across_km2 += np.sum(sigmas_km**2, axis=-1) - dot(direction, rotate(covariance_km2, direction))
    ra, dec = ra_dec(rotate(gcrs_from_teme(pairs.utc(best_s)), direction))
    return pairs.id_columns(view.observer, target, best_s).with_columns(
        start_utc=pairs.utc(start_s),
        end_utc=pairs.utc(end_s),
        best_utc=pairs.utc(best_s),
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
        pointing_error_deg=np.degrees(np.arctan2(np.sqrt(np.maximum(across_km2, 0.0)), sight.range_km)),
        field_of_view_deg=sensor.field_of_view_deg,
        observer_row=np.full(len(target), view.observer),
        target_row=target,
        best_s=best_s,
    )
