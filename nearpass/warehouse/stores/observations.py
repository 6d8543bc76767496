"""Storing stations and optical observations, split into sessions."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from nearpass.formats.observations.records import POSITION_COLUMNS
from nearpass.formats.schemas import typed_columns
from nearpass.formats.source import ReadOptions
from nearpass.warehouse.core.database import Connection, Warehouse, fetch, insert, next_id, next_values
from nearpass.warehouse.core.queries import load_query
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
    connection: Connection, run_id: int, stations: pl.DataFrame, simulated: bool
) -> dict[str, int]:
    """Store the stations that are new, or have a changed field."""
    rows = _complete(stations, STATION_COLUMNS).unique("station", keep="last", maintain_order=True)
    stored = fetch(connection, f"select {', '.join(STATION_COLUMNS)} from stations")
    rows = rows.join(stored, on="station", how="left", suffix="_stored").filter(
        pl.any_horizontal(
            pl.col(name).is_not_null() & pl.col(name).ne_missing(pl.col(f"{name}_stored"))
            for name in list(STATION_COLUMNS)[1:]
        )
    )
    rows = rows.select(*STATION_COLUMNS, run_id=run_id, simulated=simulated)
    first_id = next_id(connection, "station_records", "record_id")
    insert(connection, "station_records", rows.with_row_index("record_id", first_id))
    return {"stations": rows.height}


def insert_observations(
    connection: Connection, run_id: int, observations: pl.DataFrame, simulated: bool, gap_s: float
) -> dict[str, int]:
    """Split each station's tracks into sessions at gaps, and store the observations that are new.

    A session that repeats part of a stored one, as a file does that has grown, continues that one.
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
    new = (
        rows.join(_stored_duplicates(connection, rows), on="row_index", how="left", maintain_order="left")
        .with_columns(stored=pl.col("session_id").is_not_null())
        .with_columns(pl.col("session_id").min().over("part"))
        .filter(~pl.col("stored"))
        .unique(["station", "label", "time_utc", "ra_deg", "dec_deg"], keep="first", maintain_order=True)
    )
    parts = new.filter(pl.col("session_id").is_null())["part"].unique(maintain_order=True)
    numbers = pl.DataFrame({"part": parts, "number": next_values(connection, "session_ids", len(parts))})
    new = new.join(numbers, on="part", how="left", maintain_order="left").select(
        *OBSERVATION_COLUMNS,
        session_id=pl.coalesce("session_id", "number"),
        observation_id=next_values(connection, "observation_ids", new.height),
        run_id=pl.lit(run_id),
        simulated=pl.lit(simulated),
    )
    insert(connection, "observations", new)
    return {
        "observations": new.height,
        "sessions": len(parts),
        "repeated_observations": rows.height - new.height,
    }


def _stored_duplicates(connection: Connection, rows: pl.DataFrame) -> pl.DataFrame:
    """The session of each row that is stored already."""
    connection.register("incoming", rows.select("row_index", "station", "time_utc", "ra_deg", "dec_deg"))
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
