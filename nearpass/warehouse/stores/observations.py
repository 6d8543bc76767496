"""Storing stations and optical observations, split into sessions."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from nearpass.formats.observations.records import POSITION_COLUMNS
from nearpass.formats.schemas import typed_columns
from nearpass.formats.source import ReadOptions
from nearpass.warehouse.core.database import Connection, Warehouse, fetch, insert, next_id, next_values
from nearpass.warehouse.core.queries import fill, load_query
from nearpass.warehouse.core.runs import Run, RunSpec, digest, write_run

STATION_COLUMNS: Mapping[str, Any] = {
    "station": pl.String,
    "name": pl.String,
    "latitude_deg": pl.Float64,
    "longitude_deg": pl.Float64,
    "height_m": pl.Float64,
    "norad_id": pl.Int32,
    "annual_aberration": pl.Boolean,
    "sigma_arcsec": pl.Float64,
    "mpc_code": pl.Boolean,
}
OBSERVATION_COLUMNS: Mapping[str, Any] = {
    "station": pl.String,
    "track": pl.String,
    "label": pl.String,
    "time_utc": pl.Datetime("us"),
    "ra_deg": pl.Float64,
    "dec_deg": pl.Float64,
    "sigma_arcsec": pl.Float64,
    "sigma_time_s": pl.Float64,
    "magnitude": pl.Float64,
    **dict.fromkeys(POSITION_COLUMNS, pl.Float64),
    "annual_aberration": pl.Boolean,
    "file": pl.String,
    "line": pl.Int32,
    "against_stars": pl.Boolean,
}

_SAME_DIRECTION_DEG = 0.01 / 3600.0


def store_sessions(warehouse: Warehouse, stations: pl.DataFrame, observations: pl.DataFrame) -> Run:
    """Store a simulator's stations and observations, marked as simulated.

    The frames hold any of `STATION_COLUMNS` and `OBSERVATION_COLUMNS`. An observation needs `station`,
    `track`, `time_utc`, `ra_deg` and `dec_deg`.
    """
    gap_s = 60.0 * ReadOptions.session_gap_min

    def write(connection: Connection, run_id: int) -> dict[str, int]:
        return {
            **insert_stations(connection, run_id, stations, simulated=True),
            **insert_observations(connection, run_id, observations, simulated=True, gap_s=gap_s),
        }

    spec = RunSpec("observations", {"gap_s": gap_s}, digest(stations, observations), simulated=True)
    return write_run(warehouse, spec, {}, write=write)


def insert_stations(
    connection: Connection, run_id: int, stations: pl.DataFrame, simulated: bool, file_id: int | None = None
) -> dict[str, int]:
    """Store the stations that are new, or have a changed field, and note that this file holds the others too."""
    rows = _complete(stations, STATION_COLUMNS).unique("station", keep="last", maintain_order=True)
    # The view shows false where a station has no setting, but to state it is a change.
    stored = fetch(
        connection,
        "select stations.* replace (setting as annual_aberration) from stations join (select station, "
        "arg_max(annual_aberration, record_id) as setting from station_records group by station) using (station)",
    ).select(*STATION_COLUMNS)
    changes = pl.any_horizontal(
        pl.col(name).is_not_null() & pl.col(name).ne_missing(pl.col(f"{name}_stored"))
        for name in list(STATION_COLUMNS)[1:]
    )
    rows = rows.join(stored, on="station", how="left", suffix="_stored", maintain_order="left").with_columns(
        run_id=run_id, file_id=pl.lit(file_id, pl.Int32), simulated=simulated
    )
    kept = [*STATION_COLUMNS, "run_id", "file_id", "simulated"]
    new = rows.filter(changes).select(kept)
    first_id = next_id(connection, "station_records", "record_id")
    insert(connection, "station_records", new.with_row_index("record_id", first_id))
    insert(connection, "repeated_stations", rows.filter(~changes).select(kept))
    return {"stations": new.height}


def insert_observations(
    connection: Connection,
    run_id: int,
    observations: pl.DataFrame,
    simulated: bool,
    gap_s: float,
    file_id: int | None = None,
) -> dict[str, int]:
    """Split each station's tracks into sessions at gaps, and store the observations that are new.

    A session that repeats part of a stored one, as a file does that has grown, continues that one. The
    repeats are kept as this file gives them, for when the file that came first is deleted.
    """
    rows = _complete(observations, OBSERVATION_COLUMNS)
    if rows.is_empty():
        return {"observations": 0, "sessions": 0, "repeated_observations": 0}
    series = ["station", "file", "track", "label"]
    gap = pl.col("time_utc").diff().over(series).dt.total_microseconds()
    rows = (
        rows.sort(*series, "time_utc", "line")
        .with_columns(part=(gap.is_null() | (gap > gap_s * 1e6)).cum_sum())
        .with_columns(start_utc=pl.col("time_utc").min().over("part"))
        .sort("start_utc", "part", "time_utc", maintain_order=True)
        .with_row_index("row_index")
    )
    holder = {"run_id": pl.lit(run_id), "file_id": pl.lit(file_id, pl.Int32), "simulated": pl.lit(simulated)}
    kept = [*OBSERVATION_COLUMNS, *holder, "file_session"]
    distinct = (
        rows.join(_stored_duplicates(connection, rows), on="row_index", how="left", maintain_order="left")
        .with_columns(pl.col("session_id").min().over("part"), **holder)
        .with_columns(file_session=pl.col("part").rle_id() + _next_file_session(connection, file_id))
        .unique(["station", "label", "time_utc", "ra_deg", "dec_deg"], keep="first", maintain_order=True)
    )
    insert(
        connection,
        "repeated_observations",
        distinct.drop_nulls("observation_id").select(*kept, "observation_id"),
    )
    new = distinct.filter(pl.col("observation_id").is_null())
    parts = new.filter(pl.col("session_id").is_null())["part"].unique(maintain_order=True)
    numbers = pl.DataFrame({"part": parts, "number": next_values(connection, "session_ids", len(parts))})
    new = new.join(numbers, on="part", how="left", maintain_order="left").select(
        *kept,
        session_id=pl.coalesce("session_id", "number"),
        observation_id=next_values(connection, "observation_ids", new.height),
        first_run_id=pl.lit(run_id),
    )
    insert(connection, "observations", new)
    return {
        "observations": new.height,
        "sessions": len(parts),
        "repeated_observations": rows.height - new.height,
    }


def _next_file_session(connection: Connection, file_id: int | None) -> int:
    """A file with several formats is stored in several calls, and its sessions are numbered through."""
    of_file = fill("where file_id = $id", id=file_id)
    return max(
        next_id(connection, f"{table} {of_file}", "file_session")
        for table in ("observations", "repeated_observations")
    )


def _stored_duplicates(connection: Connection, rows: pl.DataFrame) -> pl.DataFrame:
    """The observation and session of each row that is stored already."""
    connection.register(
        "incoming", rows.select("row_index", "station", "label", "time_utc", "ra_deg", "dec_deg")
    )
    duplicates = fetch(
        connection, load_query("observations/stored_duplicates", tolerance_deg=_SAME_DIRECTION_DEG)
    )
    connection.unregister("incoming")
    return duplicates


def _complete(frame: pl.DataFrame, columns: Mapping[str, Any]) -> pl.DataFrame:
    """Exactly these columns, null where the frame lacks one."""
    if frame.is_empty():
        return pl.DataFrame(schema=columns)
    return frame.select(typed_columns(frame, columns))
