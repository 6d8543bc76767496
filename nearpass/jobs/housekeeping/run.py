"""Listing and deleting runs."""

import logging
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime

import polars as pl

from nearpass.astro.errors import NearpassError
from nearpass.warehouse.core.database import Warehouse
from nearpass.warehouse.ingest.unloading.removal import remove
from nearpass.warehouse.ingest.unloading.selection import Leaving
from nearpass.warehouse.ingest.unloading.uses import InUse

LOADING_KINDS = ("ingest", "fetch")

log = logging.getLogger(__name__)


class _RollBack(Exception):
    """Ends the transaction of a dry run."""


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


def delete_runs(warehouse: Warehouse, run_ids: Sequence[int], dry_run: bool = False) -> None:
    """Delete runs with all that they alone hold, or none of them. Refuses one whose data a remaining run used.

    A dry run does the same, with the same refusals, and then rolls it back.
    """
    if missing := set(run_ids) - set(list_runs(warehouse)["run_id"]):
        raise NearpassError(f"There is no run {min(missing)}. `nearpass runs` lists them.")
    with suppress(_RollBack), warehouse.writing() as connection:
        if paths := remove(connection, Leaving(tuple(sorted(set(map(int, run_ids)))))):
            log.warning(
                "Release 0.1 did not record which earlier rows these files hold too, so rows stay with them: %s. "
                "Load them again, and the rows that they do not hold will go.",
                ", ".join(paths),
            )
        if dry_run:
            raise _RollBack


def delete_unused_runs(warehouse: Warehouse, run_ids: Sequence[int], dry_run: bool = False) -> list[int]:
    """Delete those of the runs that no remaining run used, and return their numbers."""
    unused = sorted(set(run_ids))
    while unused:
        try:
            delete_runs(warehouse, unused, dry_run)
            break
        except InUse as refusal:
            log.info("Spared: %s", refusal.uses)
            unused = [run_id for run_id in unused if run_id not in refusal.run_ids]
    return unused
