"""The files of `od flyby`: a row of sightings for each flyby, or a line-of-sight track of each."""

import polars as pl

from nearpass.astro.flyby.network import SPACECRAFT_RADIUS_RANGE_KM
from nearpass.formats.columns import Column, refuse_rows
from nearpass.formats.observations.table import DEC, RA, SIGMA, TIME
from nearpass.formats.source import Source
from nearpass.formats.tables import has_columns, read_table

ORBIT_COLUMNS = ["radius_km", "inclination_deg", "raan_deg", "latitude_argument_deg"]

_FLYBY = Column("flyby_id", "text", ("flyby", "id"))
_SPACECRAFT = (
    Column("spacecraft_id", "text", ("spacecraft",), required=False),
    Column("radius_km", required=False, bounds=SPACECRAFT_RADIUS_RANGE_KM),
    Column("inclination_deg", required=False, bounds=(0.0, 180.0)),
    Column("raan_deg", required=False, bounds=(-360.0, 360.0)),
    Column("latitude_argument_deg", required=False, bounds=(-360.0, 720.0)),
)
_SIGHTINGS = (
    _FLYBY,
    Column("t1_utc", "time", ("t1",)),
    Column("t3_utc", "time", ("t3",)),
    Column("zenith1_deg", bounds=(0.0, 180.0)),
    Column("zenith3_deg", bounds=(0.0, 180.0)),
    Column("side"),
    SIGMA,
    Column("sigma_time_s", required=False, bounds=(0.0, 100.0)),
    *_SPACECRAFT,
)
_TRACK = (_FLYBY, TIME, RA, DEC, SIGMA, *_SPACECRAFT)


def read_flybys(source: Source) -> list[pl.DataFrame]:
    """The rows of each usable flyby. Those of a track have `time_utc`."""
    if has_columns(source, (TIME,)) and not has_columns(source, _SIGHTINGS):
        rows, time = read_table(source, _TRACK), pl.col("time_utc")
        backwards = (time <= time.shift()).over("flyby_id")
        order = pl.when(backwards).then(pl.lit("the times are out of order. Sort each flyby by time_utc"))
        spoilt = rows.filter(backwards)["flyby_id"].to_list()
        rows = refuse_rows(source, rows, order).filter(~pl.col("flyby_id").is_in(spoilt))
    else:
        reason = (
            pl.when(pl.col("t3_utc") <= pl.col("t1_utc"))
            .then(pl.lit("the times are out of order: t3_utc must be after t1_utc"))
            .when(pl.col("side").abs() != 1.0)
            .then(pl.lit("side must be 1 or -1"))
            .when(pl.col("flyby_id").is_duplicated())
            .then(pl.format("flyby_id {} is on more than one row", "flyby_id"))
        )
        rows = refuse_rows(source, read_table(source, _SIGHTINGS), reason)
    return rows.partition_by("flyby_id", maintain_order=True)
