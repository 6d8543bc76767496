"""What gives an object's orbit: each source, when it is in force, and its error."""

import tempfile
from dataclasses import replace
from datetime import datetime, time, timedelta
from functools import partial
from pathlib import Path

import altair as alt
import polars as pl
import streamlit as st

from nearpass.app.dashboard import charts, data, downloads, layout, tables, words
from nearpass.astro.errors import NearpassError
from nearpass.clock import utc_now
from nearpass.formats.tle_writer import LARGEST_TLE_NUMBER
from nearpass.jobs.states.request import StatesRequest
from nearpass.jobs.states.run import export_oem, states
from nearpass.warehouse.core.database import Warehouse
from nearpass.warehouse.core.queries import load_query
from nearpass.warehouse.stores.snapshots import MAX_AGE_DAYS

_COLUMNS = ("source", "method", "in_force", "start_utc", "end_utc", "issued_utc", "has_covariance")
_COLOURS = {"elements": charts.BLUE, "prediction": charts.VIOLET, "ephemeris": charts.GREEN}
_SIGMAS = ("sigma_radial_km", "sigma_along_km", "sigma_cross_km")
_SPAN, _MAX_SPAN = timedelta(days=3), timedelta(days=31)
_STEPS = 432
_OEM_STEP_S = 60.0


def show(number: int, days: tables.Days) -> None:
    sources = data.query(load_query("dashboard/object_sources", norad_id=number))
    if sources.is_empty():
        layout.how_to_fill("No element set or ephemeris is loaded for it.", "nearpass ingest FILE")
        return
    start_utc, end_utc = _period(sources, days)
    span_s = (end_utc - start_utc).total_seconds()
    request = StatesRequest(
        objects=[number], start_utc=start_utc, hours=span_s / 3600.0, step_s=span_s / _STEPS
    )
    best, trouble = data.compute(_states, request)
    with layout.bar():
        layout.heading(
            "Sources of its orbit",
            f"“In force” is as a job from {start_utc:%Y-%m-%d %H:%M} to {words.minute(end_utc)} would use them, "
            f"to within {words.span(timedelta(seconds=request.step_s))}. The dates above set another span, of up to "
            f"{_MAX_SPAN.days} days.",
            sources["simulated"].any(),
        )
        if best is not None:
            st.download_button(
                "As an OEM",
                partial(oem_content, replace(request, step_s=_OEM_STEP_S)),
                f"trajectory-{number}.oem",
                help="The sources in force over this span, with covariances.",
                on_click="ignore",
                icon=":material/download:",
            )
    listed = sources.head(tables.MAX_ROWS)
    in_force = [_in_force(best, row) for row in listed.iter_rows(named=True)]
    tables.show(listed.with_columns(in_force=pl.Series(in_force)), "trajectories", _COLUMNS, max_lines=5)
    tables.say_if_cut(listed, sources.height, "These are the newest.")
    if best is None:
        layout.message(f"It has no orbit in that span. {trouble}", "warning")
        _show_element_set(number, None)
        return
    if best.height < request.steps:
        layout.message("It has no orbit for part of that span, and no job can follow it then.", "warning")
    plain = (
        best
        if (best["source"] == "elements").all()
        else data.compute(_states, replace(request, source="elements"))[0]
    )
    _show_errors(best, plain, request)
    _show_element_set(number, None if plain is None else plain["element_set_id"][0])


def oem_content(request: StatesRequest) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        export_oem(data.warehouse(), request, path := Path(folder, "trajectory.oem"))
        return path.read_bytes()


