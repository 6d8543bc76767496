"""A pass in pictures: its conditions against the sensor's limits, and its geometry."""

from datetime import timedelta

import altair as alt
import polars as pl
import streamlit as st

from nearpass.app.dashboard import charts, layout, words
from nearpass.app.dashboard.data import Row
from nearpass.astro.planning.sensor import Sensor
from nearpass.jobs.plan.trace import Trace

_CONDITIONS = {"range_km": " km", "rate_arcsec_s": "″/s", "phase_deg": "°"}
_SIDE_PX = 215


def conditions(row: Row, trace: Trace, sensor: Sensor) -> None:
    length_s = trace.closes_s - trace.opens_s
    layout.aside(
        f"The target can be imaged for {words.span(timedelta(seconds=length_s))} (green): from when "
        f"{trace.opens_when} until {trace.closes_when}."
    )
    first_s, last_s = trace.samples["t_s"][[0, -1]]
    unit, unit_s = ("Minutes", 60.0) if last_s - first_s > 900.0 else ("Seconds", 1.0)
    samples = trace.samples.select(*_CONDITIONS, t=pl.col("t_s") / unit_s)
    band = pl.DataFrame({"t": [trace.opens_s / unit_s], "until": [trace.closes_s / unit_s]})
    for name, symbol in _CONDITIONS.items():
        limit, is_last = getattr(sensor, f"max_{name}"), name == "phase_deg"
        title = f"{unit} from the best instant (dot), {words.second(row['best_utc'])}" if is_last else ""
        time = charts.x("t", title, domain=[first_s / unit_s, last_s / unit_s], nice=False)
        value = charts.y(name, domain=[0.0, 180.0 if is_last else 1.5 * limit], nice=False)
        curve = charts.chart(samples.select("t", name)).encode(x=time, y=value, tooltip=charts.tips(name))
        figure = alt.layer(
            charts.chart(band).mark_rect(color=charts.GREEN, opacity=0.2).encode(x=time, x2="until:Q"),
            curve.mark_line(color=charts.BLUE, clip=True),
            charts.level(limit, f"limit {limit:,g}{symbol}"),
            curve.mark_circle(color=charts.ORANGE, size=70, opacity=1).transform_filter("datum.t == 0"),
        )
        charts.draw(figure, 145 if is_last else 122, f"{name} against its limit")


def geometry(row: Row, trace: Trace) -> None:
    samples = trace.samples
    reach_km = 1.3 * samples.filter("open").select(pl.max("range_km")).item()
    # The level view looks across the horizontal direction in which the target travels most.
    along_km, cross_km = samples.select(pl.col("along_km", "cross_km").std(ddof=0)).row(0)
    level, horizontal = (
        ("From the side", "along_km") if along_km >= cross_km else ("From the front", "cross_km")
    )
    with st.container(horizontal=True):
        for title, axes in {
            "From above": ("along_km", "cross_km"),
            level: (horizontal, "radial_km"),
        }.items():
            charts.draw_square(_projection(trace, *axes, reach_km).properties(title=title), _SIDE_PX, title)
    layout.aside(
        "The target's path as seen from the observer (cross), green while it can be imaged, and dashed on the "
        "way in. The dot is the best instant. The yellow line points to the Sun."
    )
    layout.figures(
        {
            "Encounter": row["encounter"],
            "Relative speed": f"{words.distance(row['relative_speed_km_s'])}/s",
            "Background": "the Earth" if row["earth_background"] else "space",
            "Aim at (RA, Dec)": f"{row['ra_deg']:.1f}°, {row['dec_deg']:+.1f}°",
        }
    )


def _projection(trace: Trace, across: str, up: str, reach_km: float) -> charts.Figure:
    titles = {"radial_km": "Above (km)", "along_km": "Ahead (km)", "cross_km": "To the left (km)"}
    place = (
        charts.x(across, titles[across], domain=[-reach_km, reach_km], nice=False),
        charts.y(up, titles[up], domain=[-reach_km, reach_km], nice=False),
    )
    path = charts.chart(trace.samples).encode(*place, order="t_s:Q")
    sun = pl.DataFrame(
        {name: [0.0, 0.9 * reach_km * part] for name, part in zip(titles, trace.sun_rtn, strict=True)}
    )
    return alt.layer(
        charts.chart(sun).mark_line(color="#e6b800", strokeWidth=2).encode(*place),
        path.mark_line(color=charts.GREY, clip=True, strokeDash=[3, 3]).transform_filter("datum.t_s <= 0"),
        path.mark_line(color=charts.GREY, clip=True).transform_filter("datum.t_s >= 0"),
        path.mark_line(color=charts.GREEN, strokeWidth=4).transform_filter("datum.open"),
        path.mark_circle(color=charts.ORANGE, size=80, opacity=1).transform_filter("datum.t_s == 0"),
        charts.chart(sun.head(1))
        .mark_point(shape="cross", filled=True, color=charts.BLUE, size=130, opacity=1)
        .encode(*place),
    )
