"""Reading CCSDS conjunction data messages, in KVN or XML, or as Space-Track's records."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np

from nearpass.astro.arrays import Floats, Matrices, norm
from nearpass.astro.earth.time import as_times
from nearpass.astro.errors import NearpassError
from nearpass.astro.probability.covariance import rtn_state_axes
from nearpass.formats.ccsds import SIMULATED, STATE_UNITS, Keyword, keywords, messages, prose
from nearpass.formats.ccsds_frames import covariance_to_gcrs, to_gcrs
from nearpass.formats.cdm_blocks import Block, blocks_of
from nearpass.formats.cdm_records import flattened_messages, is_flattened, is_summary, read_summaries
from nearpass.formats.cdm_sizes import combined_radius_m, hard_body_m
from nearpass.formats.source import Source
from nearpass.formats.times import parse_time


def _terms(axes: str) -> list[tuple[int, int, str, str]]:
    names = [*axes, *(f"{axis}DOT" for axis in axes)]
    units = ("m**2", "m**2/s", "m**2/s**2")
    return [(i, j, f"C{names[i]}_{names[j]}", units[i // 3 + j // 3]) for i in range(6) for j in range(i + 1)]


COVARIANCE_TERMS = _terms("RTN")
"""Row, column, keyword and unit of the lower triangle."""

_HEAD_KEYS = (
    *("CREATION_DATE", "ORIGINATOR", "MESSAGE_ID", "TCA", "MISS_DISTANCE", "HBR"),
    *("COLLISION_PROBABILITY", "COLLISION_PROBABILITY_METHOD"),
)
_OBJECT_KEYS = (
    *("OBJECT_DESIGNATOR", "CATALOG_NAME", "OBJECT_NAME", "INTERNATIONAL_DESIGNATOR", "OBJECT_TYPE", "HBR"),
    *("COVARIANCE_METHOD", "MANEUVERABLE", "ORBIT_CENTER", "REF_FRAME", "AREA_PC", *STATE_UNITS),
    *(key for _, _, key, _ in COVARIANCE_TERMS),
)
_RADII_KM, _FASTEST_KM_S = (6_300.0, 2e6), 100.0


@dataclass(frozen=True)
class CdmObject:
    """`covariance_rtn` is in km and s, and zero where the message has none. In a summary the state is NaN."""

    designator: str
    state_gcrs: Floats
    covariance_rtn: Matrices
    name: str | None = None
    cospar_id: str | None = None
    object_type: str | None = None
    catalogue_name: str = "SATCAT"
    manoeuvrable: str = "N/A"
    covariance_method: str | None = None


@dataclass(frozen=True)
class Cdm:
    """What Nearpass keeps of a message. The states hold at `tca_utc`."""

    message_id: str
    originator: str
    created_utc: datetime
    tca_utc: datetime
    objects: tuple[CdmObject, CdmObject]
    hard_body_radius_km: float
    hard_body_source: str = "stated"
    miss_km: float | None = None
    pc: float | None = None
    pc_method: str | None = None
    simulated: bool = False

    def __post_init__(self) -> None:
        if not 1e-6 <= self.hard_body_radius_km <= 100.0:
            raise NearpassError(
                f"A hard-body radius of {1e3 * self.hard_body_radius_km:g} m is outside 1 mm to 100 km."
            )

    @property
    def has_states(self) -> bool:
        """False for a summary."""
        return not np.isnan(self.objects[0].state_gcrs[0])


def read_cdms(source: Source) -> list[Cdm]:
    """Every message of a file. A faulty one is refused at its first line."""
    found = []
    if is_summary(source):
        for row in read_summaries(source).iter_rows(named=True):
            with source.refusing(row["line"]):
                found.append(_summary(row))
        return found
    for stream in (
        flattened_messages(source, _HEAD_KEYS, _OBJECT_KEYS) if is_flattened(source) else _streams(source)
    ):
        with source.refusing(stream[0].line):
            found.append(_message(blocks_of(stream)))
    return found


def _streams(source: Source) -> list[list[Keyword]]:
    stream = keywords(source)
    found = messages(stream)
    headless = stream[: len(stream) - sum(map(len, found))]
    if any(keyword.key in ("TCA", "OBJECT", "X") for keyword in headless):
        source.refuse(headless[0].line, "the message does not begin with CCSDS_CDM_VERS")
    source.skip_prose(prose(source, stream))
    return found


def _message(blocks: list[Block]) -> Cdm:
    head, tca_utc = blocks[0], parse_time(blocks[0].text("TCA"))
    objects = _object(blocks[1], tca_utc), _object(blocks[2], tca_utc)
    radius_m, radius_source = hard_body_m(blocks, [each.object_type for each in objects])
    pc = head.number("COLLISION_PROBABILITY") if head.has("COLLISION_PROBABILITY") else None
    if pc is not None and not 0.0 <= pc <= 1.0:
        raise NearpassError(f"COLLISION_PROBABILITY {pc:g} is outside 0 to 1")
    return Cdm(
        message_id=head.text("MESSAGE_ID"),
        originator=head.optional("ORIGINATOR") or "UNKNOWN",
        created_utc=parse_time(head.text("CREATION_DATE")),
        tca_utc=tca_utc,
        objects=objects,
        hard_body_radius_km=radius_m / 1e3,
        hard_body_source=radius_source,
        miss_km=head.number("MISS_DISTANCE", "m") / 1e3 if head.has("MISS_DISTANCE") else None,
        pc=pc,
        pc_method=head.optional("COLLISION_PROBABILITY_METHOD"),
        simulated=head.has(SIMULATED),
    )


def _object(block: Block, tca_utc: datetime) -> CdmObject:
    if (centre := block.optional("ORBIT_CENTER") or "EARTH").upper() != "EARTH":
        raise NearpassError(f"{block.title} orbits {centre[:40]}, not the Earth")
    given = np.array([block.number(key, unit) for key, unit in STATE_UNITS.items()])
    r_km, v_km_s = to_gcrs(block.text("REF_FRAME").upper(), as_times(tca_utc), given[:3], given[3:])
    in_orbit = _RADII_KM[0] < norm(r_km) < _RADII_KM[1] and norm(v_km_s) < _FASTEST_KM_S
    if not in_orbit or norm(np.cross(r_km, v_km_s)) < 1.0:
        raise NearpassError(f"the state of {block.title} is no Earth orbit in km and km/s")
    return CdmObject(
        designator=block.text("OBJECT_DESIGNATOR"),
        state_gcrs=np.append(r_km, v_km_s),
        covariance_rtn=_covariance_rtn(block, tca_utc, np.append(r_km, v_km_s)),
        name=block.optional("OBJECT_NAME"),
        cospar_id=block.optional("INTERNATIONAL_DESIGNATOR"),
        object_type=(block.optional("OBJECT_TYPE") or "").lower() or None,
        catalogue_name=block.optional("CATALOG_NAME") or "SATCAT",
        manoeuvrable=(block.optional("MANEUVERABLE") or "N/A").upper(),
        covariance_method=(block.optional("COVARIANCE_METHOD") or "").upper() or None,
    )


def _covariance_rtn(block: Block, tca_utc: datetime, state_gcrs: Floats) -> Matrices:
    """The RTN covariance; failing that, version 2's alternative on the axes of ALT_COV_REF_FRAME."""
    if (rtn := _matrix(block, COVARIANCE_TERMS)).any() or not (xyz := _matrix(block, _terms("XYZ"))).any():
        return rtn
    # In a turning frame a position's error is a velocity's too, which must not pass for velocity terms.
    size, frame = 6 if xyz[3:].any() else 3, block.text("ALT_COV_REF_FRAME")
    axes = rtn_state_axes(state_gcrs)[:size, :size]
    rtn[:size, :size] = axes @ covariance_to_gcrs(frame, as_times(tca_utc), xyz[:size, :size]) @ axes.T
    return rtn