def _period(sources: pl.DataFrame, days: tables.Days) -> tuple[datetime, datetime]:
    """The days given; else three from this hour if a source serves then, or from the start of the newest.

    An ephemeris or prediction that reaches beyond the newest element set counts as newer than it.
    """
    now_utc = utc_now().replace(minute=0, second=0, microsecond=0)
    is_set = pl.col("source") == "elements"
    spans = sources.select(
        start=pl.when(is_set).then("end_utc").otherwise("start_utc"),
        end=pl.when(is_set).then(pl.col("end_utc") + timedelta(days=MAX_AGE_DAYS)).otherwise("end_utc"),
    ).rows()
    tabulated = sources.filter(~is_set, pl.col("end_utc") > max(spans)[0])["start_utc"].to_list()
    start_utc = max(tabulated, default=max(spans)[0])
    if any(start <= now_utc < end for start, end in spans):
        start_utc = now_utc
    end_utc = datetime.combine(days.last, time()) + timedelta(days=1) if days.last else None
    if days.first:
        start_utc = datetime.combine(days.first, time())
    elif end_utc and end_utc <= start_utc:
        start_utc = end_utc - _SPAN
    return start_utc, min(end_utc or start_utc + _SPAN, start_utc + _MAX_SPAN)


def _states(warehouse: Warehouse, request: StatesRequest) -> tuple[pl.DataFrame | None, str]:
    """The states, or why there are none."""
    try:
        found = states(warehouse, request)
    except NearpassError as error:
        return None, str(error)
    return (found if found.height else None), ""


def _in_force(best: pl.DataFrame | None, source: data.Row) -> str:
    if best is None:
        return "no"
    used = pl.col("source") == source["source"]
    if source["element_set_id"] is not None:
        used &= pl.col("element_set_id") == source["element_set_id"]
    stretches = (
        best.with_columns(stretch=used.rle_id())
        .filter(used)
        .group_by("stretch", maintain_order=True)
        .agg(first=pl.min("time_utc"), last=pl.max("time_utc"))
    )
    return (
        ", ".join(f"{first:%m-%d %H:%M} to {last:%m-%d %H:%M}" for _, first, last in stretches.rows()) or "no"
    )


def _show_errors(best: pl.DataFrame, plain: pl.DataFrame | None, request: StatesRequest) -> None:
    parts = [best.with_columns(in_force=True)]
    if plain is not None:
        replaced = plain.join(best.filter(source="elements"), on="time_utc", how="anti")
        parts.append(replaced.with_columns(in_force=False))
    # A line ends where its source does, and at a gap.
    breaks = (pl.col("element_set_id").diff() != 0) | (
        pl.col("time_utc").diff() > timedelta(seconds=1.5 * request.step_s)
    )
    rows = pl.concat(parts).select(
        "time_utc", "source", "in_force", *_SIGMAS, stretch=breaks.fill_null(True).cum_sum()
    )
    layout.heading(
        "Expected error",
        "One sigma, from a source's covariance or stated sigmas, or from the error model."
        + " Dashed: the element set, where another source is in force." * (not rows["in_force"].all()),
    )
    colours = {name: colour for name, colour in _COLOURS.items() if name in rows["source"]}
    for name, cell in zip(_SIGMAS, st.columns(len(_SIGMAS), gap="medium"), strict=True):
        lines = charts.chart(rows).encode(
            x=charts.time_x("time_utc"),
            y=charts.y(name, type="log"),
            color=charts.colour("source", colours),
            detail="stretch:N",
            tooltip=charts.tips("time_utc", "source", name),
        )
        figure = alt.layer(
            lines.mark_line().transform_filter("datum.in_force"),
            lines.mark_line(strokeDash=[4, 3], strokeWidth=1.5).transform_filter("!datum.in_force"),
        )
        with cell:
            charts.draw(figure, 230, f"{name} over time")


def _show_element_set(number: int, element_set_id: int | None) -> None:
    """The published set of that id, or else the newest."""
    chosen = data.query(
        "select element_set_id, epoch_utc from element_sets where norad_id = $id and known_utc is not null "
        "order by element_set_id is not distinct from $chosen desc, epoch_utc desc, element_set_id desc limit 1",
        id=number,
        chosen=element_set_id,
    )
    if chosen.is_empty():
        return
    fits_tle = number <= LARGEST_TLE_NUMBER
    with layout.bar():
        layout.heading(f"Element set of {words.second(chosen['epoch_utc'][0])}")
        suffixes = [".tle"] * fits_tle + [".omm", ".xml"]
        downloads.offer("element_sets", lambda: chosen, suffixes, "Element set", f"elements-{number}")
    st.code(downloads.file_content("element_sets", lambda: chosen, suffixes[0]).decode(), language=None)
