"""The camera's frame and the target's error ellipse on the sky, to one scale."""

import altair as alt
import numpy as np
import polars as pl
import streamlit as st

from nearpass.app.dashboard import charts, layout, words
from nearpass.app.dashboard.data import Row

_SIDE_PX, _FIGURE_PX = 280, 110
# Beyond this many radii of the frame the ellipses are cut, so that the frame stays visible.
_MAX_REACH = 8.0


def show(row: Row) -> None:
    field_deg = row["field_of_view_deg"]
    if row["error_major_deg"] is None:
        layout.message(
            f"This plan states no chance and no error ellipse, only an aim error of {row['pointing_error_deg']:.2f}° "
            f"against a frame of {field_deg:g}°. Make a new plan to get them.",
            "warning",
        )
        return
    with st.container(horizontal=True, wrap=False):
        charts.draw_square(_figure(row), _SIDE_PX, "The frame and the target's error ellipse")
        with st.container(horizontal=True):
            for name, value in _figures(row).items():
                st.metric(name, value, width=_FIGURE_PX)
    layout.aside(
        f"The {field_deg:g}° frame (green) and the target's error at 1, 2 and 3σ (blue), to scale. 1σ is "
        f"{row['error_major_deg']:.2g}° by {row['error_minor_deg']:.2g}°. The chance also allows for heavy tails "
        "and the Earth's shadow."
    )


def _figures(row: Row) -> dict[str, str]:
    size_m, pixels, magnitude = row["target_size_m"], row["pixels_on_target"], row["apparent_magnitude"]
    return {
        "Chance": f"{row['capture_probability']:.0%}",
        "Value": f"{row['expected_value']:.3f}",
        "Size": "unknown" if size_m is None else words.distance(size_m / 1e3),
        "Pixels": "unknown" if pixels is None else f"{pixels:,.1f}",
        "Score": f"{row['score']:.3f}",
        "Magnitude": "unknown" if magnitude is None else f"{magnitude:.1f}",
    }


def _figure(row: Row) -> charts.Figure:
    radius_deg, major_deg = row["field_of_view_deg"] / 2.0, row["error_major_deg"]
    angle = np.radians(row["error_angle_deg"])
    east_north = np.array([[np.sin(angle), np.cos(angle)], [np.cos(angle), -np.sin(angle)]])
    semi_axes_deg = east_north * [major_deg, row["error_minor_deg"]]
    reach_deg = 1.1 * float(np.clip(3.0 * major_deg, radius_deg, _MAX_REACH * radius_deg))
    scale = {"domain": [-reach_deg, reach_deg], "nice": False}
    place = charts.x("x", "East (°)", reverse=True, **scale), charts.y("y", "North (°)", **scale)
    frame = charts.ellipses(radius_deg**2 * np.eye(2), sigmas=[1]).with_columns(frame=pl.lit(True))
    error = charts.ellipses(semi_axes_deg @ semi_axes_deg.T).with_columns(error=pl.lit(True))
    return alt.layer(
        *(
            charts.chart(rings)
            .mark_line(color=colour, fill=colour, fillOpacity=0.12, strokeWidth=width, clip=True)
            .encode(*place, detail="sigma:N", order="step:Q")
            for rings, colour, width in ((frame, charts.GREEN, 2), (error, charts.BLUE, 1))
        )
    )
