"""Detected manoeuvres as rows."""

import numpy as np
import polars as pl

from nearpass.astro.constants import DAY_S
from nearpass.astro.uncertainty.manoeuvres import Manoeuvres


def manoeuvre_rows(sets: pl.DataFrame, found: Manoeuvres) -> pl.DataFrame:
    before, after = sets[found.after - 1], sets[found.after]
    height, plane = found.axis_change_km, found.plane_change
    kinds = np.select(
        [height == 0.0, plane > 0.0, height > 0.0], ["plane change", "combined", "raise"], "lower"
    )
    lags = pl.Series((found.lag_days * DAY_S * 1e6).astype("timedelta64[us]"))
    return pl.DataFrame(
        {
            "norad_id": after["norad_id"],
            "earliest_utc": before["epoch_utc"],
            "latest_utc": after["epoch_utc"],
            "kind": kinds,
            "axis_change_km": height,
            "plane_change_deg": np.degrees(plane),
            "delta_v_m_s": 1e3 * found.delta_v_km_s,
            "significance": found.significance,
            "before_element_set_id": before["element_set_id"],
            "after_element_set_id": after["element_set_id"],
            "burn_utc": after["epoch_utc"] - lags,
        }
    )
