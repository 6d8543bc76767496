"""How pages read the warehouse: a connection for each query, and a cache that lasts until the file changes."""

from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

import polars as pl
import streamlit as st

from nearpass.warehouse.database import Warehouse
from nearpass.warehouse.runs import utc_now

Row = dict[str, Any]

_LOCK_WAIT_S = 20.0
_WATCH_EVERY_S = 2.0


def warehouse() -> Warehouse:
    return Warehouse(lock_wait_s=_LOCK_WAIT_S)


def query(sql: str, **parameters: Any) -> pl.DataFrame:
    """The rows of a query, whose `$names` are bound to the parameters."""
    return _cached_query(sql, parameters, _file_state())


def first_row(sql: str, **parameters: Any) -> Row:
    """The first row of a query; empty if there is none."""
    return next(query(sql, **parameters).iter_rows(named=True), {})


def has_rows(table: str) -> bool:
    return warehouse().exists() and bool(first_row(f"select 1 from {table} limit 1"))


def comments(relation: str) -> dict[str, str]:
    """What each column of a view or table means."""
    described = query("select table_name, column_name, comment from duckdb_columns() where not internal")
    return dict(described.filter(table_name=relation).drop("table_name").rows())


def coming_from(start_utc: datetime, end_utc: datetime) -> datetime:
    """The time from which a span's events count as coming: this minute, or its start if it is wholly past."""
    now_utc = utc_now().replace(second=0, microsecond=0)
    return now_utc if start_utc < now_utc < end_utc else start_utc


def follow_file() -> None:
    """Redraw the page when a job has written."""
    st.session_state.drawn_state = st.session_state.seen_state = _file_state()
    with st.container(key="hidden"):
        _watch()


@st.fragment(run_every=_WATCH_EVERY_S)
def _watch() -> None:
    state, before = _file_state(), st.session_state.seen_state
    st.session_state.seen_state = state
    # Waiting for the file to rest keeps the dashboard's reads out of the way of a job that writes many runs.
    if state == before != st.session_state.drawn_state:
        st.rerun()


# Frames are never changed in place, so sessions can share them without the copy that `cache_data` makes.
@st.cache_resource(max_entries=300, ttl=900, show_spinner=False)
def _cached_query(sql: str, parameters: dict[str, Any], state: str) -> pl.DataFrame:  # noqa: ARG001
    return warehouse().query(sql, parameters or None)


def _file_state() -> str:
    # Only `stat`: opening and closing the file would drop the lock that another session's query holds.
    path = warehouse().path
    marks: list[object] = [path]
    for part in (path, Path(f"{path}.wal")):
        with suppress(OSError):
            status = part.stat()
            marks += [status.st_ino, status.st_size, status.st_mtime_ns]
    return str(marks)