def _matrix(block: Block, terms: list[tuple[int, int, str, str]]) -> Matrices:
    """Position terms and velocity terms are each all there or all absent. Half of either is a damaged file."""
    covariance = np.zeros((6, 6))
    present = [i for i, _, key, _ in terms if block.has(key)]
    for i, j, key, unit in terms:
        if present and i // 3 <= max(present) // 3:
            covariance[i, j] = covariance[j, i] = block.number(key, unit) / 1e6
    return covariance


def _summary(row: dict[str, Any]) -> Cdm:
    first, second = (
        CdmObject(
            row[f"SAT_{k}_ID"],
            np.full(6, np.nan),
            np.zeros((6, 6)),
            row[f"SAT_{k}_NAME"],
            object_type=(row[f"SAT_{k}_OBJECT_TYPE"] or "").lower() or None,
        )
        for k in "12"
    )
    radii = [(m, "exclusion volumes") if (m := row[f"SAT_{k}_EXCL_VOL"]) else None for k in "12"]
    radius_m, radius_source = combined_radius_m(radii, [first.object_type, second.object_type])
    head = row["CDM_ID"], "SPACE-TRACK", row["CREATED"], row["TCA"]
    return Cdm(*head, (first, second), radius_m / 1e3, radius_source, row["MIN_RNG"] / 1e3, row["PC"])
