"""From the rows of one flyby to its sightings and its spacecraft, checking the method's assumptions."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from nearpass.astro.arrays import Matrices, Times, Vectors, norm, rotate
from nearpass.astro.constants import ARCSEC
from nearpass.astro.earth.angles import direction
from nearpass.astro.earth.frames import rtn_axes
from nearpass.astro.earth.sun import earth_angular_radius
from nearpass.astro.earth.time import TimeLike, add_seconds, as_times, seconds_since
from nearpass.astro.errors import NearpassError
from nearpass.astro.flyby.geometry import Sightings, angular_rate
from nearpass.astro.flyby.track import extract_sightings
from nearpass.astro.orbits.kepler import Kepler, elements_from_state, propagate_kepler, state_from_elements
from nearpass.formats.flybys import ORBIT_COLUMNS
from nearpass.warehouse.core.database import Warehouse
from nearpass.warehouse.stores.catalogue import catalogue_at, resolve_object

_MAX_ECCENTRICITY = 0.01


class SpacecraftOrbit(NamedTuple):
    states: Callable[[TimeLike], tuple[Vectors, Vectors]]
    """In GCRS."""
    norad_id: int | None = None
    element_set_id: int | None = None
    simulated: bool = False


class SightTrack(NamedTuple):
    time_utc: Times
    spacecraft_km: Vectors
    sight: Vectors


@dataclass(frozen=True)
class Flyby:
    """`radius_km` and `axes` are the spacecraft's at t1; `noise` is that of (zenith1, zenith3, t1, t3)."""

    flyby_id: str
    t1_utc: Times
    seen: Sightings
    side: float
    sigma: float
    noise: Matrices
    spacecraft: SpacecraftOrbit
    radius_km: float
    axes: Matrices
    track: SightTrack | None


def spacecraft_of(
    warehouse: Warehouse, row: Mapping[str, Any], default: int | str | None, max_age_days: float
) -> SpacecraftOrbit:
    """The spacecraft that a flyby's first row names, or whose circular orbit it gives."""
    at_utc: datetime = row.get("time_utc") or row["t1_utc"]
    given = [row[name] for name in ORBIT_COLUMNS if row[name] is not None]
    if len(given) == len(ORBIT_COLUMNS):
        inclination, raan, latitude_argument = np.radians(given[1:])
        start = state_from_elements(
            Kepler(given[0], np.array(0.0), inclination, raan, np.array(0.0), latitude_argument)
        )
        return SpacecraftOrbit(lambda utc: propagate_kepler(*start, seconds_since(at_utc, utc)))
    name = row["spacecraft_id"] or (None if given else default)
    if name is None:
        raise NearpassError(
            f"it needs a spacecraft: spacecraft_id, --spacecraft, or all of {', '.join(ORBIT_COLUMNS)}"
        )
    norad_id = resolve_object(warehouse, name)
    catalogue = catalogue_at(warehouse, at_utc, max_age_days, norad_ids=[norad_id])
    index, trajectories = catalogue.index_of(norad_id), catalogue.trajectories(at_utc)
    eccentricity = elements_from_state(*trajectories.gcrs_in_orbit(index, at_utc)).eccentricity
    if eccentricity > _MAX_ECCENTRICITY:
        raise NearpassError(
            f"spacecraft {norad_id} has eccentricity {eccentricity:.3f}, and the method needs a circular orbit "
            f"(up to {_MAX_ECCENTRICITY})"
        )
    return SpacecraftOrbit(
        lambda utc: trajectories.gcrs_in_orbit(index, utc),
        norad_id,
        int(catalogue.element_set_ids[index]),
        catalogue.simulated,
    )


def measure(
    rows: pl.DataFrame, spacecraft: SpacecraftOrbit, sigma_arcsec: float, sigma_time_s: float
) -> Flyby:
    """The sightings as the file states them, or as its track shows them. The sigmas are defaults."""
    first = rows.row(0, named=True)
    sigma, track = (first["sigma_arcsec"] or sigma_arcsec) * ARCSEC, None
    if "time_utc" in first:
        times_utc = rows["time_utc"].to_numpy()
        r_km, v_km_s = spacecraft.states(times_utc)
        track = SightTrack(
            times_utc, r_km, direction(*np.radians(rows.select("ra_deg", "dec_deg").to_numpy().T))
        )
        t_s, sight_rtn = seconds_since(times_utc[0], times_utc), rotate(rtn_axes(r_km, v_km_s), track.sight)
        zenith1, zenith3, t1_s, t3_s, side, noise = extract_sightings(t_s, sight_rtn, sigma)
        t1_utc, dt_s = add_seconds(times_utc[0], t1_s), t3_s - t1_s
    else:
        zenith1, zenith3 = np.radians([first["zenith1_deg"], first["zenith3_deg"]])
        t1_utc, side = as_times(first["t1_utc"]), first["side"]
        dt_s = float(seconds_since(t1_utc, first["t3_utc"]))
        sigma_s = sigma_time_s if first["sigma_time_s"] is None else first["sigma_time_s"]
        noise = np.diag([sigma, sigma, sigma_s, sigma_s]) ** 2
    r_km, v_km_s = spacecraft.states(t1_utc)
    if angular_rate(norm(r_km)) * abs(dt_s) > np.pi / 2.0:
        raise NearpassError(
            f"t1 and t3 are {abs(dt_s):,.0f} s apart, over a quarter of the spacecraft's orbit"
        )
    if min(zenith1, zenith3) < 3.0 * sigma:
        raise NearpassError(
            "the object is at the zenith, as when the orbits are coplanar, which leaves its height open"
        )
    if max(zenith1, zenith3) > np.pi - earth_angular_radius(r_km):
        raise NearpassError(
            "the line of sight meets the Earth, and the object's orbit must be the higher one"
        )
    seen = Sightings(np.array([zenith1]), np.array([zenith3]), np.array([dt_s]))
    axes = rtn_axes(r_km, v_km_s)
    return Flyby(
        first["flyby_id"], t1_utc, seen, side, sigma, noise, spacecraft, float(norm(r_km)), axes, track
    )
