"""The pointing track that flies a plan, as `nearpass export pointing` writes it."""

from functools import partial

import polars as pl
import streamlit as st

from nearpass.app.dashboard import data, layout, words
from nearpass.app.dashboard.data import Row
from nearpass.astro.errors import NearpassError
from nearpass.warehouse.core.queries import fill
from nearpass.warehouse.core.runs import BASELINE
from nearpass.warehouse.export.writing import NOT_REJECTED, pointing_file

_IN_SPAN = "observer_id = $observer_id and end_utc >= $start_utc and start_utc <= $end_utc"


def offer(plan: Row) -> None:
    is_flown = plan["is_current"] and plan["scenario"] == BASELINE
    why_not = None if is_flown else "Only a current plan of the baseline is flown."
    if st.button("Hand-over", icon=":material/satellite_alt:", disabled=not is_flown, help=why_not):
        st.dialog("Hand-over")(_files)(plan)


def _files(plan: Row) -> None:
    accepted = st.checkbox("Accepted exposures only")
    # One camera flies one track, so it includes what remains of other plans in this span.
    where = fill(_IN_SPAN, **plan)
    chosen = "verdict = 'accepted'" if accepted else NOT_REJECTED
    count = data.query(f"select count(*) from observation_plan where {where} and {chosen}").item()
    if not count:
        layout.message(f"No exposure in this plan's span is {'accepted' if accepted else 'left to fly'}.")
        return
    try:
        with st.spinner("Working out the track"):
            table = data.compute(pointing_file, ".csv", where, accepted)
    except NearpassError as error:
        layout.message(str(error), "error")
        return
    layout.aside(
        f"The pointing track of {words.named(plan, 'observer')} through {words.count(count, 'exposure')} in this "
        "plan's span, with rates and slews. Rejected exposures are left out; the page's filters do not apply."
    )
    noticed = pl.read_csv(table, columns=["run_id", "rank", "notice"], infer_schema=False).drop_nulls()
    for run_id, rank, notice in noticed.unique(maintain_order=True).iter_rows():
        layout.message(f"On the way to rank {rank} of run {run_id}, {notice}.", "warning")
    stem = f"pointing-{plan['observer_id']}-{plan['start_utc']:%Y%m%dT%H%M}{'-accepted' * accepted}"
    message = partial(pointing_file, data.warehouse(), ".aem", where, accepted)
    st.download_button(f"`{stem}.csv`", table, f"{stem}.csv", on_click="ignore", icon=":material/download:")
    st.download_button(f"`{stem}.aem`", message, f"{stem}.aem", on_click="ignore", icon=":material/download:")
