"""An object's element sets over time, and its manoeuvres."""

import altair as alt
import polars as pl
import streamlit as st

from nearpass.app.dashboard import charts, data, layout, tables, words
from nearpass.warehouse.core.queries import Fragment, fill, load_query

_MAX_SETS = 1500
_LONGEST_GAP_DAYS = 30


def show(number: int, days: tables.Days) -> None:
    during, parameters = data.where(**days.filters("epoch_utc"))
    sets = data.query(
        load_query(
            "dashboard/element_history", norad_id=number, condition=Fragment(fill(during, **parameters))
        )
    )
    during, parameters = data.where(**days.filters("latest_utc"))
    burns = data.query(
        f"select * from manoeuvres where norad_id = $id and {during} order by latest_utc desc",
        id=number,
        **parameters,
    )
    if sets.height < 2:
        layout.message(
            "A history needs two element sets or more. Widen the dates, or load other days with `nearpass ingest`."
        )
        if sets.height:
            tables.show(sets, "element_history", sets.columns)
        return
    stride = -(-sets.height // _MAX_SETS)
    sample = f" The charts show a sample: one in {stride}." if stride > 1 else ""
    layout.aside(
        f"{words.count(sets.height, 'element set')}.{sample}" + " Manoeuvres are shaded." * bool(burns.height)
    )
    names = ("mean_height_km", "eccentricity", "inclination_deg", "bstar")
    for name, cell in zip(names, [*st.columns(2, gap="medium"), *st.columns(2, gap="medium")], strict=True):
        with cell:
            charts.draw(_element_chart(sets.gather_every(stride), burns, name), 220, f"{name} over time")
    if burns.height:
        layout.heading(
            words.count(burns.height, "manoeuvre"),
            "The time is an estimate, from the two element sets that first differ.",
        )
        columns = (
            "burn_utc",
            "earliest_utc",
            "latest_utc",
            "kind",
            "axis_change_km",
            "plane_change_deg",
            "delta_v_m_s",
            "significance",
        )
        tables.show(burns, "manoeuvres", columns, max_lines=6)
    elif examined := _examined(sets):
        layout.heading("No manoeuvre found", f"Only in what `nearpass learn` has examined: {examined}.")
    else:
        layout.how_to_fill("Manoeuvres have not been looked for in these days.", "nearpass learn")


def _examined(sets: pl.DataFrame) -> str:
    """How many of the sets lie in the histories that were searched for manoeuvres; nothing if too few for one."""
    histories = data.query("select history_start_utc, history_end_utc from error_models").rows()
    inside = sets.filter(
        pl.any_horizontal(False, *(pl.col("epoch_utc").is_between(*ends) for ends in histories))
    )
    return f"the days of {inside.height:,} of these element sets" if inside.height > 1 else ""


def _element_chart(sets: pl.DataFrame, burns: pl.DataFrame, name: str) -> charts.Figure:
    value = charts.y(name).axis(format=".2~e" if name == "bstar" else ",~f", minExtent=62)
    dots = {"color": charts.BLUE} if sets.height < 100 else False
    # A line across a long gap would claim to know what happened in it.
    stretch = (pl.col("epoch_utc").diff().dt.total_days() > _LONGEST_GAP_DAYS).fill_null(False).cum_sum()
    line = (
        charts.chart(sets.select("epoch_utc", name, stretch=stretch))
        .encode(detail="stretch:N")
        .mark_line(color=charts.BLUE, point=dots, strokeWidth=1.5)
    )
    spans = charts.chart(burns.select("earliest_utc", "latest_utc")).mark_rect(
        color=charts.ORANGE, opacity=0.25
    )
    return alt.layer(
        line.encode(x=charts.time_x("epoch_utc"), y=value, tooltip=charts.tips("epoch_utc", name)),
        *[spans.encode(x=charts.time_x("earliest_utc"), x2="latest_utc:T")] * bool(burns.height),
    )
