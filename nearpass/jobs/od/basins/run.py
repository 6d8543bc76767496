"""The study of how far off a first guess may be for `od images`."""

from dataclasses import replace

import numpy as np

from nearpass.astro.dynamics.forces import Forces
from nearpass.astro.earth.time import add_seconds
from nearpass.astro.navigation.basins import study_basins
from nearpass.astro.progress import SILENT, Progress
from nearpass.jobs.od.basins.request import BasinsRequest
from nearpass.jobs.od.basins.rows import trial_rows
from nearpass.jobs.od.first_guess import catalogue_guess
from nearpass.warehouse.core.database import Warehouse
from nearpass.warehouse.core.runs import Run, RunSpec, digest, find_run, write_run
from nearpass.warehouse.stores.catalogue import resolve_object
from nearpass.warehouse.stores.snapshots import resolve_start

# The truth and the fits share one field, so its finer terms would only cost time.
_FORCES = Forces(gravity_degree=2)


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
    rows = trial_rows(trials, norad_id, truth.element_set_id)
    counts = {"trials": len(trials), "recovered": sum(trial.converged for trial in trials)}
    return write_run(warehouse, spec, counts, {"convergence_trials": rows})
