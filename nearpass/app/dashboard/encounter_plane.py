"""The picture of a close approach, for conjunctions and onboard warnings alike."""

import altair as alt
import numpy as np
import polars as pl

from nearpass.app.dashboard import charts, layout, words
from nearpass.app.dashboard.data import Row


def show(row: Row, ours: str, other: str) -> None:
    """Where the other object is expected to pass ours, with the combined error. Both are words such as "Primary"."""
    if row["unfit_for_2d"] is None:  # only a CDM can lack both covariances
        layout.message("No covariance is given, so there is no error to draw. Judge it by its miss distance.")
        return
    if row["sigma_major_km"] is None or row["unfit_for_2d"]:
        layout.message(
            "This encounter is too slow, or its error too long, to be drawn in one plane, so the usual probability of "
            "collision does not hold. Judge it by its miss distance."
        )
        return
    in_metres = max(abs(row["miss_major_km"]), abs(row["miss_minor_km"]), row["sigma_major_km"]) < 0.3
    unit, per_km = ("m", 1e3) if in_metres else ("km", 1.0)
    miss_x, miss_y, sigma_x, sigma_y, radius = (
        row[f"{name}_km"] * per_km
        for name in ("miss_major", "miss_minor", "sigma_major", "sigma_minor", "hard_body_radius")
    )
    rings = charts.ellipses(np.diag([sigma_x, sigma_y]) ** 2).with_columns(
        pl.col("x") + miss_x, pl.col("y") + miss_y
    )
    place = (
        charts.x("x", f"Along the long axis of the error ({unit})", padding=14),
        charts.y("y", f"Along the short axis ({unit})", padding=14),
    )
    colours = {ours: charts.RED, f"{other}, with 1, 2 and 3 σ": charts.BLUE}
    bodies = pl.DataFrame({"x": [0.0, miss_x], "y": [0.0, miss_y], "body": list(colours)})
    figure = alt.layer(
        charts.outlines(rings, charts.BLUE).encode(*place),
        charts.outlines(charts.ellipses(np.eye(2) * radius**2, [1]), charts.RED).encode(*place),
        charts.chart(bodies)
        .mark_circle(size=60, opacity=1)
        .encode(*place, color=charts.colour("body", colours)),
    )
    charts.draw(figure, 300, "The encounter plane")
    layout.aside(
        f"Seen along the relative velocity; the axes have different scales. The error is "
        f"{words.distance(row['sigma_major_km'])} by {words.distance(row['sigma_minor_km'])} (1 σ). They collide "
        f"if they pass within {words.distance(row['hard_body_radius_km'])}."
    )
