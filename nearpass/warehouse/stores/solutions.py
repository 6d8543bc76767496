"""Orbit solutions of every method: storing them with an SGP4 element set each, and reading them back."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import polars as pl

from nearpass.astro.arrays import Floats, Matrices
from nearpass.astro.dynamics.arc import Orbit
from nearpass.astro.dynamics.forces import Forces
from nearpass.astro.earth.frames import position_covariance_rtn
from nearpass.astro.earth.time import TimeLike, as_times
from nearpass.astro.errors import NearpassError
from nearpass.astro.estimation.mean_elements import MeanElements, fit_mean_elements
from nearpass.astro.estimation.orbit_fit import FitQuality, OrbitFit
from nearpass.astro.fitting.least_squares import Iteration
from nearpass.astro.orbits.kepler import elements_from_state
from nearpass.astro.progress import SILENT, Progress
from nearpass.formats.element_sets import to_frame
from nearpass.warehouse.core.database import Connection, Warehouse, insert, next_values
from nearpass.warehouse.core.runs import Counts, Run, RunSpec, write_run
from nearpass.warehouse.stores.element_sets import store_element_sets
from nearpass.warehouse.stores.ephemerides import STATE_COLUMNS

RESERVED_NUMBERS = range(330_000, 340_000)
"""For uncatalogued objects: the last block that a TLE can print, as Z0000 to Z9999."""


log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Solution:
    """A fitted orbit, to be stored. The covariance is that of the GCRS state, and then of any fitted areas.

    Without a `norad_id` it gets a reserved number, shared by the run's solutions of the same `label`.
    `residuals` has the columns of that table but the first two, with `session_id` optional. Those in the
    unit of its first row, heights apart, make the `rms`.
    """

    method: str
    orbit: Orbit
    covariance: Matrices | None = None
    norad_id: int | None = None
    label: str | None = None
    residuals: pl.DataFrame | None = None
    history: Sequence[Iteration] = ()
    converged: bool = True
    poorly_determined: bool = False
    notice: str | None = None
    source_element_set_id: int | None = None

    @classmethod
    def of_fit(
        cls, method: str, result: OrbitFit, quality: FitQuality, epoch_utc: TimeLike, **others: Any
    ) -> "Solution":
        """A numerical fit, propagated to an epoch."""
        (orbit, covariance), fit = result.at(epoch_utc), result.fit
        others |= asdict(quality)
        return cls(method, orbit, covariance, history=fit.history, converged=fit.converged, **others)


def residual_rows(
    measurements: pl.DataFrame, components: Sequence[str], residuals: Floats, sigmas: Floats, unit: str
) -> pl.DataFrame:
    """`Solution.residuals`, from arrays by measurement and component. NaN marks what was not measured.

    `measurements` has `time_utc`, `used` and perhaps `session_id`.
    """
    parts = [
        measurements.with_columns(
            component=pl.lit(name), residual=residuals[:, k], sigma=sigmas[:, k], unit=pl.lit(unit)
        )
        for k, name in enumerate(components)
    ]
    return pl.concat(parts).filter(pl.col("residual").is_not_nan()).sort("time_utc", maintain_order=True)


def write_solutions(
    warehouse: Warehouse,
    spec: RunSpec,
    solutions: Sequence[Solution],
    counts: Counts | None = None,
    tables: Mapping[str, pl.DataFrame] | None = None,
    progress: Progress = SILENT,
) -> Run:
    """Store a run of solutions, numbered in their order, and any other `tables` as `write_run` does.

    A `solution` column in one of those tables indexes `solutions`, and is stored as `solution_id`.
    """
    fitted: list[MeanElements | None] = []
    for solution in solutions:
        progress("Fitting element sets", len(fitted), len(solutions))
        fitted.append(fit_mean_elements(solution.orbit))
    if unfitted := fitted.count(None):
        log.warning("No element set fits %d of the orbits, as they escape or come down at once.", unfitted)

    def write(connection: Connection, run_id: int) -> None:
        ids = next_values(connection, "solution_ids", len(solutions))
        numbers = _catalogue_numbers(connection, solutions)
        set_ids = _store_element_sets(connection, fitted, numbers, spec.simulated)
        rows = [_row(*parts) for parts in zip(solutions, numbers, fitted, set_ids, strict=True)]
        residuals = [_indexed(solution.residuals, index) for index, solution in enumerate(solutions)]
        steps = [_indexed(_steps(solution.history), index) for index, solution in enumerate(solutions)]
        own = {
            "solutions": pl.DataFrame(rows, infer_schema_length=None).with_row_index("solution"),
            "residuals": pl.concat([pl.DataFrame(), *residuals], how="diagonal_relaxed"),
            "iterations": pl.concat([pl.DataFrame(), *steps], how="diagonal_relaxed"),
        }
        for table, frame in {**own, **(tables or {})}.items():
            if "solution" in frame.columns:
                frame = frame.with_columns(solution_id=ids.gather(frame["solution"]))
            if not frame.is_empty():
                insert(connection, table, frame.drop("solution", strict=False).with_columns(run_id=run_id))

    return write_run(warehouse, spec, {"solutions": len(solutions), **(counts or {})}, write=write)


def solutions_of(warehouse: Warehouse, run: Run) -> pl.DataFrame:
    """A run's rows of `orbit_solutions`."""
    return warehouse.query(f"select * from orbit_solutions where run_id = {run.run_id} order by solution_id")


