"""Reading CCSDS orbit ephemeris messages, in KVN or XML."""

import os
from dataclasses import dataclass, field

import numpy as np

from nearpass.astro.arrays import norm
from nearpass.astro.errors import NearpassError
from nearpass.astro.trajectories.ephemeris import Ephemeris, Segment
from nearpass.formats.ccsds import STATE_KEYS, Keyword, keywords, message_type
from nearpass.formats.ccsds_frames import times_to_utc, to_gcrs
from nearpass.formats.columns import parse_number
from nearpass.formats.source import Source, naming, read_source
from nearpass.formats.times import parse_time

_RADII_KM = (6_300.0, 2e6)
_FASTEST_KM_S = 200.0  # an Earth-fixed frame sweeps past a distant object


@dataclass
class _Block:
    """A segment as text. A row is a line's number and its words: the time, then the state."""

    line: int
    metadata: dict[str, str] = field(default_factory=dict)
    rows: list[tuple[int, list[str]]] = field(default_factory=list)


def read_oem(path: str | os.PathLike[str]) -> Ephemeris:
    return parse_oem(read_source(path))


def parse_oem(source: Source) -> Ephemeris:
    """One object's states in GCRS and UTC. Accelerations and covariances are ignored."""
    blocks = _blocks(source, keywords(source)) if message_type(source) == "OEM" else []
    if not blocks:
        raise source.error("this is not an OEM, which begins with CCSDS_OEM_VERS and has a META_START.")
    objects = {(b.metadata.get("OBJECT_NAME", ""), b.metadata.get("OBJECT_ID", "")) for b in blocks}
    if len(objects) > 1:
        raise source.error(f"it holds {len(objects)} objects, and one is needed.")
    name, object_id = objects.pop()
    return Ephemeris(name or source.name, object_id, tuple(_segment(source, block) for block in blocks))


def _blocks(source: Source, stream: list[Keyword]) -> list[_Block]:
    blocks: list[_Block] = []
    part = "header"
    for line, key, value, unit in stream:
        if key == "META_START":
            blocks.append(_Block(line))
            part = "metadata"
        elif key == "META_STOP" and blocks:
            part = "states"
        elif key == "COVARIANCE_START":
            part = "covariance"
        elif part == "metadata":
            blocks[-1].metadata[key] = value
        elif part == "states" and key in ("", "EPOCH"):
            blocks[-1].rows.append((line, value.split()))
        elif part == "states" and key == "CX_X" and blocks[-1].rows:
            # In XML, only this shows that the last EPOCH was a covariance's.
            blocks[-1].rows.pop()
        elif part == "states" and key in STATE_KEYS and blocks[-1].rows:
            words = blocks[-1].rows[-1][1]
            if len(words) != 1 + STATE_KEYS.index(key) or (unit or "km").lower() not in ("km", "km/s"):
                raise source.error(f"{key} is out of place, or not in km or km/s.", line)
            words.append(value)
    return blocks


def _segment(source: Source, block: _Block) -> Segment:
    if missing := [key for key in ("CENTER_NAME", "REF_FRAME", "TIME_SYSTEM") if not block.metadata.get(key)]:
        raise source.error(f"the segment has no {' or '.join(missing)}.", block.line)
    if block.metadata["CENTER_NAME"].upper() != "EARTH":
        raise source.error(f"the centre is {block.metadata['CENTER_NAME']}, not the Earth.", block.line)
    times, values = [], []
    for line, words in block.rows:
        with source.refusing(line):
            if len(words) not in (7, 10):
                raise NearpassError("a state needs a time and six numbers, or nine with accelerations")
            times.append(parse_time(words[0]))
            values.append([parse_number(word) for word in words[1:7]])
            if len(times) > 1 and times[-1] <= times[-2]:
                raise NearpassError("the time is not later than the one before")
    source.require_all()
    if len(times) < 2:
        raise source.error("the segment needs at least two states.", block.line)
    r_km, v_km_s = np.hsplit(np.array(values), 2)
    with np.errstate(over="ignore"):
        sound = (_RADII_KM[0] < norm(r_km)) & (norm(r_km) < _RADII_KM[1]) & (norm(v_km_s) < _FASTEST_KM_S)
    if not sound.all():
        line = block.rows[np.argmin(sound)][0]
        raise source.error("this is no Earth orbit in km and km/s, the units of an OEM.", line)
    with naming(source.place(block.line)):
        times_utc = times_to_utc(block.metadata["TIME_SYSTEM"], np.array(times, "datetime64[us]"))
        return Segment(times_utc, *to_gcrs(block.metadata["REF_FRAME"].upper(), times_utc, r_km, v_km_s))
