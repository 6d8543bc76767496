"""The `moid` job: where an observer's orbit comes nearest to others, and how those points drift."""

from dataclasses import dataclass

import numpy as np

from nearpass.astro.errors import NearpassError
from nearpass.astro.progress import SILENT, Progress
from nearpass.jobs.planning.moid_rows import merge_tables, moid_tables
from nearpass.jobs.planning.request import Cast, PairRequest
from nearpass.warehouse.database import Warehouse
from nearpass.warehouse.runs import Run, RunSpec, find_run, write_run


@dataclass(frozen=True, kw_only=True)
class MoidRequest(PairRequest):
    max_range_km: float = 100.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0.0 < self.max_range_km < np.inf:
            raise NearpassError(f"--max-range-km must be a number above zero, not {self.max_range_km:g}.")


def moid(warehouse: Warehouse, request: MoidRequest, progress: Progress = SILENT) -> Run:
    """Store every MOID point of the named targets or, if none is named, of all whose orbits come within range."""
    request, catalogue = request.resolved(warehouse)
    spec = RunSpec("moid", request, catalogue.digest, catalogue.simulated)
    if run := find_run(warehouse, spec):
        return run
    cast = Cast(catalogue, request)
    tables = merge_tables(
        [
            moid_tables(
                cast,
                one,
                cast.targets[cast.targets != one],
                request.max_range_km,
                progress,
                not request.targets,
            )
            for one in cast.observers
        ]
    )
    samples = tables["moid_samples"]
    counts = {
        "targets": len(np.setdiff1d(cast.targets, cast.observers)),
        "left_out": cast.catalogue.exclusions.height,
        "orbits_within_range": samples.filter(samples["distance_km"] <= request.max_range_km)[
            "target_id"
        ].n_unique(),
        "points": samples.n_unique(["observer_id", "target_id", "point"]),
    }
    return write_run(warehouse, spec, counts, {**tables, "exclusions": cast.catalogue.exclusions})
