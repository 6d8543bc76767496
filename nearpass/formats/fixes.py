"""The fixes file: a table with the ground point of each of a satellite's images."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from nearpass.astro.navigation.fixes import Fixes
from nearpass.formats.atomic import replacing
from nearpass.formats.columns import Column, refuse_rows
from nearpass.formats.paths import user_path
from nearpass.formats.source import Source, read_source
from nearpass.formats.tables import find_header, read_table

COLUMNS = (
    Column("time_utc", "time", ("time", "utc", "epoch_utc", "epoch")),
    Column("latitude_deg", aliases=("latitude", "lat_deg", "lat"), bounds=(-90.0, 90.0)),
    Column("longitude_deg", aliases=("longitude", "lon_deg", "lon"), bounds=(-180.0, 360.0)),
    Column("sigma_m", bounds=(1e-4, 1e6)),
    Column("height_km", aliases=("altitude_km",), required=False, bounds=(80.0, 400_000.0)),
    Column("sigma_height_m", aliases=("sigma_altitude_m",), required=False, bounds=(1e-4, 1e7)),
    Column("roll_deg", aliases=("roll",), required=False, bounds=(-80.0, 80.0)),
    Column("pitch_deg", aliases=("pitch",), required=False, bounds=(-80.0, 80.0)),
    Column("ground_height_m", required=False, bounds=(-500.0, 9000.0)),
)


def read_fixes(path: str | os.PathLike[str]) -> Fixes:
    return parse_fixes(read_source(path))


def parse_fixes(source: Source) -> Fixes:
    """Every row must be usable and later than the one before: with so few fixes, each one counts."""
    rows = _rows(source)

    def values(name: str, default: float = np.nan) -> np.ndarray:
        return rows[name].fill_null(default).to_numpy()

    return Fixes(
        time_utc=rows["time_utc"].to_numpy(),
        latitude=np.radians(values("latitude_deg")),
        longitude=np.radians(values("longitude_deg")),
        sigma_km=values("sigma_m") / 1e3,
        height_km=values("height_km"),
        sigma_height_km=values("sigma_height_m") / 1e3,
        roll=np.radians(values("roll_deg", 0.0)),
        pitch=np.radians(values("pitch_deg", 0.0)),
        ground_km=values("ground_height_m", 0.0) / 1e3,
    )


def append_fix(path: str | os.PathLike[str], fix: Mapping[str, Any]) -> None:
    """Add a row to a fixes file, new or old, in its place in time. It replaces a row of the same time."""
    rows = pl.DataFrame([fix])
    if user_path(path).exists() and user_path(path).stat().st_size:
        source = read_source(path)
        stored = _rows(source).drop("line")
        if source.skipped or _other_headings(source):
            raise source.error("it has notes or columns that adding a fix would lose. Name another file.")
        rows = pl.concat([stored, rows], how="diagonal_relaxed")
    rows = rows.unique("time_utc", keep="last").sort("time_utc")
    filled = [c.name for c in COLUMNS if c.name in rows.columns and rows[c.name].is_not_null().any()]
    with replacing(path) as draft:
        rows.select(filled).write_csv(draft, datetime_format="%Y-%m-%dT%H:%M:%S%.6f")


def _rows(source: Source) -> pl.DataFrame:
    rows = read_table(source, COLUMNS)
    # Pointing or a height under a heading that we do not know would be dropped, and spoil the orbit.
    for heading in _other_headings(source):
        if any(word in heading for word in ("nadir", "roll", "pitch", "height", "altitude")):
            known = ", ".join(column.name for column in COLUMNS if not column.required)
            raise source.error(f"the column {heading!r} is not understood. The optional ones are {known}.")
    time = pl.col("time_utc")
    reason = (
        pl.when(time < time.shift())
        .then(pl.lit("the times are out of order. Check this one, or sort the rows by time_utc"))
        .when(time == time.shift())
        .then(pl.lit("the time is that of the row before. Give each image one row"))
        .when(pl.col("height_km").is_not_null() & pl.col("sigma_height_m").is_null())
        .then(pl.lit("height_km needs a sigma_height_m"))
    )
    refuse_rows(source, rows, reason)
    source.require_all()
    return rows


def _other_headings(source: Source) -> list[str]:
    known = {key for column in COLUMNS for key in column.keys}
    header = find_header(source, COLUMNS)
    return [heading for heading in (header.headings if header else ()) if heading not in known]
