"""The `verify` job: what later orbits say of past exposures."""

from datetime import timedelta

import polars as pl

from nearpass.astro.errors import NearpassError
from nearpass.astro.progress import SILENT, Progress
from nearpass.clock import utc_now
from nearpass.jobs.verify.request import VerifyRequest
from nearpass.jobs.verify.rows import outcome_rows
from nearpass.warehouse.core.database import Warehouse, fetch
from nearpass.warehouse.core.queries import load_query
from nearpass.warehouse.core.runs import Run, RunSpec, digest, find_run, write_run

# Further from its epoch, an element set of a low orbit is too far off to judge a frame by.
_MAX_JUDGE_AGE = timedelta(days=2)


def verify(warehouse: Warehouse, request: VerifyRequest | None = None, progress: Progress = SILENT) -> Run:
    """Store for each exposure whether later orbits put its target, lit, in the frame; or why that is unknown."""
    request, started_utc, parts = request or VerifyRequest(), utc_now(), []
    with warehouse.reading() as connection:
        exposures = fetch(connection, load_query("outcomes/exposures", run_id=request.run_id))
        if exposures.is_empty():
            raise NearpassError(
                "There is no exposure to verify. Make a plan with `nearpass plan`."
                if request.run_id is None
                else f"Run {request.run_id} is not a plan with exposures. `nearpass runs --kind plan` lists plans."
            )
        judges = fetch(
            connection,
            load_query("outcomes/judges", run_id=request.run_id, max_age_s=_MAX_JUDGE_AGE.total_seconds()),
        )
        plans = exposures.partition_by("plan_run_id")
        for done, own in enumerate(plans):
            progress("Verifying plans", done, len(plans))
            own_judges = judges.filter(plan_run_id=own["plan_run_id"][0])
            parts.append(outcome_rows(connection, own, own_judges, started_utc))
        progress("Verifying plans", len(plans), len(plans))
    outcomes = pl.concat(parts)
    simulated = exposures["simulated"].any() or judges["simulated"].any()
    spec = RunSpec("verify", request, digest(outcomes), simulated, started_utc)
    captured = outcomes["captured"]
    counts = {
        "exposures": len(captured),
        "captured": int(captured.sum()),
        "missed": int((~captured).sum()),
        "unknown": captured.null_count(),
    }
    return find_run(warehouse, spec) or write_run(warehouse, spec, counts, {"outcomes": outcomes})
