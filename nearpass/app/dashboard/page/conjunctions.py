"""What came, or will come, close to what?"""

from typing import Any, NamedTuple

import altair as alt
import polars as pl
import streamlit as st

from nearpass.app.dashboard import charts, data, downloads, encounter_plane, layout, search, tables, words
from nearpass.app.dashboard.data import Row
from nearpass.warehouse.core.queries import Fragment, fill, load_query

_ORDERS = {
    "risk": ("Riskiest", "pc desc nulls last, miss_km"),
    "miss": ("Closest", "miss_km"),
    "first": ("Earliest", "tca_utc"),
    "last": ("Latest", "tca_utc desc"),
}
_KINDS = {"apart": "Fast and slow", "fast": "Fast", "slow": "Slow (under 10 m/s)", "co-located": "Docked"}
_COLUMNS = ("pc", "miss_km", "tca_utc", "primary", "secondary", "relative_speed_km_s")
_LISTED = "pc, miss_km, tca_utc, primary_id, primary_name, secondary_id, secondary_name, relative_speed_km_s, simulated"
_MAX_DOWNLOAD_ROWS = 100_000
_LONE_BAR_MARGIN_PX = 140


class Source(NamedTuple):
    """`counted` has the rows of the view without the names, which are slow to join to millions of rows."""

    label: str
    view: str
    identity: str
    counted: str
    more_columns: tuple[str, ...]


_SOURCES = {
    "screened": Source(
        "Our screening",
        "conjunctions",
        "encounter_id",
        "(from approaches where status = 'current' and scenario = 'baseline')",
        ("max_pc", "altitude_km"),
    ),
    "messages": Source(
        "Imported CDMs",
        "conjunction_messages",
        "cdm_id",
        "conjunction_messages",
        ("stated_pc", "curved_pc", "created_utc"),
    ),
}


def page() -> None:
    stored = {"screened": data.has_rows("screenings"), "messages": data.has_rows("cdms")}
    labels = {key: source.label for key, source in _SOURCES.items() if stored[key]}
    if not labels:
        layout.stop_empty(
            "Conjunctions", "Nothing is screened yet. With a catalogue loaded, run:", "nearpass screen"
        )
    header = layout.bar()
    with st.container(horizontal=True):
        source = _SOURCES[
            tables.choose("Source", labels, "source", width=160) if len(labels) > 1 else min(labels)
        ]
        condition, parameters = ask_filters(source.view)
        order = _ORDERS[
            tables.choose("First", {key: pair[0] for key, pair in _ORDERS.items()}, "order", width=130)
        ][1]
    days = data.query(
        load_query(
            "dashboard/conjunctions_by_day",
            source=Fragment(source.counted),
            condition=Fragment(fill(condition, **parameters)),
        )
    )
    ordered = f"order by {order}, {source.identity}"
    chosen = f"from {source.view} where {condition} {ordered}"
    total = int(days["conjunctions"].sum())
    with header:
        layout.title("Conjunctions", answer(days), days["simulated"].any())
        downloads.offer(
            source.view,
            lambda: data.warehouse().query(f"{chosen} limit {_MAX_DOWNLOAD_ROWS}", parameters or None),
            label="Download" if total <= _MAX_DOWNLOAD_ROWS else f"Download the first {_MAX_DOWNLOAD_ROWS:,}",
        )
    if not total:
        return
    left, right = st.columns([11, 9], gap="medium")
    with left:
        charts.draw(history(days), 185, "Encounters over time")
        listed = ", ".join([source.identity, *source.more_columns, _LISTED])
        first = f"select {source.identity} from {source.counted} where {condition} {ordered} limit {tables.MAX_ROWS}"
        rows = data.query(
            f"select {listed} from {source.view} where {source.identity} in ({first}) {ordered}", **parameters
        )
        columns = (*_COLUMNS, *source.more_columns)
        picked = tables.pick(tables.with_pair(rows), source.view, columns, "row", source.identity)[
            source.identity
        ]
        tables.say_if_cut(rows, total, "The chart counts them all.")
    with right:
        show_encounter(data.query(f"from {source.view} where {source.identity} = $id", id=picked))


def ask_filters(view: str) -> tuple[str, dict[str, Any]]:
    objects = st.text_input(
        "Object or fleet",
        key="object",
        bind="query-params",
        placeholder="Number, or part of a name",
        width=230,
    )
    days = tables.ask_days()
    miss_km = st.number_input(
        "Miss up to (km)", 0.0, None, None, 0.5, "%g", key="miss", bind="query-params", width=140
    )
    kind = tables.choose("Kind", _KINDS, "kind", width=180) if view == "conjunctions" else None
    numbers = search.objects(objects).ids
    # Searching a short list is quicker than a join, and a long one much slower.
    test = "list_contains({1}, {0})" if len(numbers or ()) <= 10 else "{0} in (select unnest({1}))"
    involved = " or ".join(
        test.format(role, "$objects::integer[]") for role in ("primary_id", "secondary_id")
    )
    condition, parameters = data.where(
        objects=(involved, numbers),
        **days.filters("tca_utc"),
        miss=("miss_km <= $miss", miss_km),
        kind=("kind != $kind", "co-located") if kind == "apart" else ("kind = $kind", kind),
    )
    return condition if view == "conjunctions" else f"is_latest and {condition}", parameters


