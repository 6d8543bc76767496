"""Any other question, in SQL."""

import time

import polars as pl
import streamlit as st

from nearpass.app.dashboard import data, downloads, layout, tables, words
from nearpass.astro.errors import NearpassError
from nearpass.warehouse.core import sandbox
from nearpass.warehouse.core.examples import examples

_FIRST_QUERY = "select regime, count(*) as objects\nfrom catalogue\ngroup by regime\norder by objects desc"
_LONGEST_IN_ADDRESS = 4000


def page() -> None:
    if not data.has_rows("runs"):
        layout.stop_empty("SQL", "There is nothing to query yet. Load a catalogue:", "nearpass ingest FILE")
    layout.title(
        "SQL",
        f"DuckDB's SQL, read-only and without files or the network. A query may take {sandbox.MAX_SECONDS:g} s and "
        f"{sandbox.MAX_MEMORY_GB} GB, and return {sandbox.MAX_ROWS:,} rows.",
    )
    left, right = st.columns([13, 7], gap="medium")
    with right:
        show_schema()
    with left:
        if (sql := editor()) is not None:
            run(sql)
        show_result()


def editor() -> str | None:
    """The query, if Run was pressed. One in the address is filled in, but never run unasked."""
    st.session_state.setdefault(
        "sql", st.query_params.get("query") or st.session_state.get("last_sql", _FIRST_QUERY)
    )
    queries = {example.question: example.sql for example in examples()}

    def load_example() -> None:
        st.session_state.sql = queries.get(st.session_state.example, st.session_state.sql)

    st.selectbox(
        "Examples", queries, None, key="example", on_change=load_example, placeholder="Start from a question"
    )
    with st.form("query", border=False):
        sql = st.text_area("Query", key="sql", height=230)
        return sql if st.form_submit_button("Run", type="primary", icon=":material/play_arrow:") else None


def run(sql: str) -> None:
    st.session_state.last_sql = sql
    st.query_params.from_dict({**st.query_params, "query": sql if len(sql) <= _LONGEST_IN_ADDRESS else ""})
    began = time.monotonic()
    with st.spinner("Running", show_time=True):
        try:
            st.session_state.answer = sandbox.run_confined(data.released(), sql)
        except NearpassError as error:
            st.session_state.answer = str(error)
        st.session_state.answer_s = time.monotonic() - began


def show_result() -> None:
    answer = st.session_state.get("answer")
    if isinstance(answer, str):
        layout.message(answer, "error", fixed_width=True)
    elif answer:
        rows = answer.rows
        with st.container(horizontal=True, vertical_alignment="center"):
            cut = " The query has more: `nearpass sql --format csv` gives them all." if answer.cut else ""
            layout.aside(f"{words.count(rows.height, 'row')} in {st.session_state.answer_s:.1f} s.{cut}")
            downloads.offer("query", lambda: rows, (".csv", ".parquet", ".json"))
        # The default format would show a probability of 1e-6 as 0, and round a time to the second.
        floats = {
            name: st.column_config.NumberColumn(format="%.8g", width=max(105, 20 + 7 * len(name)))
            for name in rows.select(pl.selectors.float()).columns
        }
        times = {
            name: st.column_config.DatetimeColumn(format="YYYY-MM-DD HH:mm:ss.SSS")
            for name in rows.select(pl.selectors.datetime()).columns
        }
        st.dataframe(
            rows.to_arrow(), column_config=floats | times, hide_index=True, row_height=30, placeholder="null"
        )


def show_schema() -> None:
    relations = data.query(
        """
        select view_name as name, 'view' as kind, comment from duckdb_views() where not internal
        union all select table_name, 'table', comment from duckdb_tables()
        order by name != 'catalogue', kind desc, name
        """
    )
    labels = {name: name if kind == "view" else f"{name} (table)" for name, kind, _ in relations.rows()}
    name = tables.choose("Views and tables", labels, "view")
    columns = data.query(
        "select column_name, lower(data_type), comment from duckdb_columns() where table_name = $name and not internal "
        "order by column_index",
        name=name,
    )
    layout.aside(relations.filter(name=name)["comment"][0] or "")
    with st.container(height=590):
        layout.glossary(columns.rows())


page()
