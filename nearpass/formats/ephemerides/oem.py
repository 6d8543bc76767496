"""Reading CCSDS orbit ephemeris messages, in KVN or XML."""

import logging
import os
import re
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np
import polars as pl

from nearpass.astro.arrays import Times
from nearpass.astro.earth.time import to_utc
from nearpass.astro.errors import NearpassError
from nearpass.astro.trajectories.ephemeris import Ephemeris, Segment
from nearpass.astro.trajectories.segmenting import within
from nearpass.formats.ccsds import (
    SIMULATED,
    STATE_KEYS,
    STATE_UNITS,
    Keyword,
    keywords,
    message_type,
    messages,
)
from nearpass.formats.ccsds_frames import times_to_utc
from nearpass.formats.ephemerides.covariances import Covariances, symmetric, with_covariances
from nearpass.formats.ephemerides.records import FileEphemeris, Grade
from nearpass.formats.ephemerides.rows import numbers, of_length, with_times, with_words
from nearpass.formats.ephemerides.states import States, to_segments, to_tai
from nearpass.formats.identifiers import catalogue_number
from nearpass.formats.source import Source, read_source
from nearpass.formats.times import parse_time

_COVARIANCE_UNITS = {
    f"C{STATE_KEYS[i]}_{STATE_KEYS[j]}": ("km**2", "km**2/s", "km**2/s**2")[i // 3 + j // 3]
    for i, j in zip(*np.tril_indices(6), strict=True)
}
_UNITS = STATE_UNITS | _COVARIANCE_UNITS
_PLACES = {key: place for keys in (STATE_KEYS, _COVARIANCE_UNITS) for place, key in enumerate(keys, 1)}
_WITHOUT_DATA = ("DATA_START", "DATA_STOP", "COVARIANCE_STOP", "X_DDOT", "Y_DDOT", "Z_DDOT")
_NUMBER_COMMENT = re.compile(r"NORAD[_ ](?:CAT[_ ])?ID\s*[=:]?\s*(\w+)", re.IGNORECASE)
_DESIGNATOR = re.compile(r"((?:19|20)\d\d)-?(\d{3})-?([A-Z]{1,3})")
_NO_NAME = ("", "UNKNOWN", "N/A", "NONE")

log = logging.getLogger(__name__)


@dataclass
class _Entry:
    """A state or a covariance that is spread over several lines."""

    line: int
    words: list[str]
    is_covariance: bool
    frame: str = ""
    fault: str = ""


@dataclass
class _Block:
    """A segment as text. `metadata` begins with the message's header."""

    line: int
    metadata: dict[str, str]
    comments: list[str]
    rows: list[tuple[int, str]] = field(default_factory=list)
    entries: list[_Entry] = field(default_factory=list)


def read_oem(path: str | os.PathLike[str]) -> Ephemeris:
    return parse_oem(read_source(path))


def parse_oem(source: Source) -> Ephemeris:
    """One object's states in GCRS and UTC. It is an error if any state is refused; covariances are ignored."""
    objects = _objects(source)
    if len(objects) > 1:
        raise source.error(f"it holds {len(objects)} objects, and one is needed.")
    [((name, object_id), blocks)] = objects.items()
    segments = _all_segments(source, blocks, covariances=False)
    source.require_all()
    return Ephemeris(name or source.name, object_id, segments)


def is_oem(source: Source) -> bool:
    return message_type(source) == "OEM"


def read_oems(source: Source) -> list[FileEphemeris]:
    """An ephemeris for each object."""
    found = []
    for (name, object_id), blocks in _objects(source).items():
        if not (segments := _all_segments(source, blocks, covariances=True)):
            continue
        comments = [comment for block in blocks for comment in block.comments]
        stated = [number[1] for comment in comments if (number := _NUMBER_COMMENT.fullmatch(comment))]
        designator = _DESIGNATOR.fullmatch(object_id.upper())
        is_name = name.upper() not in _NO_NAME and not name.isdecimal()
        found.append(
            FileEphemeris(
                blocks[0].line,
                name if name.upper() not in _NO_NAME else object_id or "UNKNOWN",
                segments,
                Grade.OPERATOR,
                next(
                    filter(None, map(catalogue_number, [*stated[:1], object_id, name * name.isdecimal()])),
                    None,
                ),
                designator.expand(r"\1-\2\3") if designator else None,
                name if is_name else None,
                _created(source, blocks),
                SIMULATED in comments,
            )
        )
    return found


def _objects(source: Source) -> dict[tuple[str, str], list[_Block]]:
    objects = defaultdict(list)
    for message in messages(keywords(source)) if message_type(source) else ():
        for block in _blocks(source, message) if message[0].key == "CCSDS_OEM_VERS" else ():
            objects[block.metadata.get("OBJECT_NAME", ""), block.metadata.get("OBJECT_ID", "")].append(block)
    if not objects:
        raise source.error("this is not an OEM, which begins with CCSDS_OEM_VERS and has a META_START.")
    return objects


def _blocks(source: Source, message: list[Keyword]) -> list[_Block]:
    blocks = [_Block(0, {}, [])]
    part, block = "metadata", blocks[0]
    for keyword in message:
        line, key, value, _ = keyword
        if not key and part == "covariance" and block.entries:
            block.entries[-1].words += value.split()
        elif not key and any(map(str.isdigit, value[:4])):
            if part == "states":
                block.rows.append((line, value))
            else:
                source.refuse(line, "a state must follow META_STOP, and a covariance its EPOCH")
        elif key == "COMMENT":
            block.comments.append(value)
        elif key == "META_START":
            blocks.append(block := _Block(line, dict(blocks[0].metadata), list(blocks[0].comments)))
            part = "metadata"
        elif key in ("META_STOP", "COVARIANCE_STOP", "COVARIANCE_START") and block.line:
            part = "covariance" if key == "COVARIANCE_START" else "states"
        elif key and part == "metadata":
            block.metadata[key] = value
        elif key == "EPOCH":
            block.entries.append(_Entry(line, [value.replace(" ", "T")], part == "covariance"))
        elif block.entries and (key in _PLACES or key == "COV_REF_FRAME"):
            _add(block.entries[-1], keyword)
        elif key not in _WITHOUT_DATA:
            source.skip()
    return blocks[1:]


def _add(entry: _Entry, keyword: Keyword) -> None:
    _, key, value, unit = keyword
    entry.is_covariance |= key.startswith("C")
    if key == "COV_REF_FRAME":
        entry.frame = value
    elif len(entry.words) != _PLACES[key] or (unit or _UNITS[key]).lower() != _UNITS[key]:
        entry.fault = entry.fault or f"{key} is out of place, or not in {_UNITS[key]}"
    else:
        entry.words.append(value)


def _all_segments(source: Source, blocks: list[_Block], covariances: bool) -> tuple[Segment, ...]:
    segments = []
    for block in blocks:
        with source.refusing(block.line):
            segments += _segments(source, block, covariances)
    return tuple(segments)


def _segments(source: Source, block: _Block, covariances: bool) -> list[Segment]:
    metadata = block.metadata
    if missing := [key for key in ("CENTER_NAME", "REF_FRAME", "TIME_SYSTEM") if not metadata.get(key)]:
        raise NearpassError(f"the segment has no {' or '.join(missing)}")
    if metadata["CENTER_NAME"].upper() != "EARTH":
        raise NearpassError(f"the centre is {metadata['CENTER_NAME']}, not the Earth")
    lines = block.rows + [(entry.line, " ".join(entry.words)) for entry in _entries(source, block, False)]
    if not lines:
        raise NearpassError("the segment has no states")
    rows = _timed(source, lines, (7, 10), "a state needs a time and six numbers, or nine with accelerations")
    rows, values = numbers(source, rows, 1, 6)
    times_tai, epoch_utc = to_tai(metadata["TIME_SYSTEM"], rows), _time(block, "REF_FRAME_EPOCH")
    segments = to_segments(
        source, States(rows["line"].to_numpy(), times_tai, values, metadata["REF_FRAME"], epoch_utc)
    )
    if covariances and (entries := _entries(source, block, True)):
        lines = [(entry.line, " ".join(entry.words)) for entry in entries]
        rows, values = numbers(source, _timed(source, lines, (22,), "a covariance needs 21 numbers"), 1, 21)
        frames = {entry.line: entry.frame or metadata["REF_FRAME"] for entry in entries}
        times_utc = to_utc(to_tai(metadata["TIME_SYSTEM"], rows), "TAI")
        given = Covariances(
            rows["line"].to_numpy(),
            times_utc,
            symmetric(values),
            [frames[n] for n in rows["line"]],
            epoch_utc,
        )
        segments = with_covariances(source, segments, given)
    span_utc = _time(block, "USEABLE_START_TIME"), _time(block, "USEABLE_STOP_TIME")
    useable = [cut for segment in segments if (cut := within(segment, *span_utc))]
    if segments and not useable:
        raise NearpassError("the segment has no states between USEABLE_START_TIME and USEABLE_STOP_TIME")
    return useable


def _entries(source: Source, block: _Block, covariances: bool) -> list[_Entry]:
    entries = [entry for entry in block.entries if entry.is_covariance == covariances]
    for entry in entries:
        if entry.fault:
            source.refuse(entry.line, entry.fault)
    return [entry for entry in entries if not entry.fault]


def _timed(
    source: Source, lines: list[tuple[int, str]], lengths: tuple[int, ...], reason: str
) -> pl.DataFrame:
    rows = pl.DataFrame(lines, {"line": pl.Int64, "text": pl.String}, orient="row")
    rows = rows.with_columns(pl.col("text").str.replace(r"^([0-9-]{8,10}) ([0-9]{2}:)", "${1}T${2}"))
    return with_times(
        source, of_length(source, with_words(rows), lengths, reason), pl.col("words").list.first()
    )


def _time(block: _Block, key: str) -> Times | None:
    text = block.metadata.get(key)
    return times_to_utc(block.metadata["TIME_SYSTEM"], parse_time(text)) if text else None


def _created(source: Source, blocks: list[_Block]) -> datetime | None:
    try:
        return max(parse_time(block.metadata.get("CREATION_DATE", "")) for block in blocks)
    except NearpassError:
        log.info(
            "%s has no CREATION_DATE that can be read, so it counts as issued at its start.", source.name
        )
        return None
