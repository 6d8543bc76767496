"""The orbit of one object from its optical sessions."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta

import numpy as np
import polars as pl

from nearpass.astro.arrays import norm
from nearpass.astro.constants import ARCSEC
from nearpass.astro.dynamics.forces import Forces
from nearpass.astro.earth.angles import geocentric_direction
from nearpass.astro.errors import NearpassError
from nearpass.astro.estimation import angles_fit
from nearpass.astro.estimation.angles_fit import Angles, fit_angles
from nearpass.astro.estimation.angles_guess import initial_orbits
from nearpass.astro.estimation.orbit_fit import OrbitFit
from nearpass.astro.progress import SILENT, Progress
from nearpass.clock import as_utc
from nearpass.formats.identifiers import catalogue_number, catalogue_numbers
from nearpass.jobs.od.first_guess import Guess, catalogue_guess
from nearpass.warehouse.core.database import Warehouse
from nearpass.warehouse.core.runs import Run, RunSpec, digest, find_run
from nearpass.warehouse.stores.catalogue import MAX_AGE_DAYS, resolve_object
from nearpass.warehouse.stores.observations import Sessions, read_sessions
from nearpass.warehouse.stores.solutions import Solution, residual_rows, write_solutions

FEWEST_TIMES = 3

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class AnglesRequest:
    """The sessions are those named by `sessions`, `label` or `new_object`, else those matched to `target`.

    Given beside one of those, `target` says whose sessions they are. Sessions count if they begin before
    `until_utc`, and within `days` of the last one.
    """

    target: int | str | None = None
    sessions: Sequence[int] = ()
    label: str | None = None
    new_object: int | None = None
    until_utc: datetime | None = None
    days: float = 30.0
    epoch_utc: datetime | None = None
    reject_sigmas: float = angles_fit.REJECT_SIGMAS
    forces: Forces = field(default_factory=lambda: Forces(gravity_degree=20))
    max_age_days: float = MAX_AGE_DAYS

    def __post_init__(self) -> None:
        ways = bool(self.sessions) + (self.label is not None) + (self.new_object is not None)
        if ways > 1:
            raise NearpassError("Choose the sessions by only one of --session, --label and --new-object.")
        if not ways and self.target is None:
            raise NearpassError("Say what to fit, with --object, --new-object, --label or --session.")
        if not 0.0 < self.days <= 366.0:
            raise NearpassError(f"--days must be more than 0 and at most 366, not {self.days:g}.")
        if not (self.reject_sigmas == 0.0 or 2.0 <= self.reject_sigmas < math.inf):
            raise NearpassError(
                f"--reject-sigmas must be 2 or more, or 0 to keep all, not {self.reject_sigmas}."
            )


def od_angles(warehouse: Warehouse, request: AnglesRequest, progress: Progress = SILENT) -> Run:
    """Fit an orbit to sessions, and store it at the epoch asked for, else at the last observation."""
    norad_id = None
    if request.target is not None:
        norad_id = catalogue_number(request.target) or resolve_object(warehouse, request.target)
    sessions = read_sessions(warehouse, _within_span(_chosen(warehouse, request, norad_id), request))
    angles = _angles(sessions)
    last_utc = angles.time_utc.max().item()
    known = None if norad_id is None else _known_orbit(warehouse, norad_id, last_utc, request)
    request = replace(request, target=norad_id, epoch_utc=as_utc(request.epoch_utc or last_utc))
    simulated = sessions.simulated or bool(known and known.simulated)
    spec = RunSpec("od angles", request, digest(angles, known), simulated)
    if run := find_run(warehouse, spec):
        return run

    guesses = [known.orbit] if known else initial_orbits(angles, request.forces)
    sigmas = angles_fit.CATALOGUE_SIGMAS if known else angles_fit.INITIAL_ORBIT_SIGMAS
    result = fit_angles(angles, guesses, sigmas, request.reject_sigmas, progress)
    states = result.orbit.states(angles.time_utc)
    precision_km = float(np.median(angles.sigma * norm(states[:, :3] - angles.observer_km)))
    solution = Solution.of_fit(
        "angles",
        result,
        result.judge(precision_km, last_utc),
        request.epoch_utc or last_utc,
        norad_id=norad_id,
        label=request.label if request.new_object is None else f"new object {request.new_object}",
        source_element_set_id=known.element_set_id if known else None,
        residuals=_residuals(angles, result),
    )
    rejected = int((~result.fit.used).sum())
    counts = {"sessions": len(sessions), "observations": len(angles.time_utc), "rejected": rejected}
    return write_solutions(warehouse, spec, [solution], counts, progress=progress)


def _chosen(warehouse: Warehouse, request: AnglesRequest, norad_id: int | None) -> pl.DataFrame:
    stored = warehouse.query(
        "select session_id, sessions.start_utc, sessions.label, status, associations.norad_id, new_object_id "
        "from sessions left join associations using (session_id)"
    )
    if stored.is_empty():
        raise NearpassError("There are no sessions. Load observations with `nearpass ingest FILE`.")
    if unknown := sorted(set(request.sessions) - set(stored["session_id"])):
        raise NearpassError(f"There is no session {unknown[0]}. The view `sessions` lists them.")
    if request.sessions:
        return stored.filter(pl.col("session_id").is_in(list(request.sessions)))
    if request.label is not None:
        chosen = stored.filter(label=request.label)
        lack = f"No session has the label {request.label!r}. The view `sessions` lists them."
    elif request.new_object is not None:
        chosen = stored.filter(pl.col("new_object_id").cast(pl.String) == str(request.new_object))
        lack = f"There is no new object {request.new_object}. See new_object_id in the view `associations`."
    else:
        chosen = stored.filter(norad_id=norad_id)
        labelled = stored.filter(catalogue_numbers(pl.col("label")) == norad_id)
        if chosen.is_empty() and labelled.height and labelled["status"].is_null().all():
            log.info(
                "`nearpass associate` has not seen them, so the sessions labelled %d are taken.", norad_id
            )
            return labelled
        if left_out := labelled.join(chosen, on="session_id", how="anti").height:
            log.info("%d sessions labelled %d are not matched to it; --label takes them.", left_out, norad_id)
        lack = (
            f"No session is matched to object {norad_id}. Run `nearpass associate`, or choose sessions with "
            "--label or --session."
        )
    if chosen.is_empty():
        raise NearpassError(lack)
    return chosen


def _within_span(chosen: pl.DataFrame, request: AnglesRequest) -> list[int]:
    start = pl.col("start_utc")
    if request.until_utc is not None:
        chosen = chosen.filter(start < as_utc(request.until_utc))
        if chosen.is_empty():
            raise NearpassError(f"None of those sessions begins before {request.until_utc.isoformat()}.")
    recent = chosen.filter(start >= start.max() - timedelta(days=request.days))
    if older := chosen.height - recent.height:
        log.info("%d sessions are over %g days before the last; --days takes more.", older, request.days)
    return recent["session_id"].to_list()


def _angles(sessions: Sessions) -> Angles:
    if (times := len(np.unique(sessions.time_utc))) < FEWEST_TIMES:
        raise NearpassError(
            f"An orbit needs observations at {FEWEST_TIMES} or more times, and there are {times}."
        )
    return Angles(
        sessions.frame["session_id"].to_numpy()[sessions.session_index],
        sessions.time_utc,
        geocentric_direction(sessions.time_utc, sessions.ra, sessions.dec, sessions.annual_aberration),
        sessions.sigma,
        sessions.sigma_time_s,
        sessions.observer_km,
        sessions.observer_km_s,
    )


def _known_orbit(
    warehouse: Warehouse, norad_id: int, at_utc: datetime, request: AnglesRequest
) -> Guess | None:
    try:
        return catalogue_guess(warehouse, norad_id, at_utc, request.max_age_days, request.forces)
    except NearpassError as reason:
        if not request.max_age_days > 0.0:
            raise
        log.info("The first guess comes from the angles alone. %s", reason)
        return None


def _residuals(angles: Angles, result: OrbitFit) -> pl.DataFrame:
    states = result.orbit.states(angles.time_utc)
    sigmas = np.sqrt(np.diagonal(angles.covariances(states), axis1=1, axis2=2))
    measurements = pl.DataFrame(
        {"time_utc": angles.time_utc, "session_id": angles.session, "used": result.fit.used}
    )
    return residual_rows(
        measurements, ("ra", "dec"), angles.residuals(states) / ARCSEC, sigmas / ARCSEC, "arcsec"
    )
