"""What should the camera image, and when?"""

import altair as alt
import polars as pl
import streamlit as st

from nearpass.app.dashboard import charts, data, downloads, layout, search, tables, words
from nearpass.app.dashboard.data import Row
from nearpass.app.dashboard.planning import detail, form
from nearpass.warehouse.core.queries import load_query
from nearpass.warehouse.core.runs import BASELINE
from nearpass.warehouse.export.writing import NOT_REJECTED

_COMMAND = "nearpass plan --observer NUMBER"
_COLUMNS = (
    *("rank", "target_id", "target_name", "best_utc", "score", "range_km", "verdict", "rate_arcsec_s"),
    *("phase_deg", "start_utc", "duration_s", "resolution_cm", "pointing_error_deg", "encounter", "note"),
)
# The view of each list, the column that identifies a row, and its order.
_LISTS = {
    "Schedule": ("plan_history", "rank", "rank"),
    "All opportunities": ("plan_opportunities", "opportunity", "score desc, resolution_cm, opportunity"),
}
_STATES = {
    "scheduled": charts.BLUE,
    "accepted": charts.GREEN,
    "rejected": charts.RED,
    "not scheduled": charts.GREY,
}


def page() -> None:
    if not any(map(data.has_rows, ("snapshots", "stored_trajectories"))):
        layout.stop_empty(
            "Plan",
            "There is no catalogue to plan from. Load one, then plan:",
            "nearpass ingest FILE",
            _COMMAND,
        )
    if not data.has_rows("plans"):
        layout.title("Plan")
        layout.how_to_fill("There is no plan yet. Use the form below, or the command:", _COMMAND)
        form.show_progress()
        form.ask(None)
        return
    header, progress, filters = layout.bar(), st.container(), st.container(horizontal=True)
    with filters:
        plan = choose_plan()
        listed = tables.choose("List", {name: name for name in _LISTS}, "list", width=170)
        view, identity, order = _LISTS[listed]
        targets, condition, parameters = ask_filters(plan)
    sql = f"select * from {view} where {condition} order by {order}"
    # The schedule's file is what gets flown. That of a wholly replaced plan is a record of it.
    to_fly = "is_current" if listed == "Schedule" and plan["is_current"] else "true"
    file_sql = f"select * from {view} where {condition} and {NOT_REJECTED} and {to_fly} order by {order}"
    stem = f"{'plan' if listed == 'Schedule' else 'opportunities'}-{plan['run_id']}"
    totals = data.first_row(
        load_query("dashboard/plan_totals", run_id=plan["run_id"], observer_id=plan["observer_id"])
    )
    with header:
        layout.title("Plan", answer(plan, totals), plan["simulated"])
        offer_new_plan(plan)
        downloads.offer(view, lambda: data.warehouse().query(file_sql, parameters), stem=stem)
    with progress:
        form.show_progress()
        layout.say_if_scenario(plan["scenario"])
        targets.say_if_not_understood()
    if targets.ids == []:
        return

    rows = data.query(f"{sql} limit {tables.MAX_ROWS}", **parameters)
    if rows.is_empty():
        layout.message(
            "No row to show. Relax the filters, or make a plan with more hours or a greater range."
        )
        return
    left, right = st.columns([11, 9], gap="medium")
    with left:
        above = st.container()
        row = tables.pick(rows, view, _COLUMNS, "row", identity, max_lines=14)
        total = data.first_row(f"select count(*) as total from {view} where {condition}", **parameters)[
            "total"
        ]
        tables.say_if_cut(rows, total, "The timeline shows the same rows; the download is not cut.")
        with above:
            charts.draw_to_pick(timeline(rows, identity, row, plan), 165, "Score against time", "row")
            # Not in the heading, which would grow a line and move the review's buttons.
            if totals["rejected"] and plan["is_current"]:
                layout.aside(f"Rejected since: {totals['rejected']}. Plan again to use that time.")
    with right:
        detail.show(row)


