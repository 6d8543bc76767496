"""Taking the files of an ingest or fetch run out of the catalogue again."""

from nearpass.astro.errors import NearpassError
from nearpass.warehouse.core.database import Connection
from nearpass.warehouse.core.queries import fill, load_query
from nearpass.warehouse.stores.element_sets import count_members
from nearpass.warehouse.stores.objects import rebuild_objects


def unload(connection: Connection, run_id: int) -> None:
    """Leave snapshots, element sets and objects as they would be had the run never loaded its files.

    Call it within the transaction that deletes any run, before the rows with its `run_id` go. It refuses if
    a later run used the run's observations, or an element set that only its files hold.
    """
    run_id = int(run_id)
    sessions = fill("select session_id from observations where run_id = $run_id", run_id=run_id)
    _refuse_if_used(connection, run_id, "sessions", _uses(connection, "session_id"), sessions)
    snapshot_ids = connection.execute(
        fill("select distinct snapshot_id from snapshot_members where run_id = $run_id", run_id=run_id)
    ).fetchall()
    [(entries,)] = connection.execute(
        fill("delete from satcat_entries where run_id = $run_id", run_id=run_id)
    ).fetchall()
    if snapshot_ids:
        _remove_members(connection, run_id)
    for (snapshot_id,) in snapshot_ids:
        count_members(connection, snapshot_id)
    if snapshot_ids or entries:
        rebuild_objects(connection)


def drop_unused_fitted_sets(connection: Connection) -> None:
    """Element sets that were fitted to orbit solutions, and that no remaining row names."""
    fitted = "select element_set_id from element_sets where known_utc is null"
    if connection.execute(f"{fitted} limit 1").fetchall():
        unused = f"{fitted} except select id from ({_uses(connection, '_set_id')})"
        connection.execute(f"delete from element_sets where element_set_id in ({unused})")


def _remove_members(connection: Connection, run_id: int) -> None:
    known = load_query("catalogue/known_without_run", run_id=run_id)
    connection.execute(f"create temporary table held as {known}")
    orphans = "select element_set_id from held where known_utc is null"
    uses = _uses(connection, "_set_id")
    _refuse_if_used(connection, run_id, "element sets", uses, orphans)
    connection.execute(fill("delete from snapshot_members where run_id = $run_id", run_id=run_id))
    # An earlier run can name an orphan, as when a fitted set was exported and loaded again. That one stays.
    connection.execute(
        f"delete from element_sets where element_set_id in ({orphans} except select id from ({uses}))"
    )
    connection.execute(
        "update element_sets set known_utc = held.known_utc from held "
        "where element_sets.element_set_id = held.element_set_id "
        "and element_sets.known_utc is distinct from held.known_utc"
    )
    connection.execute("drop table held")


def _refuse_if_used(connection: Connection, run_id: int, what: str, uses: str, ids: str) -> None:
    dependents = connection.execute(
        f"select distinct run_id, kind from ({uses}) join runs using (run_id) "
        f"where run_id > {run_id} and id in ({ids}) order by run_id"
    ).fetchall()
    if dependents:
        listed = ", ".join(f"{number} ({kind})" for number, kind in dependents)
        raise NearpassError(f"Other runs used the {what} of run {run_id}: {listed}. Delete those first.")


def _uses(connection: Connection, ending: str) -> str:
    """A query for `run_id` and `id` from every column of a result table whose name has that ending."""
    columns = connection.execute(load_query("schema/referring_columns", suffix=ending)).fetchall()
    return " union all ".join(f'select run_id, "{column}" as id from "{table}"' for table, column in columns)
