"""The `moid` job: where an observer's orbit comes nearest to others, and how those points drift."""

import numpy as np

from nearpass.astro.progress import SILENT, Progress
from nearpass.jobs.moid.pairs import Pairs
from nearpass.jobs.moid.request import MoidRequest
from nearpass.jobs.moid.rows import merge_tables, moid_tables
from nearpass.warehouse.core.database import Warehouse
from nearpass.warehouse.core.runs import Run, RunSpec, find_run, write_run
from nearpass.warehouse.stores.scenarios import scenario_name


def moid(warehouse: Warehouse, request: MoidRequest, progress: Progress = SILENT) -> Run:
    """Store every MOID point of the named targets or, if none is named, of all whose orbits come within range."""
    request, catalogue = request.resolved(warehouse)
    scenario = scenario_name(request.scenario, request.solutions)
    spec = RunSpec("moid", request, catalogue.digest, catalogue.simulated, scenario=scenario)
    if run := find_run(warehouse, spec):
        return run
    pairs = Pairs(catalogue, request)
    tables = merge_tables(
        [
            moid_tables(
                pairs,
                one,
                pairs.targets[pairs.targets != one],
                request.max_range_km,
                progress,
                not request.targets,
            )
            for one in pairs.observers
        ]
    )
    samples = tables["moid_samples"]
    counts = {
        "targets": len(np.setdiff1d(pairs.targets, pairs.observers)),
        "left_out": pairs.catalogue.exclusions.height,
        "orbits_within_range": samples.filter(samples["distance_km"] <= request.max_range_km)[
            "target_id"
        ].n_unique(),
        "points": samples.n_unique(["observer_id", "target_id", "point"]),
    }
    return write_run(warehouse, spec, counts, {**tables, "exclusions": pairs.catalogue.exclusions})
