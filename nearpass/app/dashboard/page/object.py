"""What is known about one object?"""

import streamlit as st

from nearpass.app.dashboard import data, layout, search, tables, words
from nearpass.app.dashboard.data import Row
from nearpass.app.dashboard.objects import events, history, moid_charts
from nearpass.warehouse.core.queries import load_query

_MAX_MATCHES = 200


def page() -> None:
    if not any(map(data.has_rows, ("objects", "stored_trajectories", "cdms"))):
        layout.stop_empty("Object", "There are no objects yet. Load a catalogue:", "nearpass ingest FILE")
    header = st.container()
    with st.container(horizontal=True):
        found = ask_object()
        days = tables.ask_days()
    with header:
        if not found:
            layout.title("Object", "No object has that number or designator, or those letters in its name.")
            return
        number = found["norad_id"]
        facts = data.first_row("select * from objects where norad_id = $id", id=number)
        orbit = data.first_row(
            "select * from element_orbits where element_set_id = $id", id=facts.get("element_set_id")
        )
        name = words.named(found) if found["name"] else f"Object {number}"
        layout.title(name, describe(facts, orbit), orbit.get("simulated", False))
    sections = {
        "Elements and manoeuvres": lambda: history.show(number, days),
        "Sources and error": lambda: show_sources(number, days),
        "MOID points": lambda: moid_charts.show(number),
        "Events": lambda: events.show(number, days),
    }
    if not orbit:
        del sections["Elements and manoeuvres"]
    layout.tabs(sections, "tab")


def show_sources(number: int, days: tables.Days) -> None:
    from nearpass.app.dashboard.objects import sources  # the propagators are slow to load

    sources.show(number, days)


def ask_object() -> Row:
    """The number and name of the object; empty if there is none."""
    text = st.text_input(
        "Search", key="object", bind="query-params", placeholder="Name, number or designator", width=320
    )
    found = search.find(text.strip() or str(data.first_row(load_query("dashboard/first_object"))["norad_id"]))
    rows = {str(row["norad_id"]): row for row in found.head(_MAX_MATCHES).to_dicts()}
    if len(rows) <= 1 or not text.strip():
        return next(iter(rows.values()), {})
    labels = {key: words.named(row) for key, row in rows.items()}
    cut = f", of which the first {_MAX_MATCHES}" if found.height > _MAX_MATCHES else ""
    return rows[tables.choose(f"{found.height:,} matches{cut}", labels, "match", width=420)]


def describe(facts: Row, orbit: Row) -> str:
    kind = " ".join(filter(None, (facts.get("size"), facts.get("object_type")))).replace(
        "unknown", "object of unknown type"
    )
    particulars = {
        "designator": "cospar_id",
        "owner": "owner",
        "launched": "launch_date",
        "decayed": "decay_date",
    }
    parts = [kind, *(f"{word} {facts[name]}" for word, name in particulars.items() if facts.get(name))]
    identity = ", ".join(filter(None, parts))
    identity = identity and f"{words.capital(identity)}. "
    if not orbit:
        return f"{identity}No element set is loaded for it."
    return (
        f"{identity}In {orbit['regime']}, {orbit['perigee_km']:,.0f} by {orbit['apogee_km']:,.0f} km high, inclined "
        f"{orbit['inclination_deg']:.2f}°, once round in {orbit['period_min']:,.1f} minutes, as of "
        f"{words.minute(orbit['epoch_utc'])}."
    )


page()
