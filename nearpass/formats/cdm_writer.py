"""Writing CCSDS conjunction data messages, version 1.0, in KVN or XML."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple
from xml.sax.saxutils import escape

import numpy as np

from nearpass.astro.arrays import norm, rotate
from nearpass.astro.probability.covariance import rtn_state_axes
from nearpass.formats.ccsds import SIMULATED, STATE_UNITS, kvn_name, kvn_text, kvn_time
from nearpass.formats.cdm import COVARIANCE_TERMS, Cdm, CdmObject
from nearpass.formats.satcat import OBJECT_TYPES

_XSI = ' xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"'


class _Item(NamedTuple):
    """A keyword with its text, or an XML element with its items. KVN leaves the elements out."""

    key: str
    value: Any
    unit: str = ""


Commented = tuple[Cdm, Sequence[str]]


def format_cdm_kvn(messages: Sequence[Commented]) -> str:
    """One message after another, each with its comments."""
    return "\n".join("\n".join(["CCSDS_CDM_VERS = 1.0", *_kvn(_items(*each)), ""]) for each in messages)


def format_cdm_xml(messages: Sequence[Commented]) -> str:
    """One message, or several within an `ndm` element."""
    lines, root = [], _XSI if len(messages) == 1 else ""
    for each in messages:
        lines += [f'<cdm{root} id="CCSDS_CDM_VERS" version="1.0">', *_xml(_items(*each), "  "), "</cdm>"]
    wrapped = lines if len(messages) == 1 else [f"<ndm{_XSI}>", *lines, "</ndm>"]
    return "\n".join(['<?xml version="1.0" encoding="UTF-8"?>', *wrapped, ""])


def _items(cdm: Cdm, comments: Sequence[str]) -> list[_Item]:
    header = [
        *(_Item("COMMENT", comment) for comment in [*([SIMULATED] if cdm.simulated else []), *comments]),
        _Item("CREATION_DATE", kvn_time(cdm.created_utc)),
        _Item("ORIGINATOR", cdm.originator),
        _Item("MESSAGE_ID", cdm.message_id),
    ]
    first, second = (each.state_gcrs for each in cdm.objects)
    relative_m = 1e3 * rotate(rtn_state_axes(first), second - first)
    parts = [
        (f"{kind}_{axis}", unit) for kind, unit in (("POSITION", "m"), ("VELOCITY", "m/s")) for axis in "RTN"
    ]
    vector = [
        _Item(f"RELATIVE_{key}", f"{x:.6f}", unit) for (key, unit), x in zip(parts, relative_m, strict=True)
    ]
    relative = [
        _Item("COMMENT", f"HBR = {1e3 * cdm.hard_body_radius_km:.10g} [m]"),
        _Item("TCA", kvn_time(cdm.tca_utc)),
        _Item("MISS_DISTANCE", f"{norm(relative_m[:3]):.6f}", "m"),
        _Item("RELATIVE_SPEED", f"{norm(relative_m[3:]):.6f}", "m/s"),
        _Item("relativeStateVector", vector),
    ]
    if cdm.pc is not None:
        relative.append(_Item("COLLISION_PROBABILITY", f"{cdm.pc:.9e}"))
        relative.append(_Item("COLLISION_PROBABILITY_METHOD", cdm.pc_method or "UNKNOWN"))
    segments = [_segment(number, each) for number, each in enumerate(cdm.objects, start=1)]
    return [_Item("header", header), _Item("body", [_Item("relativeMetadataData", relative), *segments])]


def _segment(number: int, body: CdmObject) -> _Item:
    object_type = body.object_type or "unknown"
    is_default = body.covariance_method == "DEFAULT" or not (
        body.covariance_method or np.any(body.covariance_rtn)
    )
    metadata = {
        "OBJECT": f"OBJECT{number}",
        "OBJECT_DESIGNATOR": body.designator,
        "CATALOG_NAME": body.catalogue_name,
        "OBJECT_NAME": body.name or "UNKNOWN",
        "INTERNATIONAL_DESIGNATOR": body.cospar_id or "UNKNOWN",
        "OBJECT_TYPE": object_type.upper() if object_type in OBJECT_TYPES else "OTHER",
        "EPHEMERIS_NAME": "NONE",
        "COVARIANCE_METHOD": "DEFAULT" if is_default else "CALCULATED",
        "MANEUVERABLE": body.manoeuvrable,
        "REF_FRAME": "GCRF",
    }
    state = [
        _Item(key, f"{x:.15e}", unit)
        for (key, unit), x in zip(STATE_UNITS.items(), body.state_gcrs, strict=True)
    ]
    covariance = [
        _Item(key, f"{1e6 * body.covariance_rtn[i, j]:.15e}", unit) for i, j, key, unit in COVARIANCE_TERMS
    ]
    data = [_Item("stateVector", state), _Item("covarianceMatrix", covariance)]
    return _Item(
        "segment", [_Item("metadata", [_Item(*pair) for pair in metadata.items()]), _Item("data", data)]
    )


def _kvn(items: list[_Item]) -> Iterator[str]:
    for key, value, unit in items:
        if isinstance(value, list):
            yield from _kvn(value)
        elif key == "COMMENT":
            yield f"COMMENT {kvn_text(value)}"
        else:
            yield f"{key} = {kvn_name(kvn_text(value))}" + (f" [{unit}]" if unit else "")


def _xml(items: list[_Item], indent: str) -> Iterator[str]:
    for key, value, unit in items:
        if isinstance(value, list):
            yield from (f"{indent}<{key}>", *_xml(value, indent + "  "), f"{indent}</{key}>")
        else:
            units = f' units="{unit}"' if unit else ""
            yield f"{indent}<{key}{units}>{escape(kvn_text(value))}</{key}>"
