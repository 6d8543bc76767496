"""A plan as a whole: the pictures to expect, what it changed, and how its chances held."""

import streamlit as st

from nearpass.app.dashboard import data, layout, tables, words
from nearpass.app.dashboard.data import Row

_CHANGES = ("change", "target_id", "target_name", "best_utc", "earlier_best_utc")
_BANDS = ("min_probability", "max_probability", "exposures", "captures", "stated_share", "captured_share")


def answer(plan: Row, totals: Row) -> str:
    scheduled = (
        f"{words.capital(words.named(plan, 'observer'))} can take {words.count(totals['exposures'], 'exposure')}, "
        f"chosen from {words.count(totals['opportunities'], 'opportunity', 'opportunities')}, between "
        f"{plan['start_utc']:%Y-%m-%d %H:%M} and {words.minute(plan['end_utc'])}."
    )
    sentences, expected = [], totals["expected_pictures"]
    if not plan["is_current"]:
        sentences.append("A later plan has replaced this one.")
    elif totals["exposures"]:
        if replaced := totals["exposures"] - plan["current_exposures"]:
            sentences.append(f"Other plans have replaced {replaced:,} of them, which the download omits.")
        sentences.append(
            "How many pictures to expect is unknown."
            if expected is None
            else f"Expect {expected:,.1f} pictures."
        )
    elif totals["opportunities"] and plan["rank_by"] == "expected":
        sentences.append("Those with little chance are left out. The list “All opportunities” has them.")
    if totals["compared"]:
        sentences.append(
            f"Since the last plan: {totals['added']:,} new, {totals['moved']:,} moved, {totals['gone']:,} gone."
        )
    if totals["judged"]:
        sentences.append(f"Verified: {totals['captures']:,} of {totals['judged']:,} captured.")
    return f"{scheduled}\n{' '.join(sentences)}"


def show_history(plan: Row, totals: Row) -> None:
    left, right = st.columns([11, 9], gap="medium")
    with left:
        if totals["compared"]:
            _show_changes(plan)
    with right:
        if totals["judged"]:
            _show_outcomes(plan, totals)


def _show_changes(plan: Row) -> None:
    rows = data.query(
        "from plan_changes where run_id = $run and observer_id = $observer and change != 'kept' "
        "order by change, coalesce(best_utc, earlier_best_utc)",
        run=plan["run_id"],
        observer=plan["observer_id"],
    )
    layout.heading("Since the last plan", "Moved is the same target, over a minute earlier or later.")
    if rows.is_empty():
        layout.message("No exposure is new, moved or gone.")
    else:
        tables.show(rows.head(tables.MAX_ROWS), "plan_changes", _CHANGES)
        tables.say_if_cut(rows.head(tables.MAX_ROWS), rows.height, "The view `plan_changes` has them all.")


def _show_outcomes(plan: Row, totals: Row) -> None:
    expected = totals["expected_captures"]
    stated = "no chance was stated" if expected is None else f"{expected:,.1f} were expected to"
    layout.heading(
        "How the chances held",
        f"Later orbits judge {totals['judged']:,} of {words.count(totals['exposures'], 'exposure')}. "
        f"Of those, {totals['captures']:,} had their target; {stated}.",
    )
    bands = data.query("from capture_calibration where run_id = $run", run=plan["run_id"])
    if bands.height:
        tables.show(bands, "capture_calibration", _BANDS)
        layout.aside("The bands count all observers of the run. Later orbits have errors of their own.")
