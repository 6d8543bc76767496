"""What is stored, how fresh is it, and what is coming?"""

import json
from datetime import datetime, timedelta

import altair as alt
import numpy as np
import polars as pl
import streamlit as st

from nearpass.app.dashboard import charts, data, layout, tables, words
from nearpass.clock import utc_now
from nearpass.warehouse.core.queries import load_query

_STALE = timedelta(days=3)
_TOP = 6
_AGES = {
    "under 12 h": 0.5,
    "12–24 h": 1,
    "1–2 days": 2,
    "2–4 days": 4,
    "4–7 days": 7,
    "7–30 days": 30,
    "older": np.inf,
}


def page() -> None:
    if not data.has_rows("runs"):
        layout.stop_empty(
            "Overview",
            "Nothing is stored yet. Load a catalogue:",
            "nearpass ingest FILE",
            "nearpass fetch celestrak",
        )
    newest = data.first_row("select * from snapshots order by snapshot_utc desc limit 1")
    layout.title("Overview", freshness(newest), newest.get("simulated", False))
    show_totals()
    sections = (show_opportunities, show_conjunctions, show_runs, show_ages if newest else show_no_catalogue)
    for section, cell in zip(
        sections, [*st.columns(2, gap="medium"), *st.columns(2, gap="medium")], strict=True
    ):
        with cell:
            section()
    show_refusals()


def freshness(newest: data.Row) -> str:
    if not newest:
        return f"{data.warehouse().path.name} holds no catalogue."
    age = utc_now() - newest["snapshot_utc"]
    return (
        f"The newest catalogue in {data.warehouse().path.name} is of {words.minute(newest['snapshot_utc'])}, "
        f"{words.span(age)} {'ago' if age > timedelta(0) else 'from now'}, with "
        f"{words.count(newest['objects'], 'object')}."
        + (" That is too old for predictions about today." if age > _STALE else "")
    )


def show_totals() -> None:
    totals = data.first_row(load_query("dashboard/totals"))
    layout.figures({name: f"{total:,}" for name, total in totals.items()})


def reference(span: data.Row, what: str) -> tuple[datetime, str]:
    """From when events count as coming, and a sentence that says so."""
    if span["start_utc"] <= (now_utc := this_minute()) < span["end_utc"]:
        return now_utc, f"From now, {words.minute(now_utc)}."
    from_utc = span["start_utc"]
    if from_utc > now_utc:
        return from_utc, f"From {words.minute(from_utc)}, the start of the next {what}."
    past = words.span(now_utc - span["end_utc"])
    return from_utc, f"From {words.minute(from_utc)}, the start of the latest {what}. It ended {past} ago."


def show_opportunities() -> None:
    title = "Best coming opportunities"
    span = data.first_row(
        "select start_utc, end_utc from plans where is_current order by least(end_utc, $now) desc, start_utc limit 1",
        now=this_minute(),
    )
    if not span:
        layout.heading(title)
        layout.how_to_fill("Nothing is planned yet.", "nearpass plan --observer NUMBER")
        return
    from_utc, sentence = reference(span, "plan")
    rows = data.query(
        f"""
        select * from observation_plan where best_utc >= $start and verdict is distinct from 'rejected'
        order by round(score, 9) desc, rank limit {_TOP}
        """,
        start=from_utc,
    )
    section(title, sentence, rows, "plan")
    if rows.height:
        columns = ("observer_id", "target_id", "target_name", "best_utc", "score", "range_km")
        tables.show(rows, "observation_plan", columns)


def show_conjunctions() -> None:
    title = "Riskiest coming conjunctions"
    span = data.first_row(
        "select start_utc, end_utc from screenings order by least(end_utc, $now) desc, start_utc limit 1",
        now=this_minute(),
    )
    if not span:
        layout.heading(title)
        layout.how_to_fill("Nothing is screened yet.", "nearpass screen")
        return
    from_utc, sentence = reference(span, "screening")
    rows = data.query(
        f"""
        select primary_id, primary_name, secondary_id, secondary_name, tca_utc, miss_km, pc, simulated
        from conjunctions where tca_utc >= $start and kind != 'co-located'
        order by pc desc nulls last, miss_km limit {_TOP}
        """,
        start=from_utc,
    )
    section(title, sentence, rows, "conjunctions", {"from": f"{from_utc:%Y-%m-%d}"})
    if rows.height:
        tables.show(
            tables.with_pair(rows), "conjunctions", ("pc", "miss_km", "tca_utc", "primary", "secondary")
        )


def this_minute() -> datetime:
    return utc_now().replace(second=0, microsecond=0)


def section(
    title: str, sentence: str, rows: pl.DataFrame, page: str, filters: dict[str, str] | None = None
) -> None:
    with layout.bar():
        layout.heading(title, sentence, rows["simulated"].any())
        st.page_link(
            f"page/{page}.py", label="See all", icon=":material/arrow_forward:", query_params=filters
        )
    if rows.is_empty():
        layout.message("None are left in that span.")


def show_runs() -> None:
    layout.heading("Recent runs", "The newest first. A job that finishes appears here by itself.")
    runs = data.query(
        "select run_id, kind, finished_utc, elapsed_s, counts, simulated from runs order by run_id desc limit 50"
    )
    runs = runs.with_columns(result=pl.Series([describe(counts) for counts in runs["counts"]]))
    tables.show(runs, "runs", ("run_id", "kind", "finished_utc", "elapsed_s", "result"), max_lines=_TOP)


def describe(counts_json: str) -> str:
    counts = {name: value for name, value in json.loads(counts_json).items() if type(value) is int}
    return ", ".join(
        f"{name.replace('_', ' ')}: {value:,}"
        for name, value in counts.items()
        if value and not name.endswith("_id")
    )


def show_ages() -> None:
    layout.heading(
        "Age of the elements", "Each object's newest element set, at the time of the newest catalogue."
    )
    ages = data.query(
        """
        select epoch((select max(snapshot_utc) from snapshots) - epoch_utc) / 86400 as days
        from objects where epoch_utc is not null
        """
    )
    counts = np.histogram(ages["days"], [-np.inf, *_AGES.values()])[0]
    base = charts.chart(pl.DataFrame({"age": list(_AGES), "objects": counts})).encode(
        x=alt.X("age:N", sort=None, title=None, axis=alt.Axis(labelAngle=0)), y=charts.y("objects", zero=True)
    )
    numbers = base.mark_text(dy=-7, color=charts.GREY).encode(text=alt.Text("objects:Q", format=",d"))
    charts.draw(base.mark_bar(color=charts.BLUE) + numbers, 215, "Objects by the age of their elements")


def show_no_catalogue() -> None:
    layout.heading("Age of the elements")
    layout.how_to_fill("No catalogue is loaded.", "nearpass ingest FILE")


def show_refusals() -> None:
    total = data.first_row("select count(*) as total from refused_records")["total"]
    layout.heading(
        "Refused records",
        "What the files held that could not be loaded." if total else "None: every record was loaded.",
    )
    if total:
        rows = data.query(
            f"select * from refused_records order by run_id desc, file, line limit {tables.MAX_ROWS}"
        )
        tables.show(rows, "refused_records", ("reason", "line", "text", "file", "loaded_utc"))
        tables.say_if_cut(rows, total, "The view refused_records has them all.")


page()
