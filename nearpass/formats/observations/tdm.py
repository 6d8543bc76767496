"""Angles in a CCSDS Tracking Data Message, KVN or XML, of version 1 or 2."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
import polars as pl

from nearpass.astro.errors import NearpassError
from nearpass.formats.ccsds import Keyword, is_xml, keywords, message_type, prose
from nearpass.formats.ccsds_frames import times_to_utc
from nearpass.formats.columns import parse_number
from nearpass.formats.observations.records import HORIZON, Observation, as_frame, equatorial_frame
from nearpass.formats.source import Source
from nearpass.formats.times import parse_time

_ANGLES = ("ANGLE_1", "ANGLE_2")
_WANTED = (*_ANGLES, "MAG")
_LONGEST_DELAY_S = 3600.0


@dataclass
class _Segment:
    line: int
    metadata: dict[str, str] = field(default_factory=dict)
    data: list[Keyword] = field(default_factory=list)
    closed: bool = False


class _Value(NamedTuple):
    line: int
    number: float


def is_tdm(source: Source) -> bool:
    return message_type(source) == "TDM"


def read_tdm(source: Source) -> pl.DataFrame:
    observations: list[Observation] = []
    for count, segment in enumerate(_segments(source), start=1):
        with source.refusing(segment.line):
            if not segment.closed:
                raise NearpassError("the segment has no DATA_STOP; the file may be cut short")
            if not segment.data:
                raise NearpassError("the segment's data block is empty")
            if any(keyword.key in _ANGLES for keyword in segment.data):
                observations += _observations(source, segment, f"segment {count}")
            else:
                source.skip(len(segment.data))
    if source.skipped and not observations and not source.refusals:
        raise source.error("the TDM holds no angles (ANGLE_1 and ANGLE_2), and only those are used.")
    return as_frame(observations)


def _segments(source: Source) -> list[_Segment]:
    """Each data keyword's value is `time number`, in XML too."""
    segments: list[_Segment] = []
    block, epoch, xml = "", "", is_xml(source)
    for keyword in keywords(source):
        if keyword.key == "META_START":
            segments.append(_Segment(keyword.line))
        if keyword.key in ("META_START", "META_STOP", "DATA_START", "DATA_STOP"):
            block = keyword.key
            if segments and block.startswith("DATA"):
                segments[-1].closed = block == "DATA_STOP"
        elif keyword.key == "COMMENT":
            continue
        elif block == "META_START":
            segments[-1].metadata[keyword.key] = keyword.value
        elif block != "DATA_START" or not segments:
            if keyword.key in _ANGLES:
                source.refuse(keyword.line, f"{keyword.key} is outside a segment's data block")
            else:
                source.skip_prose(prose(source, [keyword]))
        elif keyword.key == "EPOCH":
            epoch = keyword.value
        elif keyword.key:
            segments[-1].data.append(keyword._replace(value=f"{epoch} {keyword.value}") if xml else keyword)
        else:
            source.refuse(keyword.line, "the line is not `KEYWORD = time value`")
    return segments


def _observations(source: Source, segment: _Segment, name: str) -> Iterator[Observation]:
    metadata = segment.metadata
    station, label, delay = _path(metadata)
    frame, scale = _frame(metadata), _required(metadata, "TIME_SYSTEM").upper()
    if metadata.get("TIMETAG_REF", "RECEIVE").upper() != "RECEIVE":
        raise NearpassError("the times must be those of reception (TIMETAG_REF = RECEIVE)")
    (first_offset, second_offset, magnitude_offset), aberration = _corrections(segment)
    values, shift = _values_by_time(source, segment), _to_middle(segment) - delay
    times_utc = times_to_utc(scale, np.array(list(values))).tolist()
    for time_utc, found in zip(times_utc, values.values(), strict=True):
        first, second, magnitude = (found.get(key) for key in _WANTED)
        if first and second:
            yield Observation(
                first.line,
                station,
                f"{metadata['TRACK_ID']} ({name})" if metadata.get("TRACK_ID") else name,
                label,
                time_utc + shift,
                first.number + first_offset,
                second.number + second_offset,
                frame,
                magnitude=magnitude.number + magnitude_offset if magnitude else None,
                annual_aberration=aberration,
            )
        elif alone := first or second:
            source.refuse(alone.line, f"there is no {_ANGLES[bool(first)]} with the same time tag")
        else:
            source.skip()


