"""Stored ephemerides and predictions as OEMs."""

from pathlib import Path

from nearpass.warehouse.export.writing import FileType, Selection


# Every export loads this module, so the writer imports the numerics itself.
def _write(selection: Selection, path: Path) -> None:
    from nearpass.warehouse.export.oem_files import stored_segments, write_oems

    connection, rows = selection.connection, selection.rows()
    norad_ids = rows["norad_id"].unique().sort().to_list()
    write_oems(
        connection, path, norad_ids, lambda one: stored_segments(connection, rows.filter(norad_id=one))
    )


FILE_TYPES = [FileType(suffix, _write, views=("trajectories",)) for suffix in (".oem", ".zip")]
