"""The sessions to associate, ready for the numerics, and the element sets of each night."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
import polars as pl

from nearpass.astro.arrays import Floats, Ints, Matrices, Times, unrotate
from nearpass.astro.association.groups import Groups
from nearpass.astro.association.stages import split_into_nights
from nearpass.astro.association.tracklets import Observations, Tracklets, reduce_tracklets
from nearpass.astro.earth.angles import geocentric_direction
from nearpass.astro.earth.frames import gcrs_from_teme
from nearpass.astro.earth.time import add_seconds, as_times, seconds_since
from nearpass.astro.errors import NearpassError
from nearpass.clock import as_utc
from nearpass.jobs.association.request import AssociateRequest
from nearpass.warehouse.core.database import Warehouse
from nearpass.warehouse.core.runs import digest
from nearpass.warehouse.stores.catalogue import Catalogue, catalogue_at
from nearpass.warehouse.stores.sessions import Sessions, read_sessions
from nearpass.warehouse.stores.trajectories import candidates, with_sources


@dataclass(frozen=True)
class PreparedSessions:
    """The sessions and their tracklets, row for row. Each tracklet is in the TEME frame of its own time."""

    sessions: Sessions
    tracklets: Tracklets
    origin_utc: Times
    to_gcrs: Matrices
    nights: list[Ints]

    @property
    def session_ids(self) -> Ints:
        return self.sessions.frame["session_id"].to_numpy()

    def span(self, night: Ints) -> tuple[datetime, datetime]:
        frame = self.sessions.frame[night]
        return frame.select(pl.col("start_utc").min(), pl.col("end_utc").max()).row(0)

    def utc(self, t_s: Floats) -> Times:
        return add_seconds(self.origin_utc, t_s)

    def digest(self, night: Ints) -> str:
        _, rows = self.tracklets.sessions.take(night)
        names = (
            "observation_id",
            "time_utc",
            "ra",
            "dec",
            "sigma",
            "sigma_time_s",
            "observer_km",
            "annual_aberration",
        )
        return digest(*(getattr(self.sessions, name)[rows] for name in names))


def prepare_sessions(warehouse: Warehouse, request: AssociateRequest) -> PreparedSessions:
    sessions = read_sessions(warehouse, _chosen_ids(warehouse, request))
    if not len(sessions):
        raise NearpassError(
            "There are no observations. Load stations and observations with `nearpass ingest FILE`."
        )
    groups, origin_utc = Groups(sessions.offsets), as_times(sessions.time_utc.min())
    t_s = seconds_since(origin_utc, sessions.time_utc)
    nights = split_into_nights(t_s[groups.starts])
    _, station = np.unique(sessions.frame["station"].to_numpy(), return_inverse=True)
    stations = station.max() + 1
    for number, night in enumerate(nights):
        station[night] += number * stations

    # TEME turns by 0.01 arcsec in an hour, so one matrix serves a session.
    to_gcrs = gcrs_from_teme(sessions.time_utc[groups.middles])
    direction = geocentric_direction(sessions.time_utc, sessions.ra, sessions.dec, sessions.annual_aberration)
    direction, r_km, v_km_s = (
        unrotate(to_gcrs[groups.owner], v) for v in (direction, sessions.observer_km, sessions.observer_km_s)
    )
    tracklets = reduce_tracklets(
        Observations(groups, station, t_s, direction, r_km, v_km_s, sessions.sigma, sessions.sigma_time_s)
    )
    return PreparedSessions(
        sessions,
        tracklets,
        origin_utc,
        to_gcrs,
        [night[np.argsort(tracklets.t_s[night], kind="stable")] for night in nights],
    )


def night_catalogue(
    warehouse: Warehouse, request: AssociateRequest, start_utc: datetime, end_utc: datetime, every_id: Ints
) -> Catalogue:
    """The element sets and other sources for a night. There may be none."""
    at_utc = start_utc - timedelta(days=request.min_age_days)
    age_days = request.max_age_days - request.min_age_days
    catalogue = catalogue_at(warehouse, at_utc, age_days, request.snapshot_id, request.solutions, every_id)
    if request.min_age_days:
        older = catalogue.elements.epoch_utc <= as_times(at_utc)
        catalogue = catalogue.subset(
            older, "too recent", f"no element set is {request.min_age_days:g} days older than the night"
        )
    span_s, known_by_utc = (end_utc - start_utc).total_seconds(), at_utc if request.min_age_days else None
    with warehouse.reading() as connection:
        found = candidates(connection, start_utc, span_s, request.source, known_by_utc=known_by_utc)
        return without_docked(
            with_sources(connection, catalogue, found, start_utc, span_s, request.solutions)
        )


def without_docked(catalogue: Catalogue) -> Catalogue:
    """Of craft that share an element set, keep the lowest number: no observation can tell them apart."""
    # Building the trajectories is spared where there is nothing but element sets to compare.
    orbits = (
        catalogue.trajectories(catalogue.sources.span_utc[0]) if catalogue.sources else catalogue.elements
    )
    groups = orbits.docked_groups()
    first = pl.Series(groups).is_first_distinct().to_numpy()
    return catalogue.subset(first, "co-located", "it has the element set of an object with a lower number")


def session_filter(request: AssociateRequest) -> pl.Expr:
    """True for the rows, with `station` and `start_utc`, that a request is about."""
    wanted = pl.col("station").is_in(list(request.stations)) if request.stations else pl.lit(True)
    if request.from_utc:
        wanted &= pl.col("start_utc") >= as_utc(request.from_utc)
    if request.to_utc:
        wanted &= pl.col("start_utc") < as_utc(request.to_utc)
    return wanted


def _chosen_ids(warehouse: Warehouse, request: AssociateRequest) -> list[int] | None:
    if not (request.from_utc or request.to_utc or request.stations):
        return None
    stored = warehouse.query("select session_id, station, start_utc from sessions")
    chosen = stored.filter(session_filter(request))
    if chosen.is_empty() and not stored.is_empty():
        first, last = stored["start_utc"].sort()[[0, -1]]
        raise NearpassError(
            f"No session is of that time and station. Those stored run from {first:%Y-%m-%d} to {last:%Y-%m-%d}, "
            f"at {', '.join(stored['station'].unique().sort().head(20))}."
        )
    return chosen["session_id"].to_list()
