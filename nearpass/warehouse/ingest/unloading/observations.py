"""Taking files out of the stations, the observations and their sessions."""

import polars as pl

from nearpass.warehouse.core.database import Connection, fetch, insert, next_values
from nearpass.warehouse.ingest.unloading.selection import LOADING_ORDER, Leaving
from nearpass.warehouse.stores.observations import insert_stations

_SERIES = [*LOADING_ORDER, "file_session", "released_session"]


def unload_stations(connection: Connection, leaving: Leaving) -> None:
    """Load the remaining descriptions of the touched stations again, in their order."""
    every = "(from station_records union all by name from repeated_stations)"
    connection.execute(
        f"create temporary table touched_stations as select station from {every} where {leaving.touched}"
    )
    touched = "station in (from touched_stations)"
    remaining = fetch(connection, f"from {every} where {touched} and not {leaving.rows} order by record_id")
    for table in ("station_records", "repeated_stations"):
        connection.execute(f"delete from {table} where {touched}")
    connection.execute("drop table touched_stations")
    # Release 0.1 did not name the file, so one run can describe a station twice.
    remaining = remaining.with_columns(turn=pl.int_range(pl.len()).over("station", *LOADING_ORDER))
    loads = remaining.sort(*LOADING_ORDER, "turn", maintain_order=True).group_by(
        *LOADING_ORDER, "turn", "simulated", maintain_order=True
    )
    for (run_id, file_id, _, simulated), rows in loads:
        insert_stations(connection, run_id, rows, simulated, file_id)


def unload_observations(connection: Connection, leaving: Leaving) -> None:
    """Give each observation to the first remaining file that holds it, and form the sessions as those files would."""
    every = "(from observations union all by name from repeated_observations)"
    stations = f"select station from {every} where {leaving.touched}"
    records = fetch(
        connection,
        "select held.* exclude (session_id, first_run_id), held.session_id is not null as was_first, "
        f"stored.session_id, stored.first_run_id from (from {every} where station in ({stations}) "
        f"and not {leaving.rows}) as held join observations as stored using (observation_id)",
    )
    for table in ("observations", "repeated_observations"):
        connection.execute(f"delete from {table} where {leaving.rows}")
    if records.is_empty():
        return
    records = _with_sessions(connection, records)
    changed = (pl.col("is_first") != pl.col("was_first")) | (pl.col("session_id") != pl.col("new_session_id"))
    records = records.filter(changed.any().over("observation_id")).with_columns(session_id="new_session_id")
    connection.register("changed", records.select("observation_id"))
    for table in ("observations", "repeated_observations"):
        connection.execute(f"delete from {table} where observation_id in (from changed)")
    connection.unregister("changed")
    firsts, repeats = records.filter("is_first"), records.filter(~pl.col("is_first"))
    working = ("is_first", "was_first", "new_session_id")
    insert(connection, "observations", firsts.drop(working))
    insert(connection, "repeated_observations", repeats.drop(*working, "session_id", "first_run_id"))


def _with_sessions(connection: Connection, records: pl.DataFrame) -> pl.DataFrame:
    """Each file's record of each observation, with `is_first` and `new_session_id`.

    As on loading, a series (a session of one file) that repeats observations of earlier series continues the lowest of
    their sessions. Any other keeps the number that it has, unless an earlier series has taken it. Release 0.1 recorded
    no series, so its sessions stand.
    """
    records = (
        records.with_columns(released_session=pl.when(pl.col("file_session").is_null()).then("session_id"))
        .sort(*_SERIES, ~pl.col("was_first"), "time_utc", "line")
        .with_columns(series=pl.struct(_SERIES).rle_id())
        .with_columns(
            is_first=pl.col("observation_id").is_first_distinct(),
            first_series=pl.col("series").first().over("observation_id"),
        )
    )
    series = records.group_by("series", maintain_order=True).agg(
        pl.col("released_session", "session_id").first(),
        continued=pl.col("first_series").filter(pl.col("first_series") < pl.col("series")).unique(),
    )
    numbers: list[int] = []
    taken: set[int] = set()
    for _, released, number, continued in series.iter_rows():
        if released is None and continued:
            number = min(numbers[earlier] for earlier in continued)
        elif released is None:
            number = next_values(connection, "session_ids", 1).item() if number in taken else number
            taken.add(number)
        numbers.append(number)
    return records.with_columns(new_session_id=pl.Series(numbers).gather(records["first_series"])).drop(
        "released_session", "series", "first_series"
    )
