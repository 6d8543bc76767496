"""Is anything that an onboard sensor has tracked going to hit?"""

from datetime import timedelta

import altair as alt
import polars as pl
import streamlit as st

from nearpass.app.dashboard import charts, data, downloads, encounter_plane, layout, search, tables, words
from nearpass.app.dashboard.data import Row
from nearpass.astro.onboard.warning import STATES
from nearpass.warehouse.core.queries import load_query

# Each state's colour in charts and in messages.
_COLOURS: dict[str, tuple[str, layout.Tone]] = {
    "hazardous": (charts.RED, "error"),
    "pre-hazardous": (charts.ORANGE, "warning"),
    "undecided": (charts.GREY, "info"),
    "nominal": (charts.GREEN, "good"),
}
_COLUMNS = (
    "track_id",
    "spacecraft_state",
    "time_to_go_s",
    "miss_km",
    "best_pc",
    "pc_method",
    "severity",
    "spacecraft_id",
    "object_id",
    "tca_utc",
)
_MAX_UPDATES = 1500


def page() -> None:
    if not data.has_rows("collision_warnings"):
        layout.stop_empty(
            "Warnings", "No onboard track has been assessed.", "nearpass warn TRACK.csv --spacecraft NUMBER"
        )
    header = layout.bar()
    left, right = st.columns([11, 9], gap="medium")
    with left, st.container(horizontal=True):
        text = st.text_input(
            "Spacecraft", key="spacecraft", bind="query-params", placeholder="Numbers or names", width=220
        )
        state = st.selectbox(
            "State", STATES, None, key="state", bind="query-params", placeholder="Any", width=180
        )
    craft = search.objects(text)
    condition, parameters = data.where(
        craft=("spacecraft_id in (select unnest($craft::integer[]))", craft.ids),
        state=("spacecraft_state = $state", state),
    )
    tracks = data.query(
        f"""
        select * from collision_warnings where {condition}
        order by list_position($states, spacecraft_state), best_pc desc nulls first, sample_utc desc, track_id
        """,
        **parameters,
        states=list(STATES),
    )
    with header:
        layout.title("Warnings", answer(tracks), tracks["simulated"].any())
        downloads.offer("collision_warnings", lambda: tracks)
    with left:
        craft.say_if_not_understood()
    if tracks.is_empty():
        return
    with left:
        rows = tables.without_early_pc(tracks.head(tables.MAX_ROWS)).with_columns(
            id=pl.concat_str("run_id", "track_id", separator="-")
        )
        row = tables.pick(rows, "collision_warnings", _COLUMNS, "track", "id", max_lines=7)
        tables.say_if_cut(rows, tracks.height, "These are the gravest.")
        stored = tracks.filter(run_id=row["run_id"], track_id=row["track_id"])
        if row["miss_km"] is not None:
            encounter_plane.show(stored.row(0, named=True), "Spacecraft", "Object")
    with right:
        show_warning(row, stored)


def answer(tracks: pl.DataFrame) -> str:
    if tracks.is_empty():
        return (
            "No track matches the filters. Only what a sensor tracked is assessed, so that is no all-clear."
        )
    counts = ", ".join(
        f"{number:,} {state}" for state in STATES if (number := (tracks["spacecraft_state"] == state).sum())
    )
    doubt = (
        " An undecided track is not known to be safe." if "undecided" in tracks["spacecraft_state"] else ""
    )
    return f"{words.count(tracks.height, 'onboard track')}, each as of its last sample: {counts}.{doubt}"


def show_warning(row: Row, stored: pl.DataFrame) -> None:
    with layout.bar():
        layout.heading(
            f"{words.capital(words.named(row, 'spacecraft'))} and {words.named(row, 'object')}",
            f"Track {row['track_id']}, as of {words.second(row['sample_utc'])}. "
            + words.sources(row, "spacecraft", "object"),
            row["simulated"],
        )
        if row["covariance_gcrs"]:
            downloads.offer(
                "collision_warnings", lambda: stored, [".cdm"], "As a CDM", f"warning-{row['run_id']}"
            )
    layout.message(
        f"{row['spacecraft_state'].capitalize()}. {row['reason']}", _COLOURS[row["spacecraft_state"]][1]
    )
    if row["miss_km"] is None:
        return
    to_go_s, undecided = row["time_to_go_s"], row["spacecraft_state"] == "undecided"
    layout.figures(
        {
            "Time to go" if to_go_s >= 0.0 else "Time since closest": words.span(timedelta(seconds=to_go_s)),
            "Miss": words.distance(row["miss_km"]),
            "Speed": f"{words.distance(row['relative_speed_km_s'])}/s",
            **({"Pc": "too soon to say"} if undecided else words.pc_figure(row)),
            "If it hits": row["severity"],
        }
    )
    show_growth(row)


def show_growth(row: Row) -> None:
    updates = data.query(
        load_query("dashboard/warning_updates", run_id=row["run_id"], track_id=row["track_id"])
    )
    stride = -(-updates.height // _MAX_UPDATES)
    base = charts.chart(
        charts.floor_pc(tables.without_early_pc(updates.reverse().gather_every(stride)))
    ).encode(
        tooltip=charts.tips(
            "tracked_s", "samples", "spacecraft_state", "time_to_go_s", "miss_km", "best_pc", "pc_method"
        )
    )
    colours = {
        state: colour for state, (colour, _) in _COLOURS.items() if state in updates["spacecraft_state"]
    }

    def over_time(value: alt.Y, title: str = "", legend: bool = False) -> charts.Figure:
        marks = base.encode(x=charts.x("tracked_s", title, zero=True), y=value)
        dots = marks.mark_circle(size=40, opacity=1).encode(
            color=charts.colour("spacecraft_state", colours, legend)
        )
        return marks.mark_line(color=charts.GREY, strokeWidth=1) + dots

    error = base.mark_line(color=charts.BLUE, strokeDash=[4, 3], strokeWidth=1.5).encode(
        x=charts.x("tracked_s", "", zero=True), y=charts.y("error_m", "Miss (m)", type="log")
    )
    with st.container(gap="xxsmall"):
        charts.draw(
            over_time(charts.y("miss_m", "Miss (m)", type="log"), legend=True) + error,
            190,
            "Miss as the track grew",
        )
        charts.draw(over_time(charts.pc_y()), 130, "Pc as the track grew")
        charts.draw(
            over_time(charts.y("time_to_go_s"), "Time tracked (s)"), 140, "Time to go as the track grew"
        )
    sample = f" The charts show a sample: one update in {stride}." if stride > 1 else ""
    layout.aside(
        "The dashed line is the 3 σ error of the miss: a miss below it could be a hit. "
        f"No Pc is drawn while the track is undecided.{sample}"
    )


page()
