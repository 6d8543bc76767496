"""The element sets of any view that has an `element_set_id`, as TLE or OMM."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import polars as pl

from nearpass.astro.errors import NearpassError
from nearpass.formats.omm_writer import format_omm_kvn, format_omm_xml
from nearpass.formats.tle_writer import format_tle
from nearpass.warehouse.core.database import fetch
from nearpass.warehouse.core.queries import load_query
from nearpass.warehouse.export.writing import FileType, Selection


def _write(format_sets: Callable[[pl.DataFrame], str], selection: Selection, path: Path) -> None:
    if "element_set_id" not in selection.relation.columns:
        raise NearpassError(
            f"{selection.view} has no column element_set_id, so it cannot be written as {path.suffix}. Export "
            "catalogue, element_sets or orbit_solutions, with --where to choose."
        )
    selection.connection.register("chosen", selection.relation.project("element_set_id").to_arrow_table())
    element_sets = fetch(selection.connection, load_query("catalogue/exported_element_sets"))
    if element_sets.is_empty():
        raise NearpassError(f"None of the {selection.count:,} rows chosen has an element set to write.")
    path.write_text(format_sets(element_sets), encoding="utf-8", newline="\n")


FILE_TYPES = [
    FileType(".tle", partial(_write, format_tle)),
    FileType(".omm", partial(_write, format_omm_kvn)),
    FileType(".kvn", partial(_write, format_omm_kvn)),
    FileType(".xml", partial(_write, format_omm_xml)),
]
