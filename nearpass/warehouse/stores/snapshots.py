"""Snapshots by number and time, and the default start that follows from them."""

from __future__ import annotations

import logging
import math
from datetime import datetime, timedelta

from nearpass.astro.constants import DAY_S
from nearpass.astro.errors import NearpassError
from nearpass.clock import as_utc, utc_now
from nearpass.warehouse.core.database import Connection, Warehouse, fetch
from nearpass.warehouse.core.queries import fill

MAX_AGE_DAYS = 30.0
NO_ELEMENT_SETS = "There are no element sets. Load some with `nearpass ingest FILE` or `nearpass fetch`."
# A default start of now must keep this share of the objects that are usable at the snapshot's own time.
_FRESH_SHARE = 0.9

log = logging.getLogger(__name__)


def resolve_start(
    warehouse: Warehouse,
    start_utc: datetime | None,
    max_age_days: float = MAX_AGE_DAYS,
    snapshot_id: int | None = None,
) -> datetime:
    """The given start; else this minute; else, if the catalogue is too old for that, its snapshot's time."""
    if start_utc is not None:
        return as_utc(start_utc)
    check_max_age(max_age_days)
    now_utc = utc_now().replace(second=0, microsecond=0)
    with warehouse.reading() as connection:
        if snapshot_id is None and (ephemeris_utc := _start_of_ephemerides(connection, now_utc)):
            return ephemeris_utc
        snapshot_utc = snapshot_time(connection, snapshot_id)
        source = "objects" if snapshot_id is None else f"element_sets where {in_snapshot(snapshot_id)}"
        epochs = fetch(connection, f"select max(epoch_utc) from {source} group by norad_id").to_series()
    usable_now, usable_then = (
        int(((epochs - time).dt.total_seconds().abs() <= max_age_days * DAY_S).sum())
        for time in (now_utc, snapshot_utc)
    )
    if usable_now >= max(_FRESH_SHARE * usable_then, 1):
        return now_utc
    log.info(
        "The catalogue is %.0f days from now, so the start is its own time, %s. --start sets another.",
        abs(now_utc - snapshot_utc) / timedelta(days=1),
        snapshot_utc.isoformat(" ", "seconds"),
    )
    return snapshot_utc


def in_snapshot(snapshot_id: int) -> str:
    members = "select element_set_id from snapshot_members where snapshot_id = $id"
    return fill(f"element_set_id in ({members})", id=snapshot_id)


def _start_of_ephemerides(connection: Connection, now_utc: datetime) -> datetime | None:
    """The default start where there are ephemerides but no snapshot: now, or else the start of the newest."""
    spans = connection.execute(
        "select start_utc, end_utc from stored_trajectories where not exists (from snapshots)"
    ).fetchall()
    return now_utc if any(start <= now_utc < end for start, end in spans) else max(spans, default=[None])[0]


def snapshot_time(connection: Connection, snapshot_id: int | None) -> datetime:
    """The time of a snapshot, or of the newest."""
    times = dict(connection.execute("select snapshot_id, snapshot_utc from snapshots").fetchall())
    if not times:
        raise NearpassError(NO_ELEMENT_SETS)
    if snapshot_id is not None and snapshot_id not in times:
        raise NearpassError(f"There is no snapshot {snapshot_id}. The table `snapshots` lists them.")
    return max(times.values()) if snapshot_id is None else times[snapshot_id]


def check_max_age(max_age_days: float) -> None:
    if math.isnan(max_age_days) or max_age_days <= 0.0:
        raise NearpassError(f"--max-age-days must be more than 0, not {max_age_days:g}.")
