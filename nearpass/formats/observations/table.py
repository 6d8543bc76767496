"""Observations as a plain table."""

import polars as pl

from nearpass.astro.errors import NearpassError
from nearpass.formats.ccsds_frames import times_to_utc
from nearpass.formats.columns import Column, refuse_rows, truth
from nearpass.formats.observations.records import GCRS, POSITION_COLUMNS, equatorial_frame
from nearpass.formats.source import Source
from nearpass.formats.tables import find_header, read_table

STATION = Column("station", "text", ("station_id", "site", "site_id", "observatory", "code"))
SIGMA = Column("sigma_arcsec", required=False, bounds=(1e-4, 36_000.0))
TIME = Column("time_utc", "time", ("utc", "time", "epoch_utc", "epoch", "timestamp"))
RA = Column("ra_deg", aliases=("right_ascension_deg",), bounds=(-180.0, 360.0))
DEC = Column("dec_deg", aliases=("declination_deg", "dec", "declination"), bounds=(-90.0, 90.0))

_FLAGS = ("annual_aberration", "against_stars")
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
    *(Column(name, "text", required=False) for name in _FLAGS),
    Column("reference_frame", "text", ("ref_frame", "equinox"), required=False),
    Column("frame", "text", required=False),
    Column("time_system", "text", ("time_scale",), required=False),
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
    # A column of numbers with empty cells is often written with decimals.
    label = pl.col("label").str.replace(r"^([0-9]+)\.0$", "$1")
    flags, unclear = zip(*map(truth, _FLAGS), strict=True)
    rows = refuse_rows(
        source, read_table(source, _COLUMNS).with_columns(label), pl.coalesce(reason, *unclear)
    )
    return (
        _with_frames(source, _in_utc(source, rows))
        .rename({"ra_deg": "first_deg", "dec_deg": "second_deg"})
        .with_columns(*flags, track=pl.coalesce("session", "label"))
        # A label is often written on a session's first row only.
        .with_columns(pl.col("label").forward_fill().backward_fill().over("station", "track"))
    )


def _in_utc(source: Source, rows: pl.DataFrame) -> pl.DataFrame:
    for system in rows["time_system"].drop_nulls().unique(maintain_order=True):
        stated = pl.col("time_system") == system
        try:
            utc = pl.Series(times_to_utc(system, rows["time_utc"].to_numpy()))
            rows = rows.with_columns(time_utc=pl.when(stated).then(utc).otherwise("time_utc"))
        except NearpassError as error:
            rows = refuse_rows(source, rows, pl.when(stated).then(pl.lit(str(error))))
    return rows


def _with_frames(source: Source, rows: pl.DataFrame) -> pl.DataFrame:
    """A column `frame` often numbers or names the images, so only a known frame in it counts."""
    known, reasons = {}, {}
    for name in pl.concat([rows["reference_frame"], rows["frame"]]).drop_nulls().unique():
        try:
            known[name] = equatorial_frame(name)
        except NearpassError as error:
            reasons[name] = str(error)

    def looked_up(name: pl.Expr, table: dict[str, str]) -> pl.Expr:
        return name.replace_strict(table, default=None, return_dtype=pl.String)

    stated = pl.coalesce("reference_frame", pl.when(pl.col("frame").str.contains("[A-Za-z]")).then("frame"))
    rows = refuse_rows(source, rows, looked_up(pl.col("reference_frame"), reasons))
    return rows.with_columns(frame=looked_up(stated, known).fill_null(GCRS))
