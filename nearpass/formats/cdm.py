"""Reading CCSDS conjunction data messages, in KVN or XML."""

import math
import re
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from nearpass.astro.arrays import Floats, Matrices, norm
from nearpass.astro.earth.time import as_times
from nearpass.astro.errors import NearpassError
from nearpass.astro.probability.hard_body import hard_body_radius_km
from nearpass.formats.ccsds import SIMULATED, STATE_UNITS, Keyword, keywords, messages
from nearpass.formats.ccsds_frames import to_gcrs
from nearpass.formats.columns import parse_number
from nearpass.formats.source import Source
from nearpass.formats.times import parse_time

_AXES = ("R", "T", "N", "RDOT", "TDOT", "NDOT")
COVARIANCE_TERMS = [
    (i, j, f"C{_AXES[i]}_{_AXES[j]}", ("m**2", "m**2/s", "m**2/s**2")[i // 3 + j // 3])
    for i in range(6)
    for j in range(i + 1)
]
"""Row, column, keyword and unit of the lower triangle."""

# Originators put the size of the objects in comments, as version 1 has no keyword for it.
_SIZE_COMMENT = re.compile(
    r"(HBR|EXCLUSION[ _]VOLUME[ _]RADIUS) *= *([-+.,\dE]*) *\[?(.*?)\]?", re.IGNORECASE
)
_NO_VALUE = ("", "NAN", "NULL", "N/A", "NONE")
_RADII_KM, _FASTEST_KM_S = (6_300.0, 2e6), 100.0
_LARGEST = 1e30


@dataclass(frozen=True)
class CdmObject:
    """`covariance_rtn` is in km and s, and zero where the message has none."""

    designator: str
    state_gcrs: Floats
    covariance_rtn: Matrices
    name: str | None = None
    cospar_id: str | None = None
    object_type: str | None = None
    catalogue_name: str = "SATCAT"
    manoeuvrable: str = "N/A"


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


@dataclass
class _Block:
    """The keywords of the header, or of one object."""

    title: str
    keywords: dict[str, Keyword] = field(default_factory=dict)

    def add(self, keyword: Keyword) -> None:
        earlier = self.keywords.setdefault(keyword.key, keyword)
        if earlier.value != keyword.value:
            raise NearpassError(f"{keyword.key} on line {keyword.line} is the second of {self.title}")

    def has(self, key: str) -> bool:
        return key in self.keywords and self.keywords[key].value.upper() not in _NO_VALUE

    def optional(self, key: str) -> str | None:
        return self.keywords[key].value if self.has(key) else None

    def text(self, key: str) -> str:
        if not self.has(key):
            raise NearpassError(f"{self.title} has no {key}")
        return self.keywords[key].value

    def number(self, key: str, unit: str = "") -> float:
        text, (line, _, _, given) = self.text(key), self.keywords[key]
        if given and given.lower().replace("^", "**").replace(" ", "") != unit:
            raise NearpassError(f"{key} on line {line} is in [{given}], and a CDM has it in [{unit}]")
        try:
            value = parse_number(text)
        except NearpassError as error:
            raise NearpassError(f"{key} on line {line}: {error}") from None
        if abs(value) > _LARGEST:
            raise NearpassError(f"{key} on line {line} is too large")
        return value


def read_cdms(source: Source) -> list[Cdm]:
    """Every message of a file. A faulty one is refused at its first line."""
    found = []
    for stream in messages(keywords(source)):
        with source.refusing(stream[0].line):
            found.append(_message(_blocks(stream)))
    return found


def _blocks(stream: list[Keyword]) -> list[_Block]:
    blocks = [_Block("the message")]
    for keyword in stream:
        if keyword.key == "OBJECT":
            blocks.append(_Block(keyword.value.upper().replace(" ", "")[:20]))
        elif keyword.key != "COMMENT":
            if keyword.key and keyword.value:
                blocks[-1].add(keyword)
        elif size := _SIZE_COMMENT.fullmatch(keyword.value[:200]):
            blocks[-1].add(Keyword(keyword.line, size[1].upper().replace(" ", "_"), size[2], size[3]))
        elif keyword.value == SIMULATED:
            blocks[0].add(Keyword(keyword.line, SIMULATED, "yes"))
    if sorted(block.title for block in blocks[1:]) != ["OBJECT1", "OBJECT2"]:
        raise NearpassError(
            "a CDM needs one OBJECT = OBJECT1 and one OBJECT = OBJECT2; this may be cut short"
        )
    return [blocks[0], *sorted(blocks[1:], key=lambda block: block.title)]


def _message(blocks: list[_Block]) -> Cdm:
    head, tca_utc = blocks[0], parse_time(blocks[0].text("TCA"))
    objects = _object(blocks[1], tca_utc), _object(blocks[2], tca_utc)
    radius_m, radius_source = _hard_body_m(blocks, objects)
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


def _object(block: _Block, tca_utc: datetime) -> CdmObject:
    if (centre := block.optional("ORBIT_CENTER") or "EARTH").upper() != "EARTH":
        raise NearpassError(f"{block.title} orbits {centre[:40]}, not the Earth")
    given = np.array([block.number(key, unit) for key, unit in STATE_UNITS.items()])
    r_km, v_km_s = to_gcrs(block.text("REF_FRAME").upper(), as_times(tca_utc), given[:3], given[3:])
    in_orbit = _RADII_KM[0] < norm(r_km) < _RADII_KM[1] and norm(v_km_s) < _FASTEST_KM_S
    if not in_orbit or norm(np.cross(r_km, v_km_s)) < 1.0:
        raise NearpassError(f"the state of {block.title} is no Earth orbit in km and km/s")

    # Position terms and velocity terms are each all there or all absent. Half of either is a damaged file.
    covariance = np.zeros((6, 6))
    present = [i for i, _, key, _ in COVARIANCE_TERMS if block.has(key)]
    for i, j, key, unit in COVARIANCE_TERMS:
        if present and i // 3 <= max(present) // 3:
            covariance[i, j] = covariance[j, i] = block.number(key, unit) / 1e6
    return CdmObject(
        designator=block.text("OBJECT_DESIGNATOR"),
        state_gcrs=np.append(r_km, v_km_s),
        covariance_rtn=covariance,
        name=block.optional("OBJECT_NAME"),
        cospar_id=block.optional("INTERNATIONAL_DESIGNATOR"),
        object_type=(block.optional("OBJECT_TYPE") or "").lower() or None,
        catalogue_name=block.optional("CATALOG_NAME") or "SATCAT",
        manoeuvrable=(block.optional("MANEUVERABLE") or "N/A").upper(),
    )


def _hard_body_m(blocks: list[_Block], objects: tuple[CdmObject, CdmObject]) -> tuple[float, str]:
    """The combined radius, from the best that the message offers."""
    head, *bodies = blocks
    if head.has("HBR"):
        return head.number("HBR", "m"), "stated"
    for key, source in (("HBR", "stated"), ("EXCLUSION_VOLUME_RADIUS", "exclusion volumes")):
        if all(body.has(key) for body in bodies):
            return sum(body.number(key, "m") for body in bodies), source
    areas_m2 = [body.number("AREA_PC", "m**2") if body.has("AREA_PC") else 0.0 for body in bodies]
    if min(areas_m2) > 0.0:
        return sum(math.sqrt(area / math.pi) for area in areas_m2), "areas"
    radii_km = hard_body_radius_km([None, None], [each.object_type for each in objects])
    return 1e3 * float(radii_km.sum()), "object types"
