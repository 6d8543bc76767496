"""Removing runs or files with all that they alone hold."""

from collections.abc import Iterator
from contextlib import contextmanager

from nearpass.warehouse.core.database import Connection
from nearpass.warehouse.core.queries import Fragment, load_query
from nearpass.warehouse.ingest.unloading.catalogue import unload_catalogue
from nearpass.warehouse.ingest.unloading.files import follow_parents, hand_over, presume_holders
from nearpass.warehouse.ingest.unloading.observations import unload_observations, unload_stations
from nearpass.warehouse.ingest.unloading.selection import Leaving, table_columns
from nearpass.warehouse.ingest.unloading.uses import guarding_uses, named_ids
from nearpass.warehouse.stores.encounters import forget_screening
from nearpass.warehouse.stores.plans import forget_plan

# These tell of a file itself, and not of its records.
_OF_FILES = ("source_files", "refusals", "repeated_files", "unrecorded_files")


def remove(connection: Connection, leaving: Leaving) -> list[str]:
    """Leave the database as it would be had these runs and files never been, or raise `InUse`.

    Returns the paths of files loaded by release 0.1 that keep rows because they may hold them.
    """
    columns = table_columns(connection)
    connection.execute(load_query("holdings/mark_released_rows"))
    leaving = hand_over(connection, columns, leaving)
    presumed = presume_holders(connection, columns, leaving)
    with guarding_uses(connection, columns, leaving):
        unload_catalogue(connection, leaving)
        unload_stations(connection, leaving)
        unload_observations(connection, leaving)
        connection.execute(
            load_query(
                "holdings/unload_cdms", leaving=Fragment(leaving.rows), touched=Fragment(leaving.touched)
            )
        )
    # Results go only now, so that a refusal comes before any warning of what a plan would lose.
    for run_id in sorted(leaving.run_ids, reverse=True):
        forget_screening(connection, run_id)
        forget_plan(connection, run_id)
    for table, names in columns.items():
        if "file_id" in names:
            connection.execute(f"delete from {table} where {leaving.rows}")
    follow_parents(connection, columns)
    connection.execute(";".join(f"delete from {table} where {leaving.runs}" for table in columns))
    unheld = "select element_set_id from element_sets where known_utc is null"
    if connection.execute(f"{unheld} limit 1").fetchall():
        unused = f"{unheld} except select id from ({named_ids(columns, '_set_id')})"
        connection.execute(f"delete from element_sets where element_set_id in ({unused})")
    return presumed


@contextmanager
def replacing_rows(connection: Connection, file_id: int) -> Iterator[None]:
    """For storing a file again: afterwards it holds the rows that the block stored, and no others."""
    connection.execute(load_query("holdings/mark_released_rows"))
    for table, names in table_columns(connection).items():
        if "file_id" in names and table not in _OF_FILES:
            connection.execute(f"update {table} set file_id = -file_id where file_id = {file_id}")
    yield
    connection.execute(f"delete from unrecorded_files where file_id = {file_id}")
    remove(connection, Leaving(file_ids=(-file_id,), heir_ids=(file_id,)))
