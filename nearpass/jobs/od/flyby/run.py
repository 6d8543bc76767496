"""The `od flyby` job: an object's orbit from one flyby, by a neural network and then exactly."""

import logging
import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from nearpass.astro.constants import ARCSEC
from nearpass.astro.errors import NearpassError
from nearpass.astro.flyby.assumptions import circularity_covariance
from nearpass.astro.flyby.geometry import (
    Crossing,
    invert,
    state_covariance,
)
from nearpass.astro.progress import SILENT, Progress
from nearpass.formats.flybys import read_flybys
from nearpass.formats.source import Source, read_source
from nearpass.jobs.od.flyby.measuring import Flyby, measure, spacecraft_of
from nearpass.jobs.od.flyby.request import FlybyRequest
from nearpass.jobs.od.flyby.rows import solution_and_row
from nearpass.jobs.od.flyby.training import network_for
from nearpass.warehouse.core.database import Warehouse
from nearpass.warehouse.core.runs import Run, RunSpec, digest, find_run
from nearpass.warehouse.stores.solutions import Solution, write_solutions

_MIN_PLANE_ANGLE = math.radians(0.1)
_MISFIT_SIGMAS = 5.0
_POOR_SHARE_OF_HEIGHT = 0.1
_CIRCULAR = "Both orbits are taken as circular; the covariance allows for J2 and an eccentricity of {:g}."

log = logging.getLogger(__name__)


def od_flyby(warehouse: Warehouse, request: FlybyRequest, progress: Progress = SILENT) -> Run:
    """Store two solutions for each flyby. One that breaks the assumptions is reported and left out."""
    source = read_source(request.path)
    solved = _solve_all(warehouse, request, source)
    elements = [flyby.spacecraft.element_set_id for flyby, _ in solved]
    simulated = request.simulated or any(flyby.spacecraft.simulated for flyby, _ in solved)
    named = replace(request, path=Path(request.path).name)
    spec = RunSpec("od flyby", named, digest(source.content_hash, elements), simulated)
    if run := find_run(warehouse, spec):
        return run

    solutions: list[Solution] = []
    rows = []
    for flyby, exact in solved:
        network_id, network = network_for(warehouse, flyby.radius_km, request.training, progress)
        guess = network.predict(flyby.radius_km, flyby.seen)
        for solution, row in (
            _by_network(flyby, guess, exact, network_id),
            _refined(flyby, exact, request.eccentricity),
        ):
            rows.append({**row, "solution": len(solutions)})
            solutions.append(solution)
    counts = {"flybys": len(solved), "refused": len(source.refusals)}
    tables = {"flybys": pl.DataFrame(rows, infer_schema_length=None)}
    return write_solutions(warehouse, spec, solutions, counts, tables, progress)


def _solve_all(warehouse: Warehouse, request: FlybyRequest, source: Source) -> list[tuple[Flyby, Crossing]]:
    solved = []
    for rows in read_flybys(source):
        first = rows.row(0, named=True)
        try:
            spacecraft = spacecraft_of(warehouse, first, request.spacecraft, request.max_age_days)
            flyby = measure(rows, spacecraft, request.sigma_arcsec, request.sigma_time_s)
            solved.append((flyby, _exact(flyby)))
        except NearpassError as error:
            source.refuse(first["line"], f"flyby {first['flyby_id']}: {error}")
    refusals = [f"{source.place(line)}: {reason}." for line, reason, _ in sorted(source.refusals)]
    if not solved:
        raise NearpassError("\n".join(refusals[:20]) or f"{source.name} holds no flyby.")
    for refusal in refusals:
        log.warning("Refused %s", refusal)
    return solved


def _exact(flyby: Flyby) -> Crossing:
    exact, [count] = invert(np.array([flyby.radius_km]), flyby.seen)
    if count == 0:
        raise NearpassError(
            "no circular orbit above the spacecraft's fits these angles and times. The object may be lower or "
            "on an eccentric orbit, or the zenith angles may be swapped"
        )
    if count > 1:
        raise NearpassError(f"{count} circular orbits fit these angles and times equally, so none is chosen")
    if np.sin(exact.plane_angle[0]) < _MIN_PLANE_ANGLE:
        raise NearpassError("the orbits are coplanar to 0.1 degree, and the method needs planes that cross")
    return exact


def _by_network(
    flyby: Flyby, guess: Crossing, exact: Crossing, network_id: int
) -> tuple[Solution, dict[str, Any]]:
    solution, row = solution_and_row("flyby-network", flyby, guess, exact)
    if not row["in_trained_range"]:
        log.warning("Flyby %s is outside the network's trained range; use its refined orbit.", flyby.flyby_id)
        solution = replace(solution, poorly_determined=True, notice="Outside the network's trained range.")
    return solution, {**row, "network_id": network_id}


def _refined(flyby: Flyby, exact: Crossing, eccentricity: float) -> tuple[Solution, dict[str, Any]]:
    solution, row = solution_and_row("flyby-refined", flyby, exact, exact)
    [covariance] = state_covariance(
        np.array([flyby.radius_km]), flyby.axes, flyby.seen, np.array(flyby.side), flyby.noise
    )
    spacecraft, [dt_s] = np.concatenate(flyby.spacecraft.states(flyby.t1_utc)), flyby.seen.dt_s
    covariance += circularity_covariance(spacecraft, solution.orbit.state, dt_s, flyby.side, eccentricity)
    doubts = []
    if not np.trace(covariance[:3, :3]) < (_POOR_SHARE_OF_HEIGHT * row["height_above_km"]) ** 2:
        doubts.append("Its place is uncertain by over a tenth of its height above the spacecraft.")
    if (row["track_rms_arcsec"] or 0.0) * ARCSEC > _MISFIT_SIGMAS * flyby.sigma:
        doubts.append(
            f"The track is {row['track_rms_arcsec']:,.0f} arcsec RMS from this orbit, so an orbit is not circular "
            "or the noise is larger than stated."
        )
    for doubt in doubts:
        log.warning("Flyby %s: %s", flyby.flyby_id, doubt)
    stated = covariance if np.isfinite(covariance).all() else None
    notice = " ".join([*doubts, _CIRCULAR.format(eccentricity)])
    return replace(solution, covariance=stated, poorly_determined=bool(doubts), notice=notice), row
