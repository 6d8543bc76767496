"""Where an object's orbit comes nearest to others, and how those points drift."""

import numpy as np
import polars as pl
import streamlit as st

from nearpass.app.dashboard import charts, data, layout, tables, words
from nearpass.app.dashboard.data import Row
from nearpass.warehouse.core.queries import fill
from nearpass.warehouse.stores.plans import read_moid_summary

_PLACES = {"entry": charts.GREEN, "closest": charts.BLUE, "exit": charts.VIOLET}
# From the closest point. The small margins are for an entry or exit that coincides with it, but for rounding.
_LEAST_OFFSET_DEG = {"entry": -360.0 + 1e-6, "closest": -180.0, "exit": -1e-6}
_POINT = "run_id = $run and observer_id = $observer and target_id = $target and point = $point"


def show(number: int) -> None:
    involved = fill("(from moid_samples where $id in (observer_id, target_id))", id=number)
    runs = f"(from runs semi join {involved} as samples using (run_id))"
    scenario = tables.choose_scenario(runs)
    layout.say_if_scenario(scenario)
    run_id = data.first_row(f"select max(run_id) as id from {runs} where scenario = $name", name=scenario)[
        "id"
    ]
    if run_id is None:
        layout.how_to_fill(
            "No MOID points are stored for this object. They may never have been looked for.",
            f"nearpass moid --observer {number}",
        )
        return
    points = (
        data.read(read_moid_summary, run_id)
        .filter((pl.col("observer_id") == number) | (pl.col("target_id") == number))
        .with_columns(id=pl.concat_str("observer_id", "target_id", "point", separator="-"))
    )
    layout.aside(
        f"A MOID point is a place where two orbits come nearest, wherever the bodies are. Run {run_id}, the latest "
        f"with this object, found {points.height:,}."
    )
    left, right = st.columns([11, 9], gap="medium")
    with left:
        rows = points.head(tables.MAX_ROWS)
        columns = (
            "observer_id",
            "target_id",
            "target_name",
            "point",
            "distance_km",
            "least_km",
            "drift_deg_day",
        )
        row = tables.pick(rows, "moid_points", columns, "point", "id", max_lines=16)
        tables.say_if_cut(rows, points.height, "These are the nearest.")
    with right:
        _show_point(row)


def _show_point(row: Row) -> None:
    which = {
        "run": row["run_id"],
        "observer": row["observer_id"],
        "target": row["target_id"],
        "point": row["point"],
    }
    samples = data.query(f"select * from moid_samples where {_POINT} order by epoch_utc", **which)
    lines = data.query(
        f"select * from moid_fits where {_POINT} and orbit = 'target' and anomaly = 'mean'", **which
    )
    if row["drift_deg_day"] is None:
        drift = "No drift could be fitted."
    else:
        drift = f"It moves {row['drift_deg_day']:+.2f}° a day along the target's orbit" + (
            "." if row["trusted"] else ", but not evenly enough for the line to be trusted."
        )
    layout.heading(
        f"Point {row['point']} of {row['observer_id']} and {words.named(row, 'target')}",
        f"{drift} {words.sources(samples.row(0, named=True), 'observer', 'target')}",
    )
    distance = charts.chart(samples.select("epoch_utc", "distance_km")).mark_line(
        color=charts.BLUE, point={"color": charts.BLUE}
    )
    figure = distance.encode(
        x=charts.time_x("epoch_utc", None),
        y=charts.y("distance_km", zero=True),
        tooltip=charts.tips("epoch_utc", "distance_km"),
    )
    charts.draw(figure, 170, "Distance between the orbits")
    charts.draw(_anomalies(unwrapped(samples, lines)), 250, "Drift of the point")
    layout.aside(
        f"Dots are computed, and lines fitted. Between entry and exit the target is within {row['range_km']:g} km of "
        "the observer's orbit."
    )


def unwrapped(samples: pl.DataFrame, lines: pl.DataFrame) -> pl.DataFrame:
    """The `angle` and `fit` of each place, such that a drift through 360 degrees stays a line.

    Entry is taken before the closest point and exit after it, though either may be over half a turn away.
    """
    centre = pl.lit(np.unwrap(samples["target_closest_mean_deg"].to_numpy(), period=360.0))
    fits = {line["place"]: line for line in lines.to_dicts()}

    def of_place(place: str) -> pl.DataFrame:
        least = centre + _LEAST_OFFSET_DEG[place]
        angle = least + (pl.col(f"target_{place}_mean_deg") - least) % 360.0
        fit = pl.lit(None, pl.Float64)
        if line := fits.get(place):
            days = (pl.col("epoch_utc") - line["epoch_utc"]).dt.total_seconds() / 86400.0
            fit = (
                angle + (days * line["slope_deg_day"] + line["intercept_deg"] - angle + 180.0) % 360.0 - 180.0
            )
        return samples.select("epoch_utc", place=pl.lit(place), angle=angle, fit=fit)

    return pl.concat(map(of_place, _PLACES))


def _anomalies(angles: pl.DataFrame) -> charts.Figure:
    base = charts.chart(angles).encode(x=charts.time_x("epoch_utc"), color=charts.colour("place", _PLACES))
    title = "Target's mean anomaly (°)"
    return base.mark_circle(size=45, opacity=1).encode(y=charts.y("angle", title)) + base.mark_line(
        strokeWidth=1
    ).encode(y=charts.y("fit", title))
