"""What is known about one object?"""

import altair as alt
import polars as pl
import streamlit as st

from nearpass.app.dashboard import charts, data, layout, moid_charts, search, tables, words
from nearpass.app.dashboard.data import Row
from nearpass.warehouse.core.queries import Fragment, fill, load_query

_MAX_MATCHES = 200
_MAX_SETS = 1500
_MAX_EVENTS = 500
_LONGEST_GAP_DAYS = 30
# For each kind of event: its view, the rows that involve the object, their time, and the columns shown.
_EVENTS = {
    "Conjunctions": (
        "object_conjunctions",
        "norad_id = $id",
        "tca_utc",
        ("other_id", "other_name", "miss_km", "pc", "relative_speed_km_s", "kind"),
    ),
    "Imaging opportunities": (
        "opportunities",
        "$id in (observer_id, target_id)",
        "best_utc",
        ("observer_id", "observer_name", "target_id", "target_name", "score", "range_km", "duration_s"),
    ),
    "Optical sessions": (
        "associations",
        "norad_id = $id",
        "start_utc",
        ("session_id", "station", "label", "probability", "magnitude"),
    ),
    "Fitted orbits": (
        "orbit_solutions",
        "norad_id = $id",
        "epoch_utc",
        ("solution_id", "method", "rms", "rms_unit", "sigma_along_km"),
    ),
    "Onboard warnings": (
        "collision_warnings",
        "$id in (spacecraft_id, object_id)",
        "sample_utc",
        ("track_id", "spacecraft_id", "object_id", "spacecraft_state", "miss_km", "pc"),
    ),
}


def page() -> None:
    if not data.has_rows("objects"):
        layout.stop_empty("Object", "There are no objects yet. Load a catalogue:", "nearpass ingest FILE")
    header = st.container()
    with st.container(horizontal=True):
        number = ask_object()
        days = tables.ask_days()
    with header:
        if number is None:
            layout.title("Object", "No object has that number or designator, or those letters in its name.")
            return
        facts = data.first_row("select * from objects where norad_id = $id", id=number)
        orbit = data.first_row(
            "select * from element_orbits where element_set_id = $id", id=facts["element_set_id"]
        )
        name = words.named(facts) if facts["name"] else f"Object {number}"
        layout.title(name, describe(facts, orbit), orbit.get("simulated", False))
    sections = {
        "Elements and manoeuvres": lambda: show_history(number, days),
        "MOID points": lambda: moid_charts.show(number),
        "Events": lambda: show_events(number, days),
    }
    layout.tabs(sections, "tab")


def ask_object() -> int | None:
    text = st.text_input(
        "Search", key="object", bind="query-params", placeholder="Name, number or designator", width=320
    )
    if not text.strip():
        latest_observer = "(select arg_max(observer_id, run_id) from plan_spans)"
        start = data.first_row(
            f"select norad_id from objects order by norad_id = {latest_observer} desc, epoch_utc is null, "
            "norad_id limit 1"
        )
        return int(start["norad_id"])
    found = search.find(text)
    if found.height <= 1:
        return found["norad_id"][0] if found.height else None
    labels = {str(row["norad_id"]): words.named(row) for row in found.head(_MAX_MATCHES).to_dicts()}
    cut = f", of which the first {_MAX_MATCHES}" if found.height > _MAX_MATCHES else ""
    return int(tables.choose(f"{found.height:,} matches{cut}", labels, "match", width=420))


def describe(facts: Row, orbit: Row) -> str:
    kind = " ".join(filter(None, (facts["size"], facts["object_type"]))).replace(
        "unknown", "object of unknown type"
    )
    particulars = {
        "designator": "cospar_id",
        "owner": "owner",
        "launched": "launch_date",
        "decayed": "decay_date",
    }
    parts = [kind, *(f"{word} {facts[name]}" for word, name in particulars.items() if facts[name])]
    identity = ", ".join(filter(None, parts))
    identity = identity and f"{identity[0].upper()}{identity[1:]}. "
    if not orbit:
        return f"{identity}No element set is loaded for it."
    return (
        f"{identity}In {orbit['regime']}, {orbit['perigee_km']:,.0f} by {orbit['apogee_km']:,.0f} km high, inclined "
        f"{orbit['inclination_deg']:.2f}°, once round in {orbit['period_min']:,.1f} minutes, as of "
        f"{words.minute(orbit['epoch_utc'])}."
    )


def show_history(number: int, days: tables.Days) -> None:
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
            charts.draw(element_chart(sets.gather_every(stride), burns, name), 220, f"{name} over time")
    if burns.height:
        layout.heading(
            words.count(burns.height, "manoeuvre"), "Each lies between the epochs of two element sets."
        )
        columns = (
            "earliest_utc",
            "latest_utc",
            "kind",
            "axis_change_km",
            "plane_change_deg",
            "delta_v_m_s",
            "significance",
        )
        tables.show(burns, "manoeuvres", columns, max_lines=6)
    elif data.has_rows("error_models"):
        layout.heading("No manoeuvre found", "In the days that `nearpass learn` has examined.")
    else:
        layout.how_to_fill("Manoeuvres have not been looked for.", "nearpass learn")


def element_chart(sets: pl.DataFrame, burns: pl.DataFrame, name: str) -> charts.Figure:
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


def show_events(number: int, days: tables.Days) -> None:
    missing = []
    for title, (view, condition, time, columns) in _EVENTS.items():
        during, parameters = data.where(**days.filters(time))
        rows = data.query(
            f"select {time}, {', '.join(columns)}, simulated, count(*) over () as total from {view} "
            f"where {condition} and {during} order by {time} desc limit {_MAX_EVENTS}",
            id=number,
            **parameters,
        )
        if rows.is_empty():
            missing.append(title.lower())
            continue
        with layout.bar():
            layout.heading(f"{title}: {rows['total'][0]:,}", simulated=rows["simulated"].any())
            if view == "object_conjunctions":
                st.page_link(
                    "page/conjunctions.py",
                    label="Explore",
                    icon=":material/arrow_forward:",
                    query_params={"object": str(number)},
                )
        tables.show(rows, view, (time, *columns), max_lines=6)
        tables.say_if_cut(rows, rows["total"][0], "These are the latest.")
    if missing:
        layout.aside(f"None stored for this object: {', '.join(missing)}.")


page()
