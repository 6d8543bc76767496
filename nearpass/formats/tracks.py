"""Track files of an onboard sensor, whole or line by line, and the spacecraft file that goes with them."""

import codecs
import io
import itertools
import logging
import os
import re
from collections.abc import Callable, Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from nearpass.astro.constants import ARCSEC
from nearpass.astro.onboard.settings import SIGMA_ANGLE_ARCSEC, SIGMA_RANGE_M, WarningSettings
from nearpass.astro.onboard.track import Track, orbital_frame, sight_angles
from nearpass.formats import limits
from nearpass.formats.columns import Column, refuse_rows
from nearpass.formats.settings import read_settings
from nearpass.formats.source import Source, decoded_source, read_source
from nearpass.formats.tables import TITLE_LINES, Header, find_header, read_table

QUATERNION = ("q_w", "q_x", "q_y", "q_z")

_DIAMETER_M = (1e-6, 1e4)
_COLUMNS = (
    Column("track_id", "text", ("track",)),
    Column("time_utc", "time", ("time", "utc", "epoch_utc")),
    Column("azimuth_deg", aliases=("az_deg", "azimuth", "az"), bounds=(-360.0, 360.0)),
    Column("elevation_deg", aliases=("el_deg", "elevation", "el"), bounds=(-90.0, 90.0)),
    Column("range_km", bounds=(1e-6, 1e6)),
    Column("sigma_angle_arcsec", required=False, bounds=SIGMA_ANGLE_ARCSEC),
    Column("sigma_range_m", required=False, bounds=SIGMA_RANGE_M),
    *(Column(name, required=False) for name in QUATERNION),
    # After background subtraction, a faint object's power may be negative.
    Column("power_w", aliases=("received_power_w",), required=False, bounds=(-1.0, 1e3)),
    Column(
        "largest_diameter_m",
        aliases=("max_diameter_m", "diameter_max_m", "diameter_m"),
        required=False,
        bounds=_DIAMETER_M,
    ),
    Column(
        "smallest_diameter_m",
        aliases=("min_diameter_m", "diameter_min_m"),
        required=False,
        bounds=_DIAMETER_M,
    ),
    Column("mass_kg", required=False, bounds=(1e-12, 1e8)),
    Column("simulated", "text", required=False),
)
_PLAIN: dict[str, tuple[Any, re.Pattern[str], Callable[[str], Any]]] = {
    "text": (pl.String, re.compile(r"\w[\w.:/-]*", re.ASCII), str),
    "number": (pl.Float64, re.compile(r"-?\d{1,20}(\.\d+)?([eE][+-]?\d\d?)?", re.ASCII), float),
    "time": (
        pl.Datetime("us"),
        re.compile(r"(19|20)\d\d-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d{1,6})?Z?", re.ASCII),
        lambda text: datetime.fromisoformat(text.rstrip("Z")),
    ),
}
_REFUSALS_SHOWN = 5
_STREAM = "standard input"

log = logging.getLogger(__name__)


def default_spacecraft_file() -> str:
    return Path(__file__).with_name("spacecraft.toml").read_text(encoding="utf-8")


def read_spacecraft_file(path: str | os.PathLike[str] | None) -> WarningSettings:
    """The settings of a spacecraft file; the defaults without one."""
    return read_settings(path, WarningSettings) if path else WarningSettings()


def read_track_file(path: str | os.PathLike[str]) -> pl.DataFrame:
    return read_tracks(read_source(path))


def read_tracks(source: Source) -> pl.DataFrame:
    """The good samples, by track and time. The others are left in `source.refusals`, and the first reported."""
    samples = _checked(source, read_table(source, _COLUMNS)).sort("track_id", "time_utc", "line")
    if samples.is_empty():
        source.require_all()
        raise source.error("the table holds no sample.")
    _report(source, _REFUSALS_SHOWN)
    return samples


def stream_tracks(stream: io.BufferedIOBase) -> Iterator[pl.DataFrame]:
    """The good samples of a track file as its lines arrive, in that order. Refused lines are reported."""
    arrivals, header = _arriving_lines(stream), None
    head: list[str] = []
    for lines in arrivals:
        head += lines
        header = find_header(_source(head), _COLUMNS)
        if (header and not header.missing) or len(head) >= TITLE_LINES:
            break
    if header is None or header.missing:
        read_table(_source(head), _COLUMNS)  # raises, and names the missing columns
        return
    heading, lines_before, noted = head[header.line - 1], header.line - 1, False
    for lines in filter(None, itertools.chain([head[header.line :]], arrivals)):
        source = _source([heading, *lines])
        noted = noted or source.note_encoding()
        rows = _plain_rows(header, lines)
        samples = _checked(source, read_table(source, _COLUMNS) if rows is None else rows)
        _report(source, len(lines), lines_before)
        yield samples.with_columns(pl.col("line") + lines_before)
        lines_before += len(lines)


