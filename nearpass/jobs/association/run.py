"""Which catalogued object each optical session shows, which are ambiguous, and which are new."""

import json
import logging
from collections import defaultdict
from dataclasses import replace

import numpy as np
import polars as pl

from nearpass.astro.arrays import Bools, Ints
from nearpass.astro.association.hypotheses import build_hypotheses
from nearpass.astro.association.linking import link
from nearpass.astro.association.stages import identify
from nearpass.astro.earth.time import seconds_since
from nearpass.astro.errors import NearpassError
from nearpass.astro.progress import SILENT, Progress
from nearpass.astro.trajectories.errors.model import ErrorModel
from nearpass.jobs.association import rows as tables
from nearpass.jobs.association.inputs import PreparedSessions, night_catalogue, prepare_sessions
from nearpass.jobs.association.request import AssociateRequest
from nearpass.version import __version__
from nearpass.warehouse.core.database import Warehouse
from nearpass.warehouse.core.runs import Run, RunSpec, digest, write_run
from nearpass.warehouse.stores.catalogue import Catalogue, living
from nearpass.warehouse.stores.error_models import load_error_model
from nearpass.warehouse.stores.scenarios import scenario_name, warn_of_poor_solutions

_ALL_SESSIONS = AssociateRequest()
_STATUS_COLUMNS = ("session_id", "status", "catalogue_objects")

log = logging.getLogger(__name__)


def associate(
    warehouse: Warehouse, request: AssociateRequest = _ALL_SESSIONS, progress: Progress = SILENT
) -> Run:
    """Associate each night that is new, or whose observations, element sets or settings have changed."""
    spec = RunSpec("associate", request, scenario=scenario_name(request.scenario, request.solutions))
    prepared = prepare_sessions(warehouse, request)
    warn_of_poor_solutions(warehouse, request.solutions)
    every_id = warehouse.query("select norad_id from objects where element_set_id is not null")[
        "norad_id"
    ].to_numpy()
    stored = warehouse.query(
        f"select {', '.join(_STATUS_COLUMNS)}, run_id, inputs_digest, scenario "
        "from session_results join latest_scenario_results using (session_id, run_id)"
    ).filter(pl.col("session_id").is_in(prepared.session_ids.tolist()), scenario=spec.scenario)

    parts: dict[str, list[pl.DataFrame]] = defaultdict(list)
    statuses, simulated = [], prepared.sessions.simulated
    for done, night in enumerate(prepared.nights):
        progress("Associating nights", done, len(prepared.nights))
        start_utc, end_utc = prepared.span(night)
        with warehouse.reading():
            catalogue = night_catalogue(warehouse, request, start_utc, end_utc, every_id)
            error_model = load_error_model(warehouse, start_utc)
        inputs = digest(
            prepared.digest(night), catalogue.digest, error_model, request.min_probability, __version__
        )
        results = stored.filter(pl.col("inputs_digest") == inputs)
        if results.height < len(night):
            found = _associate_night(prepared, night, catalogue, error_model, request, progress)
            results = found["session_results"] = found["session_results"].with_columns(
                inputs_digest=pl.lit(inputs)
            )
            for table, rows in found.items():
                parts[table].append(rows)
        statuses.append(
            results.select(pl.col("session_id").cast(pl.Int32), "status", pl.col("catalogue_objects") > 0)
        )
        simulated |= catalogue.simulated

    summary = pl.concat(statuses).sort("session_id")
    _check_coverage(prepared, summary["catalogue_objects"].to_numpy(), request)
    if not parts:
        return _stored_run(warehouse, stored["run_id"].to_numpy().max())

    unmatched = np.flatnonzero(((summary["status"] == "unmatched") & summary["catalogue_objects"]).to_numpy())
    new_objects = link(prepared.tracklets, unmatched[prepared.tracklets.has_motion[unmatched]])
    frames = {table: pl.concat(rows, how="diagonal_relaxed") for table, rows in parts.items()}
    frames["exclusions"] = frames["exclusions"].unique(["norad_id", "reason"], keep="last")
    counts = {
        "sessions": summary.height,
        **{
            status: int((summary["status"] == status).sum())
            for status in ("matched", "ambiguous", "unmatched")
        },
        "new_objects": len(new_objects),
    }
    if unchanged := summary.height - frames["session_results"].height:
        counts["sessions_unchanged"] = unchanged
    # The stored results are an input too: going back to earlier settings must bring their results back.
    inputs = digest(
        frames["session_results"]["inputs_digest"].unique().sort().to_list(), stored["run_id"].max()
    )
    frames |= tables.link_tables(prepared, unmatched, new_objects)
    return write_run(warehouse, replace(spec, inputs=inputs, simulated=simulated), counts, frames)


def _associate_night(
    prepared: PreparedSessions,
    night: Ints,
    catalogue: Catalogue,
    error_model: ErrorModel,
    request: AssociateRequest,
    progress: Progress,
) -> dict[str, pl.DataFrame]:
    start_utc, end_utc = prepared.span(night)
    span_s = (end_utc - start_utc).total_seconds()
    if len(catalogue):
        catalogue, trajectories, _, _ = living(catalogue, start_utc, span_s, error_model)
    found = {"exclusions": catalogue.exclusions, "session_states": tables.state_rows(prepared, night)}
    if not len(catalogue):
        nothing = np.zeros((len(night), len(tables.STAGES)), np.int64)
        return found | {
            "session_results": tables.result_rows(prepared, night, 0, nothing, None, request.min_probability)
        }

    start_s = float(seconds_since(prepared.origin_utc, start_utc))
    hypotheses = build_hypotheses(trajectories, -start_s, start_s + 0.5 * span_s)
    outcome = identify(hypotheses, prepared.tracklets, night, progress)
    candidates = tables.candidate_rows(prepared, catalogue, hypotheses, outcome)
    likeliest = np.flatnonzero(candidates["rank"].to_numpy() == 1)
    return found | {
        "session_results": tables.result_rows(
            prepared, night, len(catalogue), outcome.survivors, candidates, request.min_probability
        ),
        "session_candidates": candidates,
        "session_residuals": tables.residual_rows(prepared, catalogue, hypotheses, outcome, likeliest),
    }


def _check_coverage(prepared: PreparedSessions, covered: Bools, request: AssociateRequest) -> None:
    if covered.all():
        return
    first_utc, last_utc = prepared.span(np.flatnonzero(~covered))
    days = " to ".join(dict.fromkeys(f"{time:%Y-%m-%d}" for time in (first_utc, last_utc)))
    message = (
        f"No usable element set is within {request.max_age_days:g} days of {(~covered).sum():,} of the "
        f"{len(covered):,} sessions ({days}). Load a catalogue of that time with `nearpass ingest FILE`, or "
        "raise --max-age-days."
    )
    if not covered.any():
        raise NearpassError(message)
    log.warning(message)


def _stored_run(warehouse: Warehouse, run_id: int) -> Run:
    counts = warehouse.query("select counts from runs where run_id = ?", [int(run_id)]).item()
    return Run(int(run_id), "associate", json.loads(counts), repeated=True)
