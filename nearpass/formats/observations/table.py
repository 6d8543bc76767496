"""Observations as a plain table."""

import polars as pl

from nearpass.formats.columns import Column, refuse_rows
from nearpass.formats.observations.records import GCRS, POSITION_COLUMNS
from nearpass.formats.source import Source
from nearpass.formats.tables import find_header, read_table

STATION = Column("station", "text", ("station_id", "site", "site_id", "observatory", "code"))
SIGMA = Column("sigma_arcsec", required=False, bounds=(1e-4, 36_000.0))
TIME = Column("time_utc", "time", ("utc", "time", "epoch_utc", "epoch", "timestamp"))
RA = Column("ra_deg", aliases=("right_ascension_deg",), bounds=(-180.0, 360.0))
DEC = Column("dec_deg", aliases=("declination_deg", "dec", "declination"), bounds=(-90.0, 90.0))

_COLUMNS = (
    Column("session", "text", ("session_id", "track", "track_id", "tracklet"), required=False),
    STATION,
    TIME,
    RA,
    DEC,
    SIGMA,
    Column("sigma_time_s", required=False, bounds=(0.0, 3600.0)),
    Column("magnitude", aliases=("mag",), required=False),
    Column("label", "text", required=False),
    *(Column(name, required=False) for name in POSITION_COLUMNS),
)


def is_observation_table(source: Source) -> bool:
    """True too if one column is missing, so that the message can name it."""
    header = find_header(source, _COLUMNS)
    return (
        header is not None and len(header.missing) <= 1 and bool({"station", "session"} & set(header.places))
    )


def read_observation_table(source: Source) -> pl.DataFrame:
    given = pl.sum_horizontal(pl.col(POSITION_COLUMNS).is_not_null())
    reason = (
        pl.when(pl.col("session").is_null() & pl.col("label").is_null())
        .then(pl.lit("session is missing, so nothing says which rows show one object"))
        .when(given.is_between(1, 2))
        .then(pl.lit(f"the observer's position needs all of {', '.join(POSITION_COLUMNS)}"))
    )
    return (
        refuse_rows(source, read_table(source, _COLUMNS), reason)
        .rename({"ra_deg": "first_deg", "dec_deg": "second_deg"})
        .with_columns(track=pl.coalesce("session", "label"), frame=pl.lit(GCRS), annual_aberration=None)
        # A label is often written on a session's first row only.
        .with_columns(pl.col("label").forward_fill().backward_fill().over("station", "track"))
    )
