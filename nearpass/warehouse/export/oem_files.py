"""Objects' trajectories as OEMs: one in a file, or one for each object in a zip archive."""

import zipfile
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from nearpass.astro.earth.time import as_times, seconds_since
from nearpass.astro.errors import NearpassError
from nearpass.astro.trajectories.sampling import Sampled, sampled_segments
from nearpass.astro.trajectories.sources import SOURCES
from nearpass.formats.orbit_writer import format_trajectory_oem
from nearpass.warehouse.core.database import Connection, fetch
from nearpass.warehouse.core.queries import fill, load_query
from nearpass.warehouse.stores.trajectories import used_trajectories


def write_oems(
    connection: Connection, path: Path, norad_ids: Sequence[int], sample: Callable[[int], list[Sampled]]
) -> int:
    """Write the segments that `sample` gives for each object's number, and return the number of states."""
    if not norad_ids:
        raise NearpassError("No object is chosen, so there is no OEM to write.")
    if path.suffix.lower() != ".zip":
        if len(norad_ids) > 1:
            raise NearpassError(
                f"An OEM holds one object, and {len(norad_ids):,} are chosen. Choose one, or name a .zip file "
                "to get an OEM for each."
            )
        if not (sampled := sample(norad_ids[0])):
            raise NearpassError(f"Object {norad_ids[0]} has no trajectory in the span.")
        path.write_text(_message(connection, norad_ids[0], sampled), encoding="ascii", newline="\n")
        return _count(sampled)
    count = 0
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for norad_id in norad_ids:
            if sampled := sample(norad_id):
                archive.writestr(f"{norad_id}.oem", _message(connection, norad_id, sampled))
                count += _count(sampled)
    return count


def stored_segments(connection: Connection, rows: pl.DataFrame) -> list[Sampled]:
    """Of one object's rows of `trajectories`. In an overlap an ephemeris holds, and of two the later issued."""
    origin_utc = as_times(rows["start_utc"].sort()[0])
    pieces: list[tuple[float, float, Callable[[float, float], list[Sampled]]]] = []
    for row in rows.sort(pl.col("source") == "ephemeris", "issued_utc", "trajectory_id").iter_rows(
        named=True
    ):
        span_utc = as_times([row["start_utc"], row["end_utc"]])
        own, _ = used_trajectories(connection, [row["element_set_id"]], [row["source"]], origin_utc, span_utc)
        first_s, last_s = own.stretch_spans(*own.spans(*seconds_since(origin_utc, span_utc)))
        for from_s, to_s in np.column_stack([first_s, last_s])[first_s < last_s].tolist():
            before = [(first, min(last, from_s), sample) for first, last, sample in pieces if first < from_s]
            after = [(max(first, to_s), last, sample) for first, last, sample in pieces if last > to_s]
            pieces = [*before, (from_s, to_s, partial(sampled_segments, own, 0)), *after]
    return [sampled for from_s, to_s, sample in pieces for sampled in sample(from_s, to_s)]


def _message(connection: Connection, norad_id: int, sampled: list[Sampled]) -> str:
    query = load_query("trajectories/origins", set_ids=sorted({part.set_id for part in sampled}))
    origins = fetch(connection, query).rows_by_key("element_set_id", named=True, unique=True)
    named = connection.execute(fill("select name, cospar_id from objects where norad_id = $id", id=norad_id))
    [(name, cospar_id)] = named.fetchall() or [(None, None)]
    simulated = any(origin["simulated"] for origin in origins.values())
    described = []
    for segment, kind, set_id in sampled:
        origin = origins[set_id]
        dated = (
            f"{origin['method']}, issued {origin['issued_utc']}"
            if origin["method"]
            else f"epoch {origin['epoch_utc']}"
        )
        described.append((segment, f"Source: {SOURCES[kind]}, {dated} UTC"))
    row = {"norad_id": norad_id, "name": name, "cospar_id": cospar_id, "simulated": simulated}
    return format_trajectory_oem(row, described)


def _count(sampled: list[Sampled]) -> int:
    return sum(len(part.segment.times_utc) for part in sampled)
