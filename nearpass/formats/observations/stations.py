"""Stations: a plain table, the sites.txt of amateur observers, and the MPC's observatory codes."""

import re

import numpy as np
import polars as pl

from nearpass.astro.constants import EARTH_RADIUS_KM
from nearpass.astro.earth.frames import itrf_to_geodetic
from nearpass.formats.columns import Column, convert, refuse_rows, truth
from nearpass.formats.observations.table import SIGMA, STATION, TIME
from nearpass.formats.source import Source
from nearpass.formats.tables import find_header, read_table

_PLACE = (
    Column("latitude_deg", aliases=("latitude", "lat_deg", "lat"), required=False, bounds=(-90.0, 90.0)),
    Column(
        "longitude_deg",
        aliases=("longitude", "lon_deg", "lon", "long"),
        required=False,
        bounds=(-180.0, 360.0),
    ),
    Column(
        "height_m",
        aliases=("altitude_m", "elevation_m", "alt_m", "height", "altitude", "elevation"),
        required=False,
        bounds=(-1_000.0, 50_000.0),
    ),
)
_TABLE = (
    STATION,
    *_PLACE,
    Column("norad_id", "object", required=False, bounds=(1, 999_999_999)),
    Column("name", "text", required=False),
    Column("annual_aberration", "text", ("aberration",), required=False),
    SIGMA,
)
_START = Column("start_utc", "time")

SITE = (
    r"^[ \t]*(?P<station>[0-9]{4})[ \t]+[A-Za-z]\w?[ \t]+(?P<latitude_deg>[-+0-9.,]+)[ \t]+"
    r"(?P<longitude_deg>[-+0-9.,]+)[ \t]+(?P<height_m>[-+0-9.,]+)(?:[ \t]+(?P<name>.*))?$"
)
CODE = (
    r"^(?P<station>[0-9A-Za-z]{3}) (?P<longitude_deg>[ 0-9]{3}\.[ 0-9]{5})(?P<cos>[01]\.[ 0-9]{6})"
    r"(?P<sin>[+-][01]\.[ 0-9]{6})(?P<name>.*)$"
)
SURE_SITE = r"^\s*[0-9]{4}\s+[A-Za-z]\w?(?:\s+[-+]?[0-9]+\.[0-9]+){2}\s+[-+0-9.]+(?:\s|$)"
LIKELY_CODE = r"^[0-9A-Za-z]{3} +[0-9]+[.,]"


def is_station_table(source: Source) -> bool:
    """A table of stations with places or satellites, and no times."""
    header = find_header(source, (*_TABLE, TIME, _START))
    found = set(header.places if header else ())
    return (
        "station" in found
        and bool(found & {"latitude_deg", "norad_id"})
        and not found & {"time_utc", "start_utc"}
    )


def read_station_table(source: Source) -> pl.DataFrame:
    names = [column.name for column in _PLACE]
    given, in_orbit = pl.sum_horizontal(pl.col(names).is_not_null()), pl.col("norad_id").is_not_null()
    setting, unclear = truth("annual_aberration")
    reason = (
        pl.when(pl.col("station").str.contains("(?i)^(?:(?:grand |sub)?total|sum|average):?$"))
        .then(pl.lit("the row is a spreadsheet's total, not a station"))
        .when(given != pl.when(in_orbit).then(0).otherwise(len(names)))
        .then(pl.lit(f"a station needs either all of {', '.join(names)}, or norad_id alone"))
        .otherwise(unclear)
    )
    return _one_place_each(
        source, refuse_rows(source, read_table(source, _TABLE), reason).with_columns(setting)
    )


def is_site_list(source: Source) -> bool:
    return not is_station_table(source) and any(
        "." in found["latitude_deg"] + found["longitude_deg"]
        for found in re.finditer(SITE, source.head, re.M)
    )


def read_site_list(source: Source) -> pl.DataFrame:
    cells = _fields(source, SITE, r"^\s*[0-9]+\s", "`number initials latitude longitude height name`")
    columns = (*_PLACE, Column("name", "text", required=False))
    return _one_place_each(source, convert(source, cells, columns))


def is_code_list(source: Source) -> bool:
    return re.search(CODE, source.head, re.MULTILINE) is not None


def read_code_list(source: Source) -> pl.DataFrame:
    """Spacecraft and roving observers are skipped: their codes have no fixed site."""
    cells = _fields(source, CODE, LIKELY_CODE, "in the columns of the MPC's list")
    columns = (_PLACE[1], Column("cos"), Column("sin"), Column("name", "text", required=False))
    rows = convert(source, cells, columns)
    # The parallax constants are distances from the axis and from the equator, in equatorial radii.
    in_meridian_km = EARTH_RADIUS_KM * rows.select("cos", pl.col("cos").alias("y") * 0.0, "sin").to_numpy()
    latitude, _, height_km = itrf_to_geodetic(in_meridian_km)
    return _one_place_each(
        source, rows.with_columns(latitude_deg=np.degrees(latitude), height_m=height_km * 1e3, mpc_code=True)
    )


def _fields(source: Source, pattern: str, resembles: str, expected: str) -> pl.DataFrame:
    """The named groups of each line that fits. Of the others, those that resemble a record are refused."""
    text = pl.col("text")
    filled = source.bare_line_frame.filter(text.str.contains(r"\S"))
    records = filled.filter(text.str.contains(resembles))
    source.skip_prose(filled.filter(~text.str.contains(resembles)).iter_rows())
    fitting = refuse_rows(
        source, records, pl.when(~text.str.contains(pattern)).then(pl.lit(f"the line is not {expected}"))
    )
    return fitting.select("line", text.str.extract_groups(pattern)).unnest("text")


def _one_place_each(source: Source, rows: pl.DataFrame) -> pl.DataFrame:
    place = pl.struct(
        name for name in ("latitude_deg", "longitude_deg", "height_m", "norad_id") if name in rows
    )
    twice = pl.format("station {} is listed more than once, in different places", "station")
    longitude = pl.col("longitude_deg")
    return refuse_rows(source, rows, pl.when(place.n_unique().over("station") > 1).then(twice)).with_columns(
        pl.when(longitude > 180.0).then(longitude - 360.0).otherwise(longitude)
    )
