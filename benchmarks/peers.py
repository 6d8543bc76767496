"""Other programs, run on the same work for comparison."""

import gzip
import time
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import polars as pl


@dataclass(frozen=True)
class PeerResult:
    """`events` has primary_id, secondary_id, tca_utc, miss_km and relative_speed_km_s."""

    events: pl.DataFrame
    wall_s: float


def astroz_screen(
    catalogue_path: Path, start: datetime, hours: float, threshold_km: float, primary: int | None = None
) -> PeerResult:
    """astroz's `screen` on a TLE file. Only that call is timed: not the import, nor reading the file.

    `primary_id` is `primary` if one is given, else the lower number of the pair.
    """
    import astroz

    raw = catalogue_path.read_bytes()
    # Given as text, as astroz takes a path that it cannot find for the name of a group to download.
    constellation = astroz.Constellation((gzip.decompress(raw) if raw[:2] == b"\x1f\x8b" else raw).decode())
    # astroz reorders the objects, and has no public list of their numbers.
    norad_ids = np.array([int(satrec.satnum) for satrec in constellation._satrecs])
    target = None if primary is None else int(np.flatnonzero(norad_ids == primary)[0])

    began = time.perf_counter()
    found = astroz.screen(
        constellation,
        hours * 60.0,
        threshold=threshold_km,
        target=target,
        start_time=start.replace(tzinfo=UTC),
    )
    wall_s = time.perf_counter() - began

    one, other = norad_ids[found.i], norad_ids[found.j]
    primary_ids = np.minimum(one, other) if primary is None else np.full_like(one, primary)
    events = pl.DataFrame(
        {
            "primary_id": primary_ids,
            "secondary_id": one + other - primary_ids,
            "tca_utc": pl.Series([start + timedelta(minutes=t) for t in found.time], dtype=pl.Datetime("us")),
            "miss_km": np.asarray(found.distance),
            "relative_speed_km_s": np.asarray(found.speed),
        }
    )
    return PeerResult(events, wall_s)
