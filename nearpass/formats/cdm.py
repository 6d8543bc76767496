"""Reading CCSDS conjunction data messages, in KVN or XML, or as Space-Track's records."""

import math
import re
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import numpy as np

from nearpass.astro.arrays import Floats, Matrices, norm
from nearpass.astro.earth.time import as_times
from nearpass.astro.errors import NearpassError
from nearpass.astro.probability.covariance import rtn_state_axes
from nearpass.astro.probability.hard_body import hard_body_radius_km
from nearpass.formats.ccsds import SIMULATED, STATE_UNITS, Keyword, keywords, messages
from nearpass.formats.ccsds_frames import covariance_to_gcrs, to_gcrs
from nearpass.formats.cdm_records import flattened_messages, is_flattened, is_summary, read_summaries
from nearpass.formats.columns import parse_number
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
# Originators put the size of the objects in comments, as version 1 has no keyword for it.
_SIZE_COMMENT = re.compile(
    r"((?:OPERATOR[ _]|COMBINED[ _])?(?:HBR|HARD[ _-]?BODY[ _]RADIUS)|EXCLUSION[ _]VOLUME[ _]RADIUS)"
    r" *[=:] *([-+.,\dE]*) *\[?(.*?)(?:(?<=m)et(?:er|re)s?)?\]?",
    re.IGNORECASE,
)
_SIZE_KEYS = {"H": "HBR", "O": "OPERATOR_HBR", "C": "COMBINED_HBR", "E": "EXCLUSION_VOLUME_RADIUS"}
_NO_VALUE = ("", "NAN", "NULL", "N/A", "NONE")
_RADII_KM, _FASTEST_KM_S = (6_300.0, 2e6), 100.0
_LARGEST = 1e30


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


@dataclass
class _Block:
    """The keywords of the header, or of one object."""

    title: str
    keywords: dict[str, Keyword] = field(default_factory=dict)
    clashes: dict[str, int] = field(default_factory=dict)

    def add(self, keyword: Keyword) -> None:
        # A keyword that we do not read may repeat, as CDRG_DRG does in an alternative covariance.
        if self.keywords.setdefault(keyword.key, keyword).value != keyword.value:
            self.clashes.setdefault(keyword.key, keyword.line)

    def has(self, key: str) -> bool:
        if key in self.clashes:
            raise NearpassError(f"{key} on line {self.clashes[key]} is the second of {self.title}")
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
    if is_summary(source):
        for row in read_summaries(source).iter_rows(named=True):
            with source.refusing(row["line"]):
                found.append(_summary(row))
        return found
    flattened = is_flattened(source)
    for stream in (
        flattened_messages(source, _HEAD_KEYS, _OBJECT_KEYS) if flattened else messages(keywords(source))
    ):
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
            blocks[-1].add(Keyword(keyword.line, _SIZE_KEYS[size[1][0].upper()], size[2], size[3]))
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


def _covariance_rtn(block: _Block, tca_utc: datetime, state_gcrs: Floats) -> Matrices:
    """The RTN covariance; failing that, version 2's alternative on the axes of ALT_COV_REF_FRAME."""
    if (rtn := _matrix(block, COVARIANCE_TERMS)).any() or not (xyz := _matrix(block, _terms("XYZ"))).any():
        return rtn
    # In a turning frame a position's error is a velocity's too, which must not pass for velocity terms.
    size, frame = 6 if xyz[3:].any() else 3, block.text("ALT_COV_REF_FRAME")
    axes = rtn_state_axes(state_gcrs)[:size, :size]
    rtn[:size, :size] = axes @ covariance_to_gcrs(frame, as_times(tca_utc), xyz[:size, :size]) @ axes.T
    return rtn


def _matrix(block: _Block, terms: list[tuple[int, int, str, str]]) -> Matrices:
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
    radius_m, radius_source = _combined(radii, (first, second))
    head = row["CDM_ID"], "SPACE-TRACK", row["CREATED"], row["TCA"]
    return Cdm(*head, (first, second), radius_m / 1e3, radius_source, row["MIN_RNG"] / 1e3, row["PC"])


def _hard_body_m(blocks: list[_Block], objects: tuple[CdmObject, CdmObject]) -> tuple[float, str]:
    """The combined radius and its source, from the best that the message offers for each object."""
    head, *bodies = blocks
    for block, key in (*((each, "COMBINED_HBR") for each in blocks), (head, "HBR"), (head, "OPERATOR_HBR")):
        if block.has(key):
            return block.number(key, "m"), "stated"
    radii = [_radius_m(body) for body in bodies]
    # An area is a radar's cross-section, often far under the true size, so one alone does not displace the defaults.
    if None in radii:
        radii = [None if each and each[1] == "areas" else each for each in radii]
    return _combined(radii, objects)


def _radius_m(body: _Block) -> tuple[float, str] | None:
    """Originators write 0 for a size that they do not know."""
    for key, source in (
        ("HBR", "stated"),
        ("OPERATOR_HBR", "stated"),
        ("EXCLUSION_VOLUME_RADIUS", "exclusion volumes"),
    ):
        if body.has(key) and (radius_m := body.number(key, "m")):
            if radius_m < 0.0:
                raise NearpassError(f"the hard-body radius of {body.title} is negative")
            return radius_m, source
    area_m2 = body.number("AREA_PC", "m**2") if body.has("AREA_PC") else 0.0
    return (math.sqrt(area_m2 / math.pi), "areas") if area_m2 > 0.0 else None


def _combined(
    radii: list[tuple[float, str] | None], objects: tuple[CdmObject, CdmObject]
) -> tuple[float, str]:
    defaults_km = hard_body_radius_km([None, None], [each.object_type for each in objects]).tolist()
    used = [given or (1e3 * km, "object types") for given, km in zip(radii, defaults_km, strict=True)]
    return sum(radius_m for radius_m, _ in used), " and ".join(dict.fromkeys(source for _, source in used))
