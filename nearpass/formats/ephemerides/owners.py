"""What a user says of whose the ephemerides in a file are."""

import os
from collections.abc import Sequence

from nearpass.astro.errors import NearpassError
from nearpass.formats.columns import Column
from nearpass.formats.ephemerides.sp3 import satellite_id
from nearpass.formats.source import read_source
from nearpass.formats.tables import read_table

ANY_LABEL = ""

_COLUMNS = [
    Column("label", "text", ("prn", "sp3_id", "satellite", "sat", "id", "name")),
    Column("norad_id", "text", ("norad", "norad_cat_id", "object", "number")),
]


def label_key(label: str) -> str:
    """One spelling of a file's label for an object."""
    return satellite_id(label) or " ".join(label.upper().split())


def named_owners(
    objects: Sequence[int | str], table: str | os.PathLike[str] | None
) -> tuple[tuple[str, str], ...]:
    """Pairs of a label and an object, from `OBJECT` or `LABEL=OBJECT`, and from a table that those overrule."""
    listed: list[tuple[str, str]] = []
    if table is not None:
        source = read_source(table)
        listed = read_table(source, _COLUMNS).select("label", "norad_id").rows()
        source.require_all()
    given = [str(one).rpartition("=")[::2] for one in objects]
    return tuple(sorted((_distinct(listed) | _distinct(given)).items()))


def _distinct(pairs: Sequence[Sequence[str]]) -> dict[str, str]:
    owners: dict[str, str] = {}
    for label, wanted in pairs:
        if not wanted.strip():
            raise NearpassError("--object takes a number or a name, or a pair such as G16=27663.")
        if (other := owners.setdefault(label_key(label), wanted.strip())) != wanted.strip():
            hint = "Give one." if label else "Load their files apart, or give pairs such as G16=27663."
            raise NearpassError(f"{label or 'An ephemeris'} cannot be both {other} and {wanted}. {hint}")
    return owners