def _values_by_time(source: Source, segment: _Segment) -> dict[datetime, dict[str, _Value]]:
    values: dict[datetime, dict[str, _Value]] = {}
    for line, key, text, unit in segment.data:
        if key not in _WANTED:
            source.skip()
            continue
        with source.refusing(line):
            if not (parts := re.fullmatch(r"(\S+)\s+([^\s\[]+)\s*(?:\[(\w+)\])?", text)):
                raise NearpassError(f"{key} is not a time and a value")
            if key in _ANGLES and (unit or parts[3] or "deg").lower() != "deg":
                raise NearpassError(f"{key} must be in degrees")
            value, found = _Value(line, parse_number(parts[2])), values.setdefault(parse_time(parts[1]), {})
            if found.setdefault(key, value).number != value.number:
                raise NearpassError(f"line {found[key].line} gives another {key} for the same time")
    return values


def _path(metadata: dict[str, str]) -> tuple[str, str | None, timedelta]:
    """The station, which is last on the path; the participant before it; and the station's delay."""
    *before, last = (step.strip() for step in _required(metadata, "PATH").split(","))
    delay_s = parse_number(metadata.get(f"RECEIVE_DELAY_{last}", "0"))
    if abs(delay_s) > _LONGEST_DELAY_S:
        raise NearpassError(f"RECEIVE_DELAY_{last} is over an hour")
    label = metadata.get(f"PARTICIPANT_{before[-1]}") if before else None
    return _required(metadata, f"PARTICIPANT_{last}"), label or None, timedelta(seconds=delay_s)


def _frame(metadata: dict[str, str]) -> str:
    angle_type = _required(metadata, "ANGLE_TYPE").upper()
    if angle_type == "AZEL":
        return HORIZON
    if angle_type != "RADEC":
        raise NearpassError(f"ANGLE_TYPE {angle_type} is not supported; use RADEC or AZEL")
    return equatorial_frame(_required(metadata, "REFERENCE_FRAME"))


def _to_middle(segment: _Segment) -> timedelta:
    """From a time tag to the middle of its exposure. Beside radio data, the interval is the Doppler count's."""
    share = {"START": 0.5, "END": -0.5}.get(segment.metadata.get("INTEGRATION_REF", "").upper())
    if not share or any(
        re.match("DOPPLER|RECEIVE_|TRANSMIT_|RANGE", keyword.key) for keyword in segment.data
    ):
        return timedelta()
    interval_s = parse_number(segment.metadata.get("INTEGRATION_INTERVAL", "0"))
    if not 0.0 <= interval_s <= _LONGEST_DELAY_S:
        raise NearpassError("INTEGRATION_INTERVAL is negative or over an hour")
    return timedelta(seconds=share * interval_s)


def _corrections(segment: _Segment) -> tuple[list[float], bool | None]:
    """The corrections not yet applied to both angles and the magnitude, and whether annual aberration is among them."""
    metadata = segment.metadata
    *offsets, yearly, receive = (
        parse_number(metadata.get(f"CORRECTION_{key}", "0"))
        for key in (*_WANTED, "ABERRATION_YEARLY", "RECEIVE")
    )
    applied = metadata.get("CORRECTIONS_APPLIED", "").upper()
    if applied == "YES":
        return [0.0] * len(offsets), False if yearly else None
    if applied != "NO" and (any(offsets) or yearly):
        raise NearpassError("the segment states corrections, but not CORRECTIONS_APPLIED = YES or NO")
    # The keyword belongs to frequencies. Some telescopes put a clock's offset there, with no agreed sign.
    if receive and not any(keyword.key.startswith("RECEIVE_") for keyword in segment.data):
        raise NearpassError("CORRECTION_RECEIVE is not applied, and has no defined meaning for angles")
    return offsets, True if yearly else None


def _required(metadata: dict[str, str], key: str) -> str:
    if not metadata.get(key):
        raise NearpassError(f"the segment's metadata has no {key}")
    return metadata[key]
