"""The picture of a close approach, for conjunctions and onboard warnings alike."""

import altair as alt
import numpy as np
import polars as pl
import streamlit as st

from nearpass.app.dashboard import charts, layout, words
from nearpass.app.dashboard.data import Row
from nearpass.astro.arrays import Floats

_WIDTH_PX, _HEIGHT_PX = 470, 220


def show(row: Row, ours: str, other: str) -> None:
    """Where the other object is expected to pass ours, with the combined error. Both are words such as "Primary"."""
    if row["unfit_for_2d"] is None:  # only a CDM can lack both covariances
        layout.message("No covariance is given, so there is no error to draw.")
        return
    if row["sigma_major_km"] is None or row["pc_method"] != "2d":
        verdict = (
            "Its Pc is unknown"
            if row["best_pc"] is None
            else f"Its Pc is found {words.method(row['pc_method'])}"
        )
        layout.message(
            "One plane would misrepresent this encounter: it is too slow, or its error too long. "
            f"{verdict}; a large miss distance does not make it safe."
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
    above = st.container()
    stretched = st.toggle("Stretch the axes to fill the chart", key="stretch", bind="query-params")
    ends = [
        (min(-radius, miss - 3.0 * sigma), max(radius, miss + 3.0 * sigma))
        for miss, sigma in ((miss_x, sigma_x), (miss_y, sigma_y))
    ]
    across, up = _domains(np.array(ends), stretched)
    place = (
        charts.x("x", f"Along the long axis of the error ({unit})", domain=across, nice=False),
        charts.y("y", f"Along the short axis ({unit})", domain=up, nice=False),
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
    with above:
        charts.draw_sized(figure, _WIDTH_PX, _HEIGHT_PX, "The encounter plane")
    layout.aside(
        f"Seen along the relative velocity, {'with a different scale on each axis' if stretched else 'to scale'}. The "
        f"error is {words.distance(row['sigma_major_km'])} by {words.distance(row['sigma_minor_km'])} (1 σ). They "
        f"collide if they pass within {words.distance(row['hard_body_radius_km'])}."
    )


def _domains(ends: Floats, stretched: bool) -> list[list[float]]:
    """For each axis, a range about its least and greatest value. Unless stretched, a pixel is as long on both."""
    pixels = np.array([_WIDTH_PX, _HEIGHT_PX])
    per_pixel = 1.12 * (ends[:, 1] - ends[:, 0]) / pixels
    halves = 0.5 * pixels * (per_pixel if stretched else per_pixel.max())
    return [
        [float(middle - half), float(middle + half)]
        for middle, half in zip(ends.mean(1), halves, strict=True)
    ]