def to_orbit(row: Mapping[str, Any]) -> Orbit:
    """The orbit in a row of `orbit_solutions`."""
    forces = Forces(row["gravity_degree"], row["drag_m2_kg"], row["radiation_m2_kg"])
    return Orbit(as_times(row["epoch_utc"]), np.array([row[name] for name in STATE_COLUMNS]), forces)


def _catalogue_numbers(connection: Connection, solutions: Sequence[Solution]) -> list[int]:
    keys = [solution.label or index for index, solution in enumerate(solutions)]
    new = list(dict.fromkeys(key for key, s in zip(keys, solutions, strict=True) if s.norad_id is None))
    reserved = f"norad_id between {RESERVED_NUMBERS[0]} and {RESERVED_NUMBERS[-1]}"
    taken = connection.execute(
        f"select norad_id from solutions where {reserved} union select norad_id from objects where {reserved}"
    ).fetchall()
    free = sorted(set(RESERVED_NUMBERS) - {number for (number,) in taken})
    if len(free) < len(new):
        raise NearpassError(
            f"{len(new):,} uncatalogued objects need a number, and {len(free):,} of the reserved "
            f"{len(RESERVED_NUMBERS):,} are free. Delete old runs, or use another database."
        )
    given = dict(zip(new, free, strict=False))
    return [given[key] if s.norad_id is None else s.norad_id for key, s in zip(keys, solutions, strict=True)]


def _store_element_sets(
    connection: Connection, fitted: Sequence[MeanElements | None], numbers: Sequence[int], simulated: bool
) -> list[int | None]:
    frames = [to_frame(fit.elements, [number]) for fit, number in zip(fitted, numbers, strict=True) if fit]
    if not frames:
        return [None] * len(fitted)
    # Some readers of OMM insist on these.
    rows = pl.concat(frames).with_columns(classification=pl.lit("U"), element_set_no=999, rev_at_epoch=0)
    ids = iter(store_element_sets(connection, rows, simulated).tolist())
    return [next(ids) if fit else None for fit in fitted]


def _row(
    solution: Solution, norad_id: int, fit: MeanElements | None, element_set_id: int | None
) -> dict[str, Any]:
    orbit = solution.orbit
    axis_km, eccentricity, *angles = map(float, elements_from_state(orbit.state[:3], orbit.state[3:]))
    angle_names = ["inclination_deg", "raan_deg", "arg_perigee_deg", "mean_anomaly_deg"]
    copied = ["method", "label", "converged", "poorly_determined", "notice", "source_element_set_id"]
    return {
        **{name: getattr(solution, name) for name in copied},
        "norad_id": norad_id,
        "catalogued": solution.norad_id is not None,
        "epoch_utc": as_times(orbit.epoch_utc).item(),
        **dict(zip(STATE_COLUMNS, orbit.state.tolist(), strict=True)),
        "semi_major_axis_km": axis_km,
        "eccentricity": eccentricity,
        **dict(zip(angle_names, np.degrees(angles).tolist(), strict=True)),
        **asdict(orbit.forces),
        **({} if solution.covariance is None else _uncertainty(orbit.state, solution.covariance)),
        **({} if solution.residuals is None else _quality(solution.residuals)),
        "element_set_id": element_set_id,
        **({"element_set_rms_km": fit.rms_km, "element_set_max_km": fit.max_km} if fit else {}),
    }


def _uncertainty(state: Floats, covariance: Matrices) -> dict[str, Any]:
    radial, along, cross = np.sqrt(np.diag(position_covariance_rtn(state, covariance))).tolist()
    return {
        "covariance": covariance[:6, :6].ravel().tolist(),
        "extended_covariance": covariance.ravel().tolist() if len(covariance) > 6 else None,
        "sigma_radial_km": radial,
        "sigma_along_km": along,
        "sigma_cross_km": cross,
    }


def _quality(residuals: pl.DataFrame) -> dict[str, Any]:
    residual, used, unit = pl.col("residual"), pl.col("used"), pl.col("unit")
    leading = pl.col("component") == pl.col("component").first()
    return residuals.select(
        first_utc=pl.col("time_utc").min(),
        last_utc=pl.col("time_utc").max(),
        measurements=leading.sum(),
        rejected=(leading & ~used).sum(),
        rms=residual.filter(used, unit == unit.first(), pl.col("component") != "height").pow(2).mean().sqrt(),
        rms_unit=unit.first(),
        normalised_rms=(residual / pl.col("sigma")).filter(used).pow(2).mean().sqrt(),
    ).row(0, named=True)


def _steps(history: Sequence[Iteration]) -> pl.DataFrame | None:
    if not history:
        return None
    steps = pl.DataFrame([step._asdict() for step in history])
    return steps.with_row_index("step").with_columns(pl.col("evaluations").cum_sum())


def _indexed(frame: pl.DataFrame | None, index: int) -> pl.DataFrame:
    return pl.DataFrame() if frame is None else frame.with_columns(solution=index)
