"""The study of how far off a first guess may be for `od images`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np
import polars as pl

from nearpass.astro.dynamics.forces import Forces
from nearpass.astro.earth.time import add_seconds
from nearpass.astro.errors import NearpassError
from nearpass.astro.navigation.basins import study_basins
from nearpass.astro.progress import SILENT, Progress
from nearpass.jobs.od.first_guess import catalogue_guess
from nearpass.warehouse.core.database import Warehouse
from nearpass.warehouse.core.runs import Run, RunSpec, digest, find_run, write_run
from nearpass.warehouse.stores.catalogue import MAX_AGE_DAYS, resolve_object, resolve_start

OFFSETS_S = tuple(
    sign * float(s) for s in (10, 30, 100, 200, 300, 500, 1000, 1500, 2000, 2800) for sign in (1, -1)
)

# The truth and the fits share one field, so its finer terms would only cost time.
_FORCES = Forces(gravity_degree=2)


@dataclass(frozen=True)
class BasinsRequest:
    """Fixes are spread evenly over `hours` from the start, on the catalogue's orbit of `satellite`."""

    satellite: int | str
    start_utc: datetime | None = None
    hours: float = 5.3
    fixes: int = 6
    offsets_s: Sequence[float] = OFFSETS_S
    max_age_days: float = MAX_AGE_DAYS

    def __post_init__(self) -> None:
        if not 0.0 < self.hours <= 240.0:
            raise NearpassError(f"--hours must be more than 0 and at most 240, not {self.hours:g}.")
        if not 3 <= self.fixes <= 1000:
            raise NearpassError(f"--fixes must be from 3 to 1,000, not {self.fixes}.")
        if not self.offsets_s or not all(1e-3 <= abs(offset_s) <= 86_400.0 for offset_s in self.offsets_s):
            raise NearpassError("Each --offset-s must be from 0.001 to 86,400 seconds, either way.")


def od_basins(warehouse: Warehouse, request: BasinsRequest, progress: Progress = SILENT) -> Run:
    """Try each optimiser from each timing offset, and store whether it found the known orbit."""
    norad_id = resolve_object(warehouse, request.satellite)
    start_utc = resolve_start(warehouse, request.start_utc, request.max_age_days)
    times_utc = add_seconds(start_utc, np.linspace(0.0, 3600.0 * request.hours, request.fixes))
    truth = catalogue_guess(warehouse, norad_id, times_utc[-1].item(), request.max_age_days, _FORCES)
    parameters = replace(request, satellite=norad_id, start_utc=start_utc)
    spec = RunSpec("od basins", parameters, digest(truth), simulated=True)
    if run := find_run(warehouse, spec):
        return run

    trials = study_basins(truth.orbit, times_utc, request.offsets_s, progress)
    rows = pl.DataFrame([trial._asdict() for trial in trials])
    rows = rows.with_columns(norad_id=norad_id, element_set_id=truth.element_set_id)
    counts = {"trials": len(trials), "recovered": sum(trial.converged for trial in trials)}
    return write_run(warehouse, spec, counts, {"convergence_trials": rows})
