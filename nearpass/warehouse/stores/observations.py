"""Stations and optical sessions: storing them, and reading them back as arrays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import polars as pl

from nearpass.astro.arrays import Bools, Floats, Ints, Times, Vectors
from nearpass.astro.constants import ARCSEC
from nearpass.astro.earth.frames import geodetic_to_itrf, itrf_to_gcrs
from nearpass.astro.earth.time import seconds_since
from nearpass.astro.errors import NearpassError
from nearpass.formats.observations.records import POSITION_COLUMNS
from nearpass.formats.schemas import typed_columns
from nearpass.formats.source import ReadOptions, naming
from nearpass.warehouse.core.database import Connection, Warehouse, fetch, insert, next_id, next_values
from nearpass.warehouse.core.runs import Run, RunSpec, digest, write_run
from nearpass.warehouse.stores.catalogue import MAX_AGE_DAYS, catalogue_at

DEFAULT_SIGMA_ARCSEC = 2.0
"""For an observation whose file and station both state no error."""

HOW_TO_ADD_A_STATION = (
    "Add it with `nearpass ingest stations.csv`, a file with the columns station, latitude_deg, "
    "longitude_deg and height_m (or station and norad_id, for an observer in orbit)."
)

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


@dataclass(frozen=True)
class Sessions:
    """Sessions and their observations. Angles are in radians, and everything is in GCRS.

    `frame` has the rows of the `sessions` view, by `session_id`. Each array has an entry per observation, by
    session and time: session k is `offsets[k]:offsets[k + 1]`.
    """

    frame: pl.DataFrame
    offsets: Ints
    observation_id: Ints
    time_utc: Times
    ra: Floats
    dec: Floats
    sigma: Floats
    """On each axis of the sky: the file's, else the station's, else `DEFAULT_SIGMA_ARCSEC`."""
    sigma_time_s: Floats
    """Zero where the file states none."""
    observer_km: Vectors
    observer_km_s: Vectors
    annual_aberration: Bools

    def __len__(self) -> int:
        return self.frame.height

    @property
    def session_index(self) -> Ints:
        """For each observation, its session's row in `frame`."""
        return np.repeat(np.arange(len(self)), np.diff(self.offsets))

    @property
    def simulated(self) -> bool:
        return bool(self.frame["simulated"].any())

    @property
    def digest(self) -> str:
        return digest(*(getattr(self, field.name) for field in fields(self)))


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
    """Store the stations of which something new is said."""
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
        .with_row_index("row")
    )
    new = (
        rows.join(_stored_twins(connection, rows), on="row", how="left", maintain_order="left")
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


def read_sessions(
    warehouse: Warehouse, session_ids: Sequence[int] | None = None, max_age_days: float = MAX_AGE_DAYS
) -> Sessions:
    """These sessions, or all, with where the observer was at each observation.

    `max_age_days` limits the age of the element sets of observers in orbit.
    """
    chosen = "true" if session_ids is None else "session_id in (select unnest($ids::integer[]))"
    parameters = None if session_ids is None else {"ids": [int(number) for number in session_ids]}
    with warehouse.reading() as connection:
        frame = fetch(connection, f"select * from sessions where {chosen} order by session_id", parameters)
        rows = fetch(
            connection,
            f"""
            select
                o.observation_id, o.session_id, o.station, o.time_utc, o.ra_deg, o.dec_deg,
                coalesce(o.sigma_arcsec, s.sigma_arcsec, {DEFAULT_SIGMA_ARCSEC}) as sigma_arcsec,
                coalesce(o.sigma_time_s, 0) as sigma_time_s,
                coalesce(o.annual_aberration, s.annual_aberration, false) as annual_aberration,
                o.observer_x_km, o.observer_y_km, o.observer_z_km,
                s.latitude_deg, s.longitude_deg, s.height_m, s.norad_id
            from observations as o left join stations as s on o.station = s.station
            where {chosen}
            order by o.session_id, o.time_utc, o.observation_id
            """,
            parameters,
        )
    return Sessions(
        frame,
        np.concatenate([[0], np.cumsum(frame["observation_count"].to_numpy())]).astype(np.int64),
        rows["observation_id"].to_numpy(),
        rows["time_utc"].to_numpy(),
        np.radians(rows["ra_deg"].to_numpy()),
        np.radians(rows["dec_deg"].to_numpy()),
        rows["sigma_arcsec"].to_numpy() * ARCSEC,
        rows["sigma_time_s"].to_numpy(),
        *_observer_states(warehouse, rows, max_age_days),
        rows["annual_aberration"].to_numpy(),
    )


def _observer_states(
    warehouse: Warehouse, rows: pl.DataFrame, max_age_days: float
) -> tuple[Vectors, Vectors]:
    """From the position in the file if there is one, else from the station's place or its satellite."""
    r_km, v_km_s = np.full((2, rows.height, 3), np.nan)
    place = (
        pl.when(pl.col("observer_x_km").is_not_null())
        .then(pl.lit("given"))
        .when(pl.col("latitude_deg").is_not_null())
        .then(pl.lit("ground"))
        .when(pl.col("norad_id").is_not_null())
        .then(pl.lit("orbit"))
    )
    for (kind,), part in rows.with_row_index("row").group_by(place.alias("place")):
        index = part["row"].to_numpy()
        if kind == "ground":
            r_km[index], v_km_s[index] = _ground_states(part)
        elif kind == "given":
            r_km[index], v_km_s[index] = _given_states(part)
        elif kind == "orbit":
            for day in part.with_columns(day=pl.col("time_utc").dt.date()).partition_by("norad_id", "day"):
                index = day["row"].to_numpy()
                r_km[index], v_km_s[index] = _orbit_states(warehouse, day, max_age_days)
        else:
            names = ", ".join(part["station"].unique().sort())
            raise NearpassError(f"No position is stored for station {names}. {HOW_TO_ADD_A_STATION}")
    return r_km, v_km_s


def _ground_states(rows: pl.DataFrame) -> tuple[Vectors, Vectors]:
    latitude, longitude, height_m = rows.select("latitude_deg", "longitude_deg", "height_m").to_numpy().T
    site_km = geodetic_to_itrf(np.radians(latitude), np.radians(longitude), height_m / 1e3)
    return itrf_to_gcrs(rows["time_utc"].to_numpy(), site_km, np.zeros_like(site_km))


def _orbit_states(warehouse: Warehouse, rows: pl.DataFrame, max_age_days: float) -> tuple[Vectors, Vectors]:
    station, norad_id, at_utc = rows.select("station", "norad_id", "time_utc").row(0)
    with naming(f"Station {station}, on {at_utc:%Y-%m-%d}"):
        catalogue = catalogue_at(warehouse, at_utc, max_age_days, norad_ids=[norad_id])
        index = catalogue.index_of(norad_id)
        return catalogue.trajectories(at_utc).gcrs_in_orbit(index, rows["time_utc"].to_numpy())


def _given_states(rows: pl.DataFrame) -> tuple[Vectors, Vectors]:
    """Files give no velocity, so it is the slope of a session's positions, and zero for a lone one."""
    r_km = rows.select(POSITION_COLUMNS).to_numpy()
    t_s = seconds_since(rows["time_utc"][0], rows["time_utc"].to_numpy())
    v_km_s = np.zeros_like(r_km)
    for index in np.split(np.arange(rows.height), np.flatnonzero(np.diff(rows["session_id"].to_numpy())) + 1):
        times_s, first, same = np.unique(t_s[index], return_index=True, return_inverse=True)
        if len(times_s) > 1:
            slope = np.gradient(r_km[index[first]], times_s, axis=0, edge_order=2 if len(times_s) > 2 else 1)
            v_km_s[index] = slope[same]
    return r_km, v_km_s


def _stored_twins(connection: Connection, rows: pl.DataFrame) -> pl.DataFrame:
    """The session of each row that is stored already."""
    connection.register("offered", rows.select("row", "station", "time_utc", "ra_deg", "dec_deg"))
    twins = fetch(
        connection,
        f"""
        select n.row, min(o.session_id) as session_id
        from offered as n inner join observations as o on n.station = o.station and n.time_utc = o.time_utc
        where abs(n.ra_deg - o.ra_deg) < {_SAME_DIRECTION_DEG}
            and abs(n.dec_deg - o.dec_deg) < {_SAME_DIRECTION_DEG}
        group by n.row
        """,
    )
    connection.unregister("offered")
    return twins


def _complete(frame: pl.DataFrame, columns: Mapping[str, Any]) -> pl.DataFrame:
    """Exactly these columns, null where the frame lacks one."""
    if frame.is_empty():
        return pl.DataFrame(schema=columns)
    return frame.select(typed_columns(frame, columns))
