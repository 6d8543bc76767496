"""Listing and deleting runs."""

from collections.abc import Sequence
from datetime import datetime

import polars as pl

from nearpass.astro.errors import NearpassError
from nearpass.warehouse.core import schema
from nearpass.warehouse.core.database import Warehouse
from nearpass.warehouse.ingest.unloading import drop_unused_fitted_sets, unload
from nearpass.warehouse.stores.encounters import forget_screening

LOADING_KINDS = ("ingest", "fetch")


def list_runs(
    warehouse: Warehouse, kinds: Sequence[str] = (), before_utc: datetime | None = None
) -> pl.DataFrame:
    """Runs of some kinds, or of all, that finished before a time; the newest first."""
    runs = warehouse.query("select * exclude (fingerprint) from runs order by run_id desc")
    if unknown := set(kinds) - set(runs["kind"]):
        stored = ", ".join(sorted(set(runs["kind"])))
        raise NearpassError(
            f"No run is of the kind {', '.join(sorted(unknown))}. Stored: {stored or 'none'}."
        )
    if kinds:
        runs = runs.filter(pl.col("kind").is_in(kinds))
    return runs.filter(pl.col("finished_utc") < before_utc) if before_utc else runs


def delete_runs(warehouse: Warehouse, run_ids: Sequence[int]) -> None:
    """Delete runs with all of their rows, or none of them. Refuses one whose data a remaining run used."""
    if missing := set(run_ids) - set(list_runs(warehouse)["run_id"]):
        raise NearpassError(f"There is no run {min(missing)}. `nearpass runs` lists them.")
    with warehouse.writing() as connection:
        marked = connection.execute(
            "select table_name from duckdb_columns() where column_name = 'run_id'"
        ).fetchall()
        # A user's own table in the file may have a `run_id` too.
        ours = sorted(schema.tables().intersection(table for (table,) in marked))
        # The newest first, so that a run goes before those whose data it used.
        for run_id in sorted(set(map(int, run_ids)), reverse=True):
            unload(connection, run_id)
            forget_screening(connection, run_id)
            connection.execute(";".join(f"delete from {table} where run_id = {run_id}" for table in ours))
        drop_unused_fitted_sets(connection)
