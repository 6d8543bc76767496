"""Taking files out of the snapshots, the element sets and the objects."""

import polars as pl

from nearpass.warehouse.core.database import Connection, fetch, insert
from nearpass.warehouse.core.queries import Fragment, load_query
from nearpass.warehouse.ingest.unloading.selection import LOADING_ORDER, Leaving
from nearpass.warehouse.stores.element_sets import DETAILS, count_members, variants
from nearpass.warehouse.stores.objects import rebuild_objects


def unload_catalogue(connection: Connection, leaving: Leaving) -> None:
    """Leave what the remaining files say. A set that none holds stays, with no `known_utc`, for the caller to drop."""
    connection.execute(
        "create temporary table touched_members as "
        f"select snapshot_id, element_set_id, norad_id from snapshot_members where {leaving.touched} union all "
        f"select null, null, norad_id from satcat_entries where {leaving.touched} union all "
        f"select null, null, norad_id from stored_trajectories where file_id is not null and {leaving.touched}"
    )
    if snapshot_ids := connection.execute("select distinct snapshot_id from touched_members").fetchall():
        for table in ("snapshot_members", "element_set_variants", "satcat_entries", "stored_trajectories"):
            connection.execute(f"delete from {table} where {leaving.rows}")
        connection.execute(load_query("holdings/update_known_times"))
        _adopt_variants(connection)
        for (snapshot_id,) in snapshot_ids:
            if snapshot_id is not None:
                count_members(connection, snapshot_id)
        rebuild_objects(connection, "select norad_id from touched_members")
    connection.execute("drop table touched_members")


def _adopt_variants(connection: Connection) -> None:
    """Give each set the details in its first file; in its first with all the digits, if there is one."""
    set_ids = (
        "select element_set_id from element_set_variants semi join touched_members using (element_set_id)"
    )
    details = fetch(connection, load_query("holdings/set_details", set_ids=Fragment(set_ids)))
    if details.is_empty():
        return
    firsts = details.sort("rounded", *LOADING_ORDER).unique("element_set_id", keep="first")
    connection.register("firsts", firsts)
    connection.execute(
        f"update element_sets set {', '.join(f'{name} = firsts.{name}' for name in DETAILS)} from firsts "
        "where element_sets.element_set_id = firsts.element_set_id"
    )
    connection.execute(
        "delete from element_set_variants where element_set_id in (select element_set_id from firsts)"
    )
    connection.unregister("firsts")
    insert(connection, "element_set_variants", variants(details.select(pl.exclude("rounded")), firsts))
