"""Whose an ephemeris is: by the user's word, else by the file's number, designator or name. It is never guessed."""

import logging
from dataclasses import dataclass
from pathlib import PurePath

import numpy as np
import polars as pl

from nearpass.astro.arrays import norm
from nearpass.astro.constants import DAY_S
from nearpass.astro.earth.time import seconds_since
from nearpass.astro.errors import NearpassError
from nearpass.astro.trajectories.interface import Trajectories
from nearpass.formats.element_sets import to_elements
from nearpass.formats.ephemerides.owners import ANY_LABEL, label_key
from nearpass.formats.ephemerides.records import FileEphemeris
from nearpass.formats.identifiers import catalogue_number, find_object
from nearpass.formats.source import Source
from nearpass.warehouse.core.database import Connection, fetch
from nearpass.warehouse.core.queries import fill, load_query
from nearpass.warehouse.stores.snapshots import MAX_AGE_DAYS

# An element set's distance from its own object is rarely more: in km, km/day and km/day^2.
_FAR_KM = (50.0, 50.0, 10.0)

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Distance:
    km: float
    age_days: float

    @property
    def is_far(self) -> bool:
        return bool(self.km > np.polyval(_FAR_KM[::-1], self.age_days))


def owner_of(connection: Connection, source: Source, ephemeris: FileEphemeris, alone: bool) -> int:
    """The catalogue number, with a warning if the table is far from that object. `alone`: the file has no other."""
    owners = dict(source.options.objects)
    labels = (ephemeris.label, ephemeris.cospar_id, alone and PurePath(source.name).name)
    wanted = next(filter(None, (owners.get(label_key(label)) for label in labels if label)), None)
    by_label = wanted is not None
    if wanted := wanted or (owners.get(ANY_LABEL) if alone else None):
        norad_id = catalogue_number(wanted) or find_object(fetch(connection, "from objects"), wanted)
    else:
        norad_id = _stated_owner(connection, ephemeris, alone)
    distance = _distance(connection, norad_id, ephemeris)
    if wanted and (stated := _other_owner(connection, ephemeris, norad_id)):
        own = _distance(connection, stated, ephemeris)
        if not by_label and own and not own.is_far and distance and distance.is_far:
            raise NearpassError(
                f"{ephemeris.label} is object {stated} by the file and by its orbit, and not {norad_id}. "
                f'To insist, give --object "{ephemeris.label}={norad_id}"'
            )
        log.warning(
            "%s names object %d, but is loaded as %d, as --object says.", source.name, stated, norad_id
        )
    if distance and distance.is_far:
        log.warning(
            "%s: %s is %s km from the element set of object %d, %.1f days old. Check its object and frame.",
            source.name,
            ephemeris.label,
            f"{distance.km:,.0f}",
            norad_id,
            distance.age_days,
        )
    return norad_id


def _stated_owner(connection: Connection, ephemeris: FileEphemeris, alone: bool) -> int:
    label, number, designator, name = ephemeris.label, ephemeris.norad_id, ephemeris.cospar_id, ephemeris.name
    option = f'"{label}=N"' if " " in label else f"{label}=N"
    remedy = "Give --object N" if alone else f"Give --object {option}, or --object-table FILE"
    if number and not designator:
        return number
    query = load_query(
        "trajectories/possible_owners", cospar_id=designator, name=" ".join((name or "").upper().split())
    )
    known = fetch(connection, query)
    designated = known.filter(pl.col("cospar_id") == (designator or ""))["norad_id"].to_list()
    if number and designated and number not in designated:
        raise NearpassError(
            f"{label} has the number {number}, but {designator} is object {designated[0]}. {remedy}"
        )
    # A name does not overrule another designator.
    named = known.filter(pl.col("cospar_id").is_null() | (designator is None))["norad_id"].to_list()
    found: list[int] = [number] if number else designated or named
    if len(found) > 1:
        raise NearpassError(
            f"{label} could be any of {len(found)} objects, such as {found[0]} and {found[1]}. {remedy}"
        )
    if not found:
        said = " or ".join(filter(None, (designator, name and repr(name))))
        why = (
            f"no object in the catalogue is {said}"
            if said
            else f"the file does not say which object {label} is"
        )
        raise NearpassError(f"{why}. {remedy}")
    return found[0]


def _other_owner(connection: Connection, ephemeris: FileEphemeris, norad_id: int) -> int | None:
    try:
        stated = _stated_owner(connection, ephemeris, alone=True)
    except NearpassError:
        return None
    return stated if stated != norad_id else None


def _distance(connection: Connection, norad_id: int, ephemeris: FileEphemeris) -> _Distance | None:
    """From the published set nearest to the table's start, at the node nearest to that set. None without one."""
    nearest = fill(
        "from element_sets where norad_id = $norad_id and known_utc is not null "
        "order by abs(epoch(epoch_utc - $start_utc)) limit 1",
        norad_id=norad_id,
        start_utc=ephemeris.start_utc,
    )
    if (sets := fetch(connection, nearest)).is_empty():
        return None
    elements, segment = to_elements(sets), ephemeris.segments[0]
    t_s = seconds_since(elements.epoch_utc[0], segment.times_utc)
    node = int(np.argmin(np.abs(t_s)))
    if (age_days := abs(t_s[node]) / DAY_S) > MAX_AGE_DAYS:
        return None
    r_km, _ = Trajectories(elements, elements.epoch_utc[0]).gcrs(0, t_s[node])
    return _Distance(float(norm(r_km - segment.r_km[node])), age_days)
