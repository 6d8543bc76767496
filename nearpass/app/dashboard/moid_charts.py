"""Where an object's orbit comes nearest to others, and how those points drift."""

import numpy as np
import polars as pl
import streamlit as st

from nearpass.app.dashboard import charts, data, layout, tables, words
from nearpass.app.dashboard.data import Row
from nearpass.warehouse.stores.plans import read_moid_summary

_PLACES = {"entry": charts.GREEN, "closest": charts.BLUE, "exit": charts.VIOLET}
_POINT = "run_id = $run and observer_id = $observer and target_id = $target and point = $point"


def show(number: int) -> None:
    run_id = data.first_row(
        "select max(run_id) as run_id from moid_samples where observer_id = $id or target_id = $id", id=number
    )["run_id"]
    if run_id is None:
        layout.how_to_fill("No MOID points are stored for this object.", f"nearpass moid --observer {number}")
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
    layout.heading(f"Point {row['point']} of {row['observer_id']} and {words.named(row, 'target')}", drift)
    distance = charts.chart(samples.select("epoch_utc", "distance_km")).mark_line(
        color=charts.BLUE, point={"color": charts.BLUE}
    )
    figure = distance.encode(
        x=charts.time_x("epoch_utc", None),
        y=charts.y("distance_km", zero=True),
        tooltip=charts.tips("epoch_utc", "distance_km"),
    )
    charts.draw(figure, 170, "Distance between the orbits")
    charts.draw(_anomalies(samples, lines), 250, "Drift of the point")
    layout.aside(
        f"Dots are computed, and lines fitted. Between entry and exit the target is within {row['range_km']:g} km of "
        "the observer's orbit."
    )


def _anomalies(samples: pl.DataFrame, lines: pl.DataFrame) -> charts.Figure:
    """Angles are unwrapped about the closest point, so that a drift through 360 degrees stays a line."""
    centre = pl.lit(np.unwrap(samples["target_closest_mean_deg"].to_numpy(), period=360.0))
    fits = {line["place"]: line for line in lines.to_dicts()}

    def near_centre(angle: pl.Expr) -> pl.Expr:
        return centre + (angle - centre + 180.0) % 360.0 - 180.0

    def fitted(place: str) -> pl.Expr:
        if place not in fits:
            return pl.lit(None, pl.Float64)
        days = (pl.col("epoch_utc") - fits[place]["epoch_utc"]).dt.total_seconds() / 86400.0
        return near_centre(days * fits[place]["slope_deg_day"] + fits[place]["intercept_deg"])

    angles = pl.concat(
        samples.select(
            "epoch_utc",
            place=pl.lit(place),
            angle=near_centre(pl.col(f"target_{place}_mean_deg")),
            fit=fitted(place),
        )
        for place in _PLACES
    )
    base = charts.chart(angles).encode(x=charts.time_x("epoch_utc"), color=charts.colour("place", _PLACES))
    title = "Target's mean anomaly (°)"
    return base.mark_circle(size=45, opacity=1).encode(y=charts.y("angle", title)) + base.mark_line(
        strokeWidth=1
    ).encode(y=charts.y("fit", title))
