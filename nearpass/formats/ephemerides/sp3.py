"""Reading precise orbits in SP3, versions a to d."""

import logging
import re

import numpy as np
import polars as pl

from nearpass.astro.errors import NearpassError
from nearpass.formats.ccsds_frames import earth_frame
from nearpass.formats.columns import refuse_rows
from nearpass.formats.ephemerides.records import FileEphemeris, Grade
from nearpass.formats.ephemerides.rows import filled_lines, with_times
from nearpass.formats.ephemerides.states import States, to_segments, to_tai
from nearpass.formats.source import Source

_FIRST_LINE = re.compile(
    r"^[ \t]*#[a-d ][PV ]? ?\d{4}(?: +\d\d?){4} +\d\d?\.\d+ +(\d+)(.*)\n+[ \t]*##",
    re.MULTILINE | re.IGNORECASE,
)
_EPOCH = r"^\*\s*([0-9]{4})\s+([0-9]+)\s+([0-9]+)\s+([0-9]+)\s+([0-9]+)\s+([0-9]+(?:\.[0-9]*)?)$"
# Wide numbers run together, and pasted ones leave their columns.
_NUMBER = r"\s*(-?[0-9]*\.[0-9]{3,})"
_RECORD = rf"^(?<kind>[PV])\s*(?<system>[A-Z]?)\s?(?<number>[0-9][0-9]?){_NUMBER * 3}(?<rest>(?:[\s-].*|\.[0-9].*)?)$"
# Version a has no time system. GLO is UTC as GLONASS keeps it, and QZSS and NavIC keep GPS time.
_TIME_SYSTEMS = {"CCC": "GPS", "GLO": "UTC", "GAL": "GPS", "QZS": "GPS", "IRN": "GPS", "BDT": "BEIDOU"}
_ABSENT, _KM_S_IN_DM_S = 999_999.0, 1e-4

log = logging.getLogger(__name__)


def is_sp3(source: Source) -> bool:
    return _FIRST_LINE.search(source.head) is not None


def satellite_id(text: str) -> str | None:
    """G16 for `G16`, `g 16` or a bare GPS number; None for anything else."""
    found = re.fullmatch(r"([A-Z]?) ?(\d\d?)", text.strip().upper())
    return f"{found[1] or 'G'}{int(found[2]):02}" if found else None


def read_sp3(source: Source) -> list[FileEphemeris]:
    """An ephemeris for each satellite. Clocks and formal errors are not read."""
    if not (header := _FIRST_LINE.search(source.head)):
        raise source.error("this is not SP3, whose first two lines begin with # and ##.")
    lines = filled_lines(source)
    epochs = _epochs(source, lines, int(header[1]))
    records = _records(source, lines, epochs)
    velocities = records.filter(kind="V").unique(["label", "epoch"], keep="last")
    rows = records.filter(kind="P").join(
        velocities.select("label", "epoch", vx="x", vy="y", vz="z"),
        ["label", "epoch"],
        "left",
        maintain_order="left",
    )
    frame, extrapolated, found = _frame(header[2]), " EXT " in header[2].upper(), []
    for (label,), own in rows.group_by("label", maintain_order=True):
        # A manoeuvre can be flagged on a record without a position.
        own = own.with_columns(burns=pl.col("burn").cum_sum()).drop_nulls("x")
        values = own.select("x", "y", "z", pl.col("vx", "vy", "vz") * _KM_S_IN_DM_S).to_numpy()
        after_burn = np.diff(own["burns"].to_numpy(), prepend=0) > 0
        states = States(own["line"].to_numpy(), own["tai"].to_numpy(), values, frame, after_burn=after_burn)
        if segments := to_segments(source, states):
            grade = Grade.PRECISE
            if extrapolated or own["predicted"].any():
                grade = Grade.LASER_PREDICTION if label.startswith("L") else Grade.GNSS_PREDICTION
            found.append(FileEphemeris(own["line"][0], label, tuple(segments), grade))
    return found


