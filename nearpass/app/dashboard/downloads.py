"""Files for the browser, made by the writers of `nearpass export` when a button is pressed."""

import tempfile
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import polars as pl
import streamlit as st

from nearpass.app.dashboard import data
from nearpass.warehouse.core.plugins import gather
from nearpass.warehouse.export import exporters
from nearpass.warehouse.export.writing import Selection

TABLE_FILES = (".csv", ".xlsx", ".parquet", ".json")


def offer(
    view: str,
    rows: Callable[[], pl.DataFrame],
    suffixes: Sequence[str] = TABLE_FILES,
    label: str = "Download",
    stem: str = "",
) -> None:
    """A menu of files that hold rows of a view. `rows` runs later, outside the page."""
    with st.popover(label, icon=":material/download:"):
        for suffix in suffixes:
            name = f"{stem or view}{suffix}"
            make = partial(file_content, view, rows, suffix)
            st.download_button(f"`{name}`", make, name, on_click="ignore", type="tertiary")


def file_content(view: str, rows: Callable[[], pl.DataFrame], suffix: str) -> bytes:
    fitting = [
        k for k in gather(exporters, "FILE_TYPES") if k.suffix == suffix and view in (k.views or [view])
    ]
    frame = rows()
    with data.warehouse().reading() as connection, tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"rows{suffix}")
        relation = connection.from_arrow(frame.to_arrow())
        selection = Selection(connection, view, "the dashboard's filters hold", relation, frame.height)
        max(fitting, key=lambda kind: bool(kind.views)).write(selection, path)
        return path.read_bytes()