def format_track(track_id: str, track: Track) -> pl.DataFrame:
    """A simulated track as rows of a track file, in the spacecraft's orbital frame."""
    azimuth, elevation = sight_angles(orbital_frame(track.spacecraft_states), track.axes[:, 0])
    columns = {
        "time_utc": track.times_utc,
        "azimuth_deg": np.degrees(azimuth).round(8),
        "elevation_deg": np.degrees(elevation).round(8),
        "range_km": np.maximum(track.range_km, 1e-6).round(7),
        "sigma_angle_arcsec": (track.sigma_angle / ARCSEC).round(6),
        "sigma_range_m": (1e3 * track.sigma_range_km).round(6),
        "power_w": pl.Series(track.power_w, nan_to_null=True).round_sig_figs(6),
    }
    return pl.DataFrame(columns).select(pl.lit(track_id).alias("track_id"), pl.all(), simulated=pl.lit(True))


def _plain_rows(header: Header, lines: list[str]) -> pl.DataFrame | None:
    """What `read_table` gives for faultless lines as a program writes them, or None for any others.

    That reader works a column at a time, and would spend half of a 10 Hz frame on a single line.
    """
    rows = []
    for number, line in enumerate(lines, start=2):
        cells = line.split(header.delimiter)
        row: list[Any] = [number]
        if len(cells) != len(header.headings) or '"' in line:
            return None
        for column in _COLUMNS:
            text = cells[header.places[column.name]] if column.name in header.places else ""
            _, pattern, parse = _PLAIN[column.kind]
            try:
                value = parse(text) if pattern.fullmatch(text) else None
            except ValueError:
                return None
            in_bounds = value is None or not column.bounds or column.bounds[0] <= value <= column.bounds[1]
            if not in_bounds or (value is None and (text or column.required)):
                return None
            row.append(value)
        rows.append(row)
    return pl.DataFrame(
        rows, {"line": pl.Int64, **{c.name: _PLAIN[c.kind][0] for c in _COLUMNS}}, orient="row"
    )


def _checked(source: Source, rows: pl.DataFrame) -> pl.DataFrame:
    given = pl.sum_horizontal(pl.col(QUATERNION).is_not_null())
    length = pl.sum_horizontal(pl.col(QUATERNION) ** 2).sqrt()
    reason = (
        pl.when((given > 0) & ((given < 4) | ((length - 1.0).abs() > 1e-3)))
        .then(pl.lit("q_w, q_x, q_y and q_z must be all four parts of a unit quaternion"))
        .when(pl.col("smallest_diameter_m") > pl.col("largest_diameter_m"))
        .then(pl.lit("the smallest diameter is more than the largest"))
        .when(~pl.struct("track_id", "time_utc").is_first_distinct())
        .then(pl.lit("the track has a sample at this time already"))
    )
    simulated = pl.col("simulated").str.to_lowercase().is_in(["true", "1", "yes"]).fill_null(False)
    names = [column.name for column in _COLUMNS if column.name != "simulated"]
    return refuse_rows(source, rows, reason).select("line", *names, simulated)


def _report(source: Source, most: int, lines_before: int = 0) -> None:
    refusals = sorted(source.refusals, key=lambda refusal: refusal.line or 0)
    for line, reason, _ in refusals[:most]:
        log.warning("Refused %s: %s.", source.place(line and line + lines_before), reason)
    if len(refusals) > most:
        log.warning("%d more samples were refused.", len(refusals) - most)


def _source(lines: list[str]) -> Source:
    # The shared decoder gets back any bytes that were not UTF-8. A zero byte is noise on the line.
    return decoded_source(_STREAM, "\n".join(lines).replace("\0", "?").encode(errors="surrogateescape"))


def _arriving_lines(stream: io.BufferedIOBase) -> Iterator[list[str]]:
    """Whatever whole lines have come, without waiting for more."""
    chunk = stream.read(2)
    wide = chunk in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    encoding, errors = ("utf-16", "replace") if wide else ("utf-8-sig", "surrogateescape")
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(errors), translate=True)
    rest = ""
    while chunk:
        *lines, rest = (rest + decoder.decode(chunk)).split("\n")
        # An overlong line is cut, so that it is refused as one bad sample and the watch goes on.
        rest = rest[: limits.LINE_CHARACTERS]
        if lines:
            yield [line[: limits.LINE_CHARACTERS] for line in lines]
        chunk = stream.read1()
    if rest := rest + decoder.decode(b"", final=True):
        yield [rest.rstrip("\n")]
