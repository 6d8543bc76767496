"""The hard-body radius of a conjunction data message."""

import math
from collections.abc import Sequence

from nearpass.astro.errors import NearpassError
from nearpass.astro.probability.hard_body import hard_body_radius_km
from nearpass.formats.cdm_blocks import Block


def hard_body_m(blocks: list[Block], object_types: Sequence[str | None]) -> tuple[float, str]:
    """The combined radius and its source, from the best that the message offers for each object."""
    head, *bodies = blocks
    for block, key in (*((each, "COMBINED_HBR") for each in blocks), (head, "HBR"), (head, "OPERATOR_HBR")):
        if block.has(key):
            return block.number(key, "m"), "stated"
    radii = [_radius_m(body) for body in bodies]
    # An area is a radar's cross-section, often far under the true size, so one alone does not displace the defaults.
    if None in radii:
        radii = [None if each and each[1] == "areas" else each for each in radii]
    return combined_radius_m(radii, object_types)


def _radius_m(body: Block) -> tuple[float, str] | None:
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


def combined_radius_m(
    radii: list[tuple[float, str] | None], object_types: Sequence[str | None]
) -> tuple[float, str]:
    """The sum of both radii and its sources. An object without one takes the default of its type."""
    defaults_km = hard_body_radius_km([None, None], object_types).tolist()
    used = [given or (1e3 * km, "object types") for given, km in zip(radii, defaults_km, strict=True)]
    return sum(radius_m for radius_m, _ in used), " and ".join(dict.fromkeys(source for _, source in used))


def with_known_radii_m(
    radius_m: float, source: str, object_types: Sequence[str | None], known_m: Sequence[float | None]
) -> tuple[float, str]:
    """A `combined_radius_m` in which each default by type gives way to that object's known radius, if it has one."""
    first, _, second = source.partition(" and ")
    sources = [first, second or first]
    defaults_m = 1e3 * hard_body_radius_km([None, None], object_types)
    for k, known in enumerate(known_m):
        if sources[k] == "object types" and known is not None:
            radius_m, sources[k] = radius_m + known - float(defaults_m[k]), "tables of sizes"
    return radius_m, " and ".join(dict.fromkeys(sources))
