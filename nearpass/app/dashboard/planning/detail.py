"""The selected row of a plan, and its review."""

import streamlit as st

from nearpass.app.dashboard import data, layout, words
from nearpass.app.dashboard.data import Row
from nearpass.app.dashboard.planning import pass_charts
from nearpass.astro.scoring.mamdani import FuzzySystem
from nearpass.jobs.plan import trace
from nearpass.warehouse.stores import plans

_VERDICTS = {"Accept": "accepted", "Reject": "rejected", "Undo": "undecided"}


def show(row: Row) -> None:
    place = f"Rank {row['rank']}" if row["rank"] else "Not scheduled"
    with layout.bar():
        layout.heading(
            f"{place}: {words.named(row, 'target')}",
            f"{words.distance(row['range_km'])} away, resolving {row['resolution_cm']:,.1f} cm. {_aim(row)} "
            + words.sources(row, "observer", "target"),
        )
        layout.object_link(row["target_id"])
    _review(row)
    sensor = data.read(plans.read_sensor, row["run_id"])
    sections = {
        "Conditions": lambda: pass_charts.conditions(row, data.compute(trace.follow, row, sensor), sensor),
        "Geometry": lambda: pass_charts.geometry(row, data.compute(trace.follow, row, sensor)),
        "Why this score": lambda: _show_score(row, sensor.fuzzy),
    }
    layout.tabs(sections, "tab")


def _show_score(row: Row, system: FuzzySystem) -> None:
    from nearpass.app.dashboard.planning import score_charts  # scikit-fuzzy takes most of a second to load

    score_charts.reasons(row, system)


def _aim(row: Row) -> str:
    inside = row["pointing_error_deg"] <= row["field_of_view_deg"] / 2.0
    return (
        f"Aim ±{row['pointing_error_deg']:.2f}°, "
        f"{'within' if inside else 'so it may miss'} the {row['field_of_view_deg']:g}° frame."
    )


def _review(row: Row) -> None:
    reviewed = row["verdict"] in ("accepted", "rejected")
    key = f"{row['observer_id']}-{row['target_id']}-{row['best_utc']:%Y%m%d%H%M%S}"
    with (
        st.form(f"review-{key}", border=False, enter_to_submit=False, clear_on_submit=True),
        st.container(horizontal=True),
    ):
        note = st.text_input(
            "Note",
            key=f"note-{key}",
            placeholder="Note (optional)",
            max_chars=500,
            label_visibility="collapsed",
        )
        pressed = [
            verdict
            for label, verdict in _VERDICTS.items()
            # Undo keeps its place, so that no button moves under the pointer.
            if st.form_submit_button(label, disabled=label == "Undo" and not reviewed)
        ]
    if pressed:
        plans.review(data.released(), row["observer_id"], row["target_id"], row["best_utc"], pressed[0], note)
        st.rerun()
    if reviewed:
        kept = row["verdict"] == "accepted"
        effect = (
            "Accepted: the next schedule keeps it." if kept else "Rejected: the next schedule leaves it out."
        )
        layout.message(
            f"{effect} Note: {row['note']}" if row["note"] else effect, "good" if kept else "warning"
        )