def _epochs(source: Source, lines: pl.DataFrame, announced: int) -> pl.DataFrame:
    """`epoch`, which is the line's number, and `tai`."""
    text = pl.col("text")
    named = lines.filter(text.str.starts_with("%c"), ~text.shift().str.starts_with("%c").fill_null(False))
    systems = {
        _TIME_SYSTEMS.get(name.upper(), name)
        for name in named["text"].str.extract(r"^%c\s+\S+\s+\S+\s+(\S+)").drop_nulls()
    }
    if len(systems) > 1:
        raise source.error("it joins files in different time systems. Load them apart.")
    rows = lines.filter(text.str.starts_with("*"))
    if rows.height < announced:
        log.warning(
            "%s announces %d epochs and has %d; it may be cut short.", source.name, announced, rows.height
        )
    rows = refuse_rows(
        source, rows, pl.when(~text.str.contains(_EPOCH)).then(pl.lit("the epoch cannot be read"))
    )
    parts = [text.str.extract(_EPOCH, group).str.zfill(2) for group in range(1, 6)]
    seconds = (
        text.str.extract(_EPOCH, 6).str.replace(r"^([0-9])(\.|$)", "0${1}${2}").str.replace(r"\.0*$", "")
    )
    rows = with_times(source, rows, pl.format("{}-{}-{}T{}:{}:{}", *parts, seconds))
    return rows.select(epoch="line", tai=to_tai(systems.pop() if systems else "GPS", rows))


def _records(source: Source, lines: pl.DataFrame, epochs: pl.DataFrame) -> pl.DataFrame:
    """The P and V records. `x`, `y` and `z` are null where the file marks them as bad or absent."""
    text = pl.col("text")
    lines = lines.with_columns(epoch=pl.when(text.str.starts_with("*")).then("line").forward_fill())
    others = lines.filter(~text.str.contains(r"^(?:[#+%*]|/\*|EOF)"))
    rows = others.filter(
        ~text.str.contains("^E[PV] "), text.str.contains(r"[0-9]\.[0-9]{3}|^[PV][A-Z ][ 0-9][0-9]")
    )
    source.skip(others.height - rows.height)
    rows = rows.with_columns(
        text.str.extract_groups(_RECORD)
        .struct.rename_fields(["kind", "system", "number", "x", "y", "z", "rest"])
        .alias("parts")
    ).unnest("parts")
    unread = pl.when(pl.col("kind").is_null()).then(
        pl.lit("a record needs P or V, a satellite and three numbers")
    )
    reason = unread.when(pl.col("tai").is_null()).then(pl.lit("the record follows no epoch that can be read"))
    rows = refuse_rows(source, rows.join(epochs, "epoch", "left", maintain_order="left"), reason)
    vector = pl.col("x", "y", "z")
    rows = rows.with_columns(vector.cast(pl.Float64))
    absent = pl.all_horizontal(vector == 0.0) | pl.all_horizontal(vector.abs() >= _ABSENT)
    source.skip(rows.filter(absent).height)
    return rows.with_columns(
        pl.when(~absent).then(vector).name.keep(),
        label=pl.col("system").replace("", "G") + pl.col("number").str.zfill(2),
        burn=pl.col("rest").str.contains("M"),
        predicted=pl.col("rest").str.contains(r"P\s+M?P$|MP$") | (text.str.slice(79, 1) == "P"),
    )


def _frame(descriptors: str) -> str:
    """Earth-fixed, whichever realisation is named, unless the header names an inertial frame."""
    for word in descriptors.upper().split()[:-1]:
        if word.startswith(("INER", "ECI")):
            raise NearpassError(f"the frame {word} does not say which inertial frame it is.")
        if re.fullmatch("J2000|EME00|EME2K|GCRF|GCRS|ICRF|TEME|TOD|MOD", word):
            return earth_frame("EME2000" if word.startswith("EME") else word)
    return "ITRF"
