"""Track files of an onboard sensor, whole or line by line, and the spacecraft file that goes with them."""

import codecs
import io
import logging
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl

from nearpass.astro.constants import ARCSEC
from nearpass.astro.onboard.settings import SIGMA_ANGLE_ARCSEC, SIGMA_RANGE_M
from nearpass.astro.onboard.track import Track, orbital_frame, sight_angles
from nearpass.warehouse.formats import limits
from nearpass.warehouse.formats.columns import Column, refuse_rows
from nearpass.warehouse.formats.source import Source, decoded_source
from nearpass.warehouse.formats.tables import find_header, read_table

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
    # With the background taken off, a faint object's power may be negative.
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
_REFUSALS_SHOWN = 5
_TITLE_LINES = 50
_STREAM = "standard input"

log = logging.getLogger(__name__)


def default_spacecraft_file() -> str:
    return Path(__file__).with_name("spacecraft.toml").read_text(encoding="utf-8")


def read_tracks(source: Source) -> pl.DataFrame:
    """The good samples, by track and time. The others are left in `source.refusals`, and the first reported."""
    samples = _samples(source).sort("track_id", "time_utc", "line")
    if samples.is_empty():
        source.require_all()
        raise source.error("the table holds no sample.")
    _report(source, _REFUSALS_SHOWN)
    return samples


def stream_tracks(stream: io.BufferedIOBase) -> Iterator[pl.DataFrame]:
    """The good samples of a track file as its lines arrive, in that order. Refused lines are reported."""
    head: list[str] = []
    heading, lines_read = None, 0
    for lines in _arriving_lines(stream):
        if heading is None:
            head += lines
            source = _source(head)
            header = find_header(source, _COLUMNS)
            if header is None or header.missing:
                if len(head) < _TITLE_LINES:
                    continue
                break
            heading, lines_read, lines = head[header.line - 1], header.line, head[header.line :]
        source = _source([heading, *lines])
        samples = _samples(source).with_columns(pl.col("line") + lines_read - 1)
        _report(source, len(lines), lines_read - 1)
        lines_read += len(lines)
        yield samples
    if heading is None:
        read_table(_source(head), _COLUMNS)  # names the missing columns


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


def _samples(source: Source) -> pl.DataFrame:
    rows = read_table(source, _COLUMNS)
    given = pl.sum_horizontal(pl.col(QUATERNION).is_not_null())
    length = pl.sum_horizontal(pl.col(QUATERNION) ** 2).sqrt()
    reason = (
        pl.when((given > 0) & ((given < 4) | ((length - 1.0).abs() > 1e-3)))
        .then(pl.lit("q_w, q_x, q_y and q_z must be all four parts of a unit quaternion"))
        .when(pl.col("smallest_diameter_m") > pl.col("largest_diameter_m"))
        .then(pl.lit("the smallest diameter is more than the largest"))
    )
    rows = refuse_rows(source, rows, reason)
    repeated = ~pl.struct("track_id", "time_utc").is_first_distinct()
    rows = refuse_rows(
        source, rows, pl.when(repeated).then(pl.lit("the track has a sample at this time already"))
    )
    return rows.with_columns(
        pl.col("simulated").str.to_lowercase().is_in(["true", "1", "yes"]).fill_null(False)
    )


def _report(source: Source, most: int, lines_before: int = 0) -> None:
    refusals = sorted(source.refusals, key=lambda refusal: refusal.line or 0)
    for line, reason, _ in refusals[:most]:
        log.warning("Refused %s: %s.", source.place(line and line + lines_before), reason)
    if len(refusals) > most:
        log.warning("%d more samples were refused.", len(refusals) - most)


def _source(lines: list[str]) -> Source:
    # Through the shared decoder, for its plain spaces and minus signs. A zero byte is noise on the line.
    return decoded_source(_STREAM, "\n".join(lines).replace("\0", "?").encode())


def _arriving_lines(stream: io.BufferedIOBase) -> Iterator[list[str]]:
    """Whatever whole lines have come, without waiting for more."""
    chunk = stream.read(2)
    encoding = "utf-16" if chunk in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8-sig"
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)("replace"), translate=True)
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
