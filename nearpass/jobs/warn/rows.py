"""Warnings as rows of `warning_updates` and `track_samples`."""

import math
from datetime import datetime
from typing import Any

import numpy as np
import polars as pl

from nearpass.astro.arrays import norm, rotate, unit
from nearpass.astro.earth.frames import rtn_axes
from nearpass.astro.earth.time import add_seconds
from nearpass.astro.onboard.chain import InitialOrbit, OrbitIntersection
from nearpass.astro.onboard.warning import Prediction, TrackWarning, best_of
from nearpass.astro.orbits.kepler import elements_from_state
from nearpass.astro.probability.best import Best
from nearpass.astro.probability.encounter import Risk
from nearpass.jobs.warn.scene import Scene

Row = dict[str, Any]

SUMMARY = (
    *("track_id", "spacecraft_id", "sample_utc", "samples", "spacecraft_state", "reason", "severity"),
    *("object_id", "object_name", "range_km", "used_samples", "tca_utc", "time_to_go_s", "tca_sigma_s"),
    *("miss_km", "relative_speed_km_s", "radial_km", "along_track_km", "cross_track_km"),
    *Risk._fields,
    *Best._fields,
    *("clearance_sigmas", "hard_body_radius_km", "normalised_rms"),
    *("intensity_w_sr", "greatest_range_km", "area_m2", "length_m", "mass_kg", "energy_j_g"),
)
"""What is printed of each update."""


def update_row(scene: Scene, track_id: str, start_utc: datetime, warning: TrackWarning) -> Row:
    """A row of `warning_updates`, with `object_name`. Columns that cannot be computed are absent."""
    track = warning.track
    row: Row = {
        "track_id": track_id,
        "spacecraft_id": scene.spacecraft_id,
        "track_start_utc": start_utc,
        "sample_utc": track.times_utc[-1].item(),
        "samples": len(track),
        "spacecraft_state": warning.spacecraft_state,
        "reason": warning.reason,
        "severity": warning.severity,
        "range_km": float(track.range_km[-1]),
        "pc_method": "unknown",
    }
    if scene.ephemeris:
        row["spacecraft_source"] = "ephemeris"
    elif scene.index is not None:
        row["spacecraft_element_set_id"], row["spacecraft_source"] = scene.source_of(
            scene.index, track.times_utc[-1]
        )
    if warning.orbit:
        row |= _chain(warning.orbit, warning.crossing)
    if warning.prediction:
        row |= _fit(warning.prediction)
        index = scene.identifier.identify(warning.prediction.fit) if scene.identifier else None
        if scene.catalogue and index is not None:
            named = scene.catalogue.frame.row(index, named=True)
            row |= {"object_id": named["norad_id"], "object_name": named["name"]}
            row["object_element_set_id"], row["object_source"] = scene.source_of(index, track.times_utc[-1])
    return row


def updates_frame(rows: list[Row]) -> pl.DataFrame:
    frame = pl.DataFrame(rows, infer_schema_length=None).drop("object_name", strict=False)
    return frame.with_columns(is_last=pl.col("track_id").is_last_distinct())


def samples_frame(samples: pl.DataFrame, warning: TrackWarning) -> pl.DataFrame:
    """One track's rows of its file, with the results of its last warning."""
    track = warning.track
    computed: Row = {
        "time_utc": track.times_utc,
        **dict(zip(("x_km", "y_km", "z_km"), track.positions_km.T, strict=True)),
    }
    if warning.orbit:
        computed |= {
            f"smoothed_{axis}_km": x for axis, x in zip("xyz", warning.orbit.smoothed_km.T, strict=True)
        }
    if warning.prediction:
        fit = warning.prediction.fit
        computed |= {"range_residual_m": 1e3 * (track.range_km - fit.ranges_km), "used": fit.used}
    measured = samples.select("track_id", "time_utc", "azimuth_deg", "elevation_deg", "range_km")
    return measured.join(pl.DataFrame(computed), on="time_utc", how="left", maintain_order="left")


def _chain(orbit: InitialOrbit, crossing: OrbitIntersection | None) -> Row:
    with np.errstate(all="ignore"):
        axis_km, eccentricity, *angles, _ = map(float, elements_from_state(orbit.state[:3], orbit.state[3:]))
    row: Row = {"method": orbit.method, "semi_major_axis_km": axis_km, "eccentricity": eccentricity}
    row |= dict(
        zip(("inclination_deg", "raan_deg", "arg_perigee_deg"), map(math.degrees, angles), strict=True)
    )
    if crossing:
        row |= crossing._asdict()
        row["point_gcrs_km"] = row.pop("point_km").tolist()
    return {f"chain_{name}": value for name, value in row.items()}


def _fit(prediction: Prediction) -> Row:
    fit, approach, size = prediction.fit, prediction.approach, prediction.size._asdict()
    offset_km, relative_km_s = approach.relative_state.reshape(2, 3)
    miss_km = rotate(rtn_axes(*approach.spacecraft_state.reshape(2, 3)), offset_km).tolist()
    along, speed_km_s = unit(relative_km_s), float(norm(relative_km_s))
    del size["radius_m"]
    return {
        "range_km": float(fit.ranges_km[-1]),
        "used_samples": int(fit.used.sum()),
        "tca_utc": add_seconds(fit.last_utc, approach.t_s).item(),
        "time_to_go_s": approach.t_s,
        "tca_sigma_s": float(np.sqrt(along @ approach.covariance[:3, :3] @ along) / speed_km_s),
        "miss_km": float(norm(offset_km)),
        "relative_speed_km_s": speed_km_s,
        **dict(zip(("radial_km", "along_track_km", "cross_track_km"), miss_km, strict=True)),
        **{name: column.item() for name, column in prediction.risk._asdict().items()},
        **{name: column.item() for name, column in best_of(prediction)._asdict().items()},
        "clearance_sigmas": prediction.clearance_sigmas,
        "hard_body_radius_km": prediction.radius_km,
        "normalised_rms": fit.normalised_rms,
        **size,
        "energy_j_g": prediction.energy_j_g,
        "spacecraft_state_gcrs": approach.spacecraft_state.tolist(),
        "object_state_gcrs": (approach.spacecraft_state + approach.relative_state).tolist(),
        "covariance_gcrs": approach.covariance.ravel().tolist(),
    }
