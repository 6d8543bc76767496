"""The radius of a sphere that holds an object that a table of sizes or the catalogue describes."""

from collections.abc import Iterable

import numpy as np

from nearpass.astro.arrays import Floats

# SATCAT's classes of radar cross-section end at 0.1 and 1 square metre: spheres of 0.18 and 0.56 m. These
# are about twice that, since a slender object reaches further than its echo suggests.
_BY_SIZE_M = {"small": 0.35, "medium": 1.0}
# The large class has no upper end, so the kind of object says more.
_BY_TYPE_M = {"payload": 5.0, "rocket body": 3.0, "debris": 1.0}
_UNKNOWN_M = 3.0


def hard_body_radius_km(
    sizes: Iterable[str | None], object_types: Iterable[str | None], known_m: Floats | None = None
) -> Floats:
    """Each object's radius: `known_m` unless that is NaN, else by SATCAT's size class and type, which may be None.

    An encounter sums two.
    """
    radii_m = [
        _BY_SIZE_M.get((size or "").lower()) or _BY_TYPE_M.get((kind or "").lower(), _UNKNOWN_M)
        for size, kind in zip(sizes, object_types, strict=True)
    ]
    return (np.array(radii_m) if known_m is None else np.where(np.isnan(known_m), radii_m, known_m)) / 1e3
