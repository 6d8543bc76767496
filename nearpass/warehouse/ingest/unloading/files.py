"""Passing the rows of a deleted file to another file that holds them, or may."""

from collections.abc import Mapping
from dataclasses import replace

from nearpass.warehouse.core.database import Connection
from nearpass.warehouse.core.queries import Fragment, fill, load_query
from nearpass.warehouse.ingest.unloading.selection import Leaving

Columns = Mapping[str, set[str]]

# Tables such as `cdm_objects` and `trajectory_states` hold the parts of a row, and have no `file_id` of their own.
_PARENTS = {"cdm": "cdms", "trajectory": "stored_trajectories"}
# A table, its key, and the table of its rows' further holders.
_REPEATS = {
    "observations": ("observation_id", "repeated_observations"),
    "station_records": ("record_id", "repeated_stations"),
    "cdms": ("cdm_id", "repeated_cdms"),
}


def hand_over(connection: Connection, columns: Columns, leaving: Leaving) -> Leaving:
    """Give the rows of each leaving file to the first remaining file that has the same content."""
    heirs = connection.execute(
        f"select distinct on (original_file_id) original_file_id, run_id, file_id, path from repeated_files "
        f"where not {leaving.rows} and original_file_id in (select file_id from source_files where {leaving.rows}) "
        "order by original_file_id, run_id, file_id"
    ).fetchall()
    if not heirs:
        return leaving
    connection.execute(
        fill(
            "create temporary table heirs as select unnest($old) as old_id, unnest($runs) as run_id, "
            "unnest($files) as file_id, unnest($paths) as path",
            **dict(zip(("old", "runs", "files", "paths"), zip(*heirs, strict=True), strict=True)),
        )
    )
    connection.execute("delete from repeated_files where file_id in (select file_id from heirs)")
    connection.execute(
        "update repeated_files set original_file_id = heirs.file_id from heirs where original_file_id = old_id"
    )
    # Where release 0.1 left it open which of a run's files holds a row, the heir of any of them takes it.
    for table in ("station_records", "satcat_entries"):
        connection.execute(
            f"update {table} as t set file_id = old_id from heirs join unrecorded_files as u on u.file_id = old_id "
            f"where t.file_id is null and t.run_id = u.run_id and u.table_name = '{table}'"
        )
    for table, names in columns.items():
        if "file_id" in names and table != "repeated_files":
            paths = "".join(f", {name} = heirs.path" for name in names & {"path", "file"})
            connection.execute(
                f"update {table} as t set run_id = heirs.run_id, file_id = heirs.file_id{paths} "
                "from heirs where t.file_id = old_id"
            )
    connection.execute("drop table heirs")
    return replace(leaving, heir_ids=tuple(file_id for _, _, file_id, _ in heirs))


def follow_parents(connection: Connection, columns: Columns) -> None:
    """Move the parts of messages and trajectories to the run that now holds them, or delete them with the whole."""
    for subject, parent in _PARENTS.items():
        key = f"{subject}_id"
        for table in (name for name in columns if name.startswith(f"{subject}_") and key in columns[name]):
            connection.execute(f"delete from {table} where {key} not in (select {key} from {parent})")
            connection.execute(
                f"update {table} as t set run_id = p.run_id from {parent} as p "
                f"where t.{key} = p.{key} and t.run_id != p.run_id"
            )


def presume_holders(connection: Connection, columns: Columns, leaving: Leaving) -> list[str]:
    """Record each leaving row as held by the next file that release 0.1 loaded with repeats it did not name.

    Returns the paths of the files that got rows.
    """
    staying = f"(select file_id, table_name from unrecorded_files where not {leaving.rows})"
    tables = {table for (table,) in connection.execute(f"select table_name from {staying}").fetchall()}
    paths: set[str] = set()
    for table in sorted(tables & _REPEATS.keys()):
        key, repeats = _REPEATS[table]
        rows = Fragment(f"(select {key} as id, run_id, file_id from {table} where {leaving.rows})")
        presumed = load_query(
            "holdings/presumed_rows", rows=rows, table_name=table, staying=Fragment(staying)
        )
        copied = ", ".join(f"t.{name}" for name in columns[repeats] - {"run_id", "file_id", "file_session"})
        # A file can only have repeated the description of a station that held when it was loaded.
        current = (
            "not exists (from station_records as later where later.station = t.station and "
            "later.record_id > t.record_id and (later.run_id, coalesce(later.file_id, 0)) < (p.run_id, p.file_id))"
        )
        added = connection.execute(
            f"insert into {repeats} by name select p.run_id, p.file_id, {copied} "
            f"from {table} as t join ({presumed}) as p on p.id = t.{key} "
            f"where {current if table == 'station_records' else 'true'} returning file_id"
        ).fetchall()
        named = fill(
            "select path from source_files where file_id in $ids::integer[]", ids=[n for (n,) in set(added)]
        )
        paths.update(path for (path,) in connection.execute(named).fetchall())
    return sorted(paths)
