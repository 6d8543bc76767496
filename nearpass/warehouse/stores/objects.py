"""The `objects` table: the newest of what snapshots, SATCATs and ephemerides say about each object."""

from datetime import datetime
from typing import Any

import polars as pl

from nearpass.formats.schemas import typed_columns
from nearpass.warehouse.core.database import Connection, insert
from nearpass.warehouse.core.queries import Fragment, load_query

SATCAT_FIELDS: dict[str, Any] = {
    "object_type": pl.String,
    "owner": pl.String,
    "size": pl.String,
    "rcs_m2": pl.Float64,
    "ops_status": pl.String,
    "launch_date": pl.Date,
    "decay_date": pl.Date,
}

_STORED_FACTS = "select *, 0 as precedence from objects semi join incoming using (norad_id)"
_LOADING_ORDER = "(run_id::bigint << 24) + coalesce(file_id, 0)"


def note_element_sets(connection: Connection, members: pl.DataFrame) -> None:
    """Take names and newest element sets from the new members of a snapshot."""
    columns = ("norad_id", "name", "cospar_id", "element_set_id", "epoch_utc", "known_utc")
    connection.register("incoming", members.select(columns))
    _merge(connection, _STORED_FACTS, _element_set_facts("incoming", "1"))
    connection.unregister("incoming")


def note_ephemerides(connection: Connection, trajectories: pl.DataFrame) -> None:
    """Take from new ephemerides the names of objects that no catalogue names."""
    connection.register("incoming", trajectories.select("norad_id", "name", "file_id").drop_nulls())
    _merge(connection, _STORED_FACTS, _ephemeris_facts("incoming", "file_id"))
    connection.unregister("incoming")


def store_satcat(
    connection: Connection,
    entries: pl.DataFrame,
    as_of_utc: datetime,
    run_id: int,
    file_id: int | None = None,
) -> None:
    """Store the entries of one SATCAT; of two for one object, the later row."""
    types = {"norad_id": pl.Int32, "name": pl.String, "cospar_id": pl.String, **SATCAT_FIELDS}
    entries = entries.unique("norad_id", keep="last", maintain_order=True).select(
        *typed_columns(entries, types),
        as_of_utc=pl.lit(as_of_utc, pl.Datetime("us")),
        run_id=run_id,
        file_id=pl.lit(file_id, pl.Int32),
    )
    insert(connection, "satcat_entries", entries)
    connection.register("incoming", entries.fill_nan(None))
    _merge(connection, _STORED_FACTS, _satcat_facts("incoming", "1"))
    connection.unregister("incoming")


def rebuild_objects(connection: Connection, norad_ids: str) -> None:
    """Rebuild the rows of the objects that a query names from everything stored, as is needed after a deletion."""
    chosen = f"where norad_id in ({norad_ids})"
    epochs = "(select element_set_id, epoch_utc from element_sets)"
    connection.execute(f"delete from objects {chosen}")
    _merge(
        connection,
        _element_set_facts(f"snapshot_members join {epochs} using (element_set_id) {chosen}", _LOADING_ORDER),
        _satcat_facts(f"satcat_entries {chosen}", _LOADING_ORDER),
        _ephemeris_facts(
            f"stored_trajectories {chosen} and file_id is not null and name is not null", _LOADING_ORDER
        ),
    )


def _element_set_facts(members: str, precedence: str) -> str:
    return load_query(
        "objects/facts_from_element_sets", members=Fragment(members), precedence=Fragment(precedence)
    )


def _satcat_facts(entries: str, precedence: str) -> str:
    return load_query("objects/facts_from_satcat", entries=Fragment(entries), precedence=Fragment(precedence))


def _ephemeris_facts(trajectories: str, precedence: str) -> str:
    return load_query(
        "objects/facts_from_ephemerides", trajectories=Fragment(trajectories), precedence=Fragment(precedence)
    )


def _merge(connection: Connection, *facts: str) -> None:
    """Replace the row of each object that these queries name with its newest facts."""
    newest = load_query("objects/newest_facts", facts=Fragment(f"({' union all by name '.join(facts)})"))
    connection.execute(f"create temporary table merged as {newest}")
    connection.execute("delete from objects where norad_id in (select norad_id from merged)")
    connection.execute("insert into objects by name from merged order by norad_id")
    connection.execute("drop table merged")