def choose_plan() -> Row:
    stored = data.query(
        "select * from plans order by scenario != $baseline, adopted_utc desc, observer_id", baseline=BASELINE
    )
    plans = {f"{plan['run_id']}-{plan['observer_id']}": plan for plan in stored.to_dicts()}
    labels = {
        key: f"{words.named(plan, 'observer')}, {plan['start_utc']:%Y-%m-%d %H:%M}, run {plan['run_id']}"
        + ("" if plan["scenario"] == BASELINE else f", scenario {plan['scenario']}")
        + ("" if plan["is_current"] else " (replaced)")
        for key, plan in plans.items()
    }
    return plans[tables.choose("Plan", labels, "plan", width=420)]


def ask_filters(plan: Row) -> tuple[search.Objects, str, dict[str, object]]:
    target = st.text_input(
        "Target", key="target", bind="query-params", placeholder="Numbers or names", width=190
    )
    score = st.number_input("Score from", 0.0, 1.0, None, 0.1, key="score", bind="query-params", width=130)
    range_km = st.number_input(
        "Range up to (km)", 0.0, None, None, 10.0, "%g", key="range", bind="query-params", width=140
    )
    kind = st.selectbox(
        "Encounter",
        ["overtaking", "crossing", "head-on"],
        None,
        key="encounter",
        bind="query-params",
        placeholder="Any",
        width=150,
    )
    targets = search.objects(target)
    return targets, *data.where(
        run=("run_id = $run", plan["run_id"]),
        observer=("observer_id = $observer", plan["observer_id"]),
        targets=("target_id in (select unnest($targets::integer[]))", targets.ids),
        score=("score >= $score", score),
        range=("range_km <= $range", range_km),
        encounter=("encounter = $encounter", kind),
    )


def answer(plan: Row, totals: Row) -> str:
    text = (
        f"{words.capital(words.named(plan, 'observer'))} can take {words.count(totals['exposures'], 'exposure')}, "
        f"chosen from {words.count(totals['opportunities'], 'opportunity', 'opportunities')}, between "
        f"{plan['start_utc']:%Y-%m-%d %H:%M} and {words.minute(plan['end_utc'])}."
    )
    if not plan["is_current"]:
        return f"{text} A later plan has replaced this one."
    if gone := totals["exposures"] - plan["current_exposures"]:
        text += f" Other plans have replaced {gone:,} of them, which the download omits."
    return text


def offer_new_plan(plan: Row) -> None:
    again = "The same settings, with the latest reviews and elements."
    if st.button("Plan again", icon=":material/refresh:", help=again, disabled=form.is_busy()):
        form.start(form.stored_request(plan["run_id"]))
    if st.button("New plan", icon=":material/add:", type="primary", disabled=form.is_busy()):
        st.dialog("New plan", width="medium")(form.ask)(form.stored_request(plan["run_id"]))


def timeline(rows: pl.DataFrame, identity: str, row: Row, plan: Row) -> charts.Figure:
    state = (
        pl.when(pl.col("verdict").is_in(["accepted", "rejected"]))
        .then("verdict")
        .when(pl.col("rank").is_null())
        .then(pl.lit("not scheduled"))
        .otherwise(pl.lit("scheduled"))
    )
    shown = ("target_id", "target_name", "best_utc", "score", "range_km")
    points = rows.select(
        *shown, identity, state=state, selected=pl.col(identity) == row[identity]
    ).with_columns(pl.col("target_name").fill_null(""))
    ends = charts.chart(pl.DataFrame({"best_utc": [plan["start_utc"], plan["end_utc"]]}))
    base = charts.chart(points).encode(
        x=charts.time_x("best_utc"),
        y=charts.y("score", domain=[0, 1]),
        tooltip=charts.tips(*shown),
    )
    colours = {name: colour for name, colour in _STATES.items() if name in points["state"]}
    return alt.layer(
        ends.mark_rule(color=charts.GREY, opacity=0.5).encode(x=charts.time_x("best_utc")),
        charts.clickable(base, identity)
        .mark_circle(size=55, opacity=0.85, cursor="pointer")
        .encode(color=charts.colour("state", colours, len(colours) > 1)),
        charts.ring(base),
    )


page()
