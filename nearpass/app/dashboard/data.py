"""How pages read the warehouse: a connection for each query, and a cache that lasts until the file changes."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import polars as pl
import streamlit as st

from nearpass.formats.identifiers import catalogue_number
from nearpass.warehouse.core.database import Warehouse
from nearpass.warehouse.core.queries import load_query

Row = dict[str, Any]
Value = TypeVar("Value")

_LOCK_WAIT_S = 20.0
_WATCH_EVERY_S = 2.0


def warehouse() -> Warehouse:
    return Warehouse(lock_wait_s=_LOCK_WAIT_S)


def query(sql: str, **parameters: Any) -> pl.DataFrame:
    """The rows of a query, whose `$names` are bound to the parameters."""
    return read(Warehouse.query, sql, parameters or None)


def read(reader: Callable[..., Value], *arguments: Any) -> Value:
    """What a function gives for the warehouse and the arguments."""
    call = f"{reader.__module__}.{reader.__qualname__}{arguments!r}"
    value: Value = _remembered(call, _file_state(), lambda: reader(warehouse(), *arguments))
    return value


def where(**filters: tuple[str, Any]) -> tuple[str, dict[str, Any]]:
    """A condition and its parameters, from clauses that each use their own `$name`. Empty values do not filter."""
    used = {name: pair for name, pair in filters.items() if pair[1] not in (None, "")}
    condition = " and ".join(f"({clause})" for clause, _ in used.values())
    return condition or "true", {name: value for name, (_, value) in used.items()}


def first_row(sql: str, **parameters: Any) -> Row:
    """The first row of a query; empty if there is none."""
    return next(query(sql, **parameters).iter_rows(named=True), {})


def has_rows(table: str) -> bool:
    return warehouse().exists() and bool(first_row(f"select 1 from {table} limit 1"))


def comments(relation: str) -> dict[str, str]:
    """What each column of a view or table means."""
    described = query("select table_name, column_name, comment from duckdb_columns() where not internal")
    return dict(described.filter(table_name=relation).drop("table_name").rows())


def find_objects(text: str) -> pl.DataFrame:
    """The objects with that number, designator or name, which are `exact`; then those with it in their name."""
    return query(
        load_query(
            "dashboard/find_objects", number=catalogue_number(text), text=" ".join(text.upper().split())
        )
    )


def object_ids(text: str) -> list[int] | None:
    """The numbers that a filter's text stands for; None if it is empty. A number means that object alone."""
    if not text.strip():
        return None
    number = catalogue_number(text)
    return find_objects(text)["norad_id"].to_list() if number is None else [number]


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
def _remembered(call: str, state: str, _compute: Callable[[], Any]) -> Any:  # noqa: ARG001
    return _compute()


def _file_state() -> str:
    # Only `stat`: opening and closing the file would drop the lock that another session's query holds.
    path = warehouse().path
    marks: list[object] = [path]
    for part in (path, Path(f"{path}.wal")):
        with suppress(OSError):
            status = part.stat()
            marks += [status.st_ino, status.st_size, status.st_mtime_ns]
    return str(marks)