def answer(days: pl.DataFrame) -> str:
    if days.is_empty():
        return "No encounter matches. Widen the filters, or run `nearpass screen` for those objects and days."
    total, close, first, last, miss_km, pc = days.select(
        pl.sum("conjunctions"),
        pl.sum("close"),
        pl.min("day_utc"),
        pl.max("day_utc").alias("last"),
        pl.min("miss_km"),
        pl.max("pc"),
    ).row(0)
    when = f"on {first}" if first == last else f"from {first} to {last}"
    risk = "" if pc is None else f" The highest chance of collision (Pc) is {words.chance(pc)}."
    closest = f"{close:,} within 1 km, the closest at {words.distance(miss_km)}"
    return f"{words.count(total, 'encounter')} {when}; {closest}.{risk}"


def history(days: pl.DataFrame) -> alt.Chart:
    """A bar for each day, or for each week or month if days would be too thin to see."""
    span_days = (days["day_utc"][-1] - days["day_utc"][0]).days
    period, every = (
        ("day", "1d") if span_days < 120 else ("week", "1w") if span_days < 730 else ("month", "1mo")
    )
    start = pl.col("start_utc")
    totals = (
        days.group_by(start_utc=pl.col("day_utc").cast(pl.Datetime).dt.truncate(every))
        .agg(pl.sum("conjunctions", "close"), pl.min("miss_km"), pl.max("pc"))
        .with_columns(until_utc=start + (start.dt.offset_by(every) - start) * 0.9)
    )
    bars = pl.concat(
        totals.with_columns(height=pl.col(column), band=pl.lit(band))
        for band, column in {"All": "conjunctions", "Within 1 km": "close"}.items()
    )
    return (
        charts.chart(bars)
        .mark_rect()
        .encode(
            x=charts.time_x("start_utc", daily=True, padding=_LONE_BAR_MARGIN_PX * (totals.height == 1)),
            x2="until_utc:T",
            y=charts.y("height", f"Each {period}", zero=True).axis(format=",d", tickMinStep=1, tickCount=3),
            y2=alt.datum(0),
            color=charts.colour("band", {"All": charts.BLUE, "Within 1 km": charts.ORANGE}),
            tooltip=charts.tips("start_utc", "conjunctions", "miss_km", "pc"),
        )
    )


def show_encounter(stored: pl.DataFrame) -> None:
    row = stored.row(0, named=True)
    layout.heading(
        f"{words.named(row, 'primary')} and {words.named(row, 'secondary')}",
        f"Closest at {words.second(row['tca_utc'])}. {passage(row)}",
        row["simulated"],
    )
    layout.figures(
        {
            "Miss": words.distance(row["miss_km"]),
            "Speed": f"{words.distance(row['relative_speed_km_s'])}/s",
            "Chance of collision": words.chance(row["pc"]),
            "Worst case (max Pc)": words.chance(row["max_pc"]),
        }
    )
    if row.get("notice"):
        layout.message(row["notice"])
    sections = {
        "Encounter plane": lambda: encounter_plane.show(row, "Primary", "Secondary"),
        "How the prediction evolved": lambda: show_evolution(row),
    }
    layout.tabs(sections, "tab")
    with st.container(horizontal=True, vertical_alignment="center"):
        for number in filter(None, (row["primary_id"], row["secondary_id"])):
            layout.object_link(number)
        if "encounter_id" in row and not row["unfit_for_2d"]:
            downloads.offer(
                "conjunctions", lambda: stored, [".cdm"], "As a CDM", f"encounter-{row['encounter_id']}"
            )


def passage(row: Row) -> str:
    sides = {
        "radial_km": ("above", "below"),
        "along_track_km": ("ahead", "behind"),
        "cross_track_km": ("left", "right"),
    }
    parts = [f"{words.distance(abs(row[name]))} {pair[row[name] < 0.0]}" for name, pair in sides.items()]
    return f"The second passes {parts[0]}, {parts[1]} and {parts[2]}."


def show_evolution(row: Row) -> None:
    if "encounter_id" in row:
        view, columns = (
            "conjunction_predictions",
            ("mean_age_days", "miss_km", "pc", "tca_utc", "status", "run_id"),
        )
        steps = data.query(
            f"select *, mean_age_days as days from {view} where encounter_id = $id order by days desc",
            id=row["encounter_id"],
        )
        axis_title, advice = (
            "Age of the elements at closest approach (days)",
            "A screening from another day's catalogue would add to it.",
        )
    else:
        view, columns = (
            "conjunction_messages",
            ("created_utc", "miss_km", "pc", "stated_pc", "tca_utc", "originator"),
        )
        steps = data.query(
            load_query("dashboard/messages_of_encounter", cdm_id=row["cdm_id"], tca_utc=row["tca_utc"])
        )
        axis_title, advice = "Days before closest approach", "Later messages join it when they are loaded."
    if steps.height == 1:
        layout.message(f"This encounter has been predicted once. {advice}")
    else:
        line = charts.chart(charts.floor_pc(steps.select("days", "miss_km", "pc"))).mark_line(
            color=charts.BLUE, point={"color": charts.BLUE}
        )
        line = line.encode(tooltip=charts.tips("miss_km", "pc"))
        age = {"reverse": True, "zero": True}
        charts.draw(
            line.encode(x=charts.x("days", "", **age), y=charts.y("miss_km", zero=True)),
            110,
            "Miss of each prediction",
        )
        if not steps["pc"].is_null().all():
            charts.draw(
                line.encode(x=charts.x("days", axis_title, **age), y=charts.pc_y()),
                135,
                "Pc of each prediction",
            )
    tables.show(steps, view, columns, max_lines=4)


page()
