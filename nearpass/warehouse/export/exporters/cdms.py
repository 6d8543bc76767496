"""Screened conjunctions, loaded messages and onboard warnings as conjunction data messages."""

import logging
from pathlib import Path

from nearpass.astro.errors import NearpassError
from nearpass.warehouse.export.writing import FileType, Selection

_VIEWS = (
    "conjunctions",
    "conjunction_predictions",
    "conjunction_messages",
    "collision_warnings",
    "warning_history",
)
_MAX_MESSAGES = 50_000

log = logging.getLogger(__name__)


# Every export loads this module, so the writer imports the numerics itself.
def _write(selection: Selection, path: Path) -> None:
    from nearpass.formats.cdm_writer import format_cdm_kvn, format_cdm_xml
    from nearpass.warehouse.export import cdm_messages as cdm_export

    if not 0 < selection.count <= _MAX_MESSAGES:
        raise NearpassError(
            f"{selection.count:,} rows are chosen; a file holds 1 to {_MAX_MESSAGES:,} CDMs. Choose with --where."
        )
    if selection.view == "conjunction_messages":
        messages = cdm_export.from_messages(selection.connection, selection.rows())
    elif selection.view.startswith("conjunction"):
        messages = cdm_export.from_conjunctions(selection.connection, selection.rows())
    else:
        messages = cdm_export.from_warnings(selection.connection, selection.rows())
    if len(messages) > 1:
        log.info("The file holds several CDMs. For a program that reads only one, choose a row with --where.")
    text = (format_cdm_xml if path.suffix.lower() == ".xml" else format_cdm_kvn)(messages)
    path.write_text(text, encoding="ascii", newline="\n")


FILE_TYPES = [FileType(suffix, _write, views=_VIEWS) for suffix in (".cdm", ".kvn", ".xml")]
