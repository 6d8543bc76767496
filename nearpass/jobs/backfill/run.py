"""Screening and planning of past days, each from the element sets known on that day."""

import logging
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import partial
from typing import Any

import numpy as np

from nearpass.astro.errors import NearpassError
from nearpass.astro.progress import SILENT, Progress
from nearpass.jobs.backfill.cluster import Call, executor
from nearpass.jobs.backfill.request import BackfillRequest
from nearpass.jobs.learn.request import LearnRequest
from nearpass.jobs.learn.run import learn
from nearpass.jobs.plan.request import PlanRequest
from nearpass.jobs.plan.run import compute_plan, plan_spec, store_plan
from nearpass.jobs.predict.request import PredictRequest
from nearpass.jobs.predict.run import predict
from nearpass.jobs.screen.run import compute_screen, screen_spec, store_screen
from nearpass.warehouse.core.database import Warehouse
from nearpass.warehouse.core.runs import Run, RunSpec, digest, find_run, write_run
from nearpass.warehouse.stores.catalogue import Catalogue, living, resolve_object
from nearpass.warehouse.stores.error_models import load_error_model
from nearpass.warehouse.stores.trajectories import best_catalogue

_DAY = timedelta(days=1)

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Task:
    """One run of one day: how to compute it anywhere, and how to store the result."""

    day: int
    spec: RunSpec
    compute: Call
    store: Callable[[Warehouse, RunSpec, Any], Run]


def backfill(
    warehouse: Warehouse, request: BackfillRequest, progress: Progress = SILENT, scheduler: str | None = None
) -> Run:
    """Store a `screen` run, and a `plan` run if there are observers, for each day that lacks them.

    Days are stored in order, each as it finishes, so a backfill that was stopped resumes when it is run again.
    With the address of a Dask `scheduler` its workers compute, and this process alone reads and writes.
    """
    request = replace(
        request,
        observers=sorted({resolve_object(warehouse, one) for one in request.observers}),
        primaries=sorted({resolve_object(warehouse, one) for one in request.primaries}),
    )
    spec, starts = RunSpec("backfill", request), _day_starts(warehouse, request)
    done: dict[str, tuple[int, bool, Run]] = {}

    def missing() -> Iterator[tuple[_Task, Call]]:
        for day, start_utc in enumerate(starts):
            for task in _tasks(warehouse, request, day, start_utc):
                if run := find_run(warehouse, task.spec):
                    finish(task, run)
                else:
                    yield task, task.compute

    def finish(task: _Task, run: Run) -> None:
        done[task.spec.fingerprint] = (task.day, task.spec.simulated, run)
        progress("Backfilling days", task.day + 1, len(starts))

    with executor(scheduler) as workers:
        if request.learn:
            _learn_weekly(warehouse, starts, progress)
        progress("Backfilling days", 0, len(starts))
        for task, result in workers.results(missing()):
            finish(task, task.store(warehouse, task.spec, result))
    if not done:
        raise NearpassError("None of those days could be screened or planned; the notes above say why.")

    days, simulated, stored = zip(*done.values(), strict=True)
    if kept := sum(run.repeated for run in stored):
        log.info("%d of the %d runs were stored already.", kept, len(stored))
    counts = Counter(days=len(set(days)))
    for run in stored:
        counts.update(
            {name: run.counts[name] for name in ("conjunctions", "opportunities") if name in run.counts}
        )
    return write_run(warehouse, replace(spec, inputs=digest(sorted(done)), simulated=any(simulated)), counts)


def _day_starts(warehouse: Warehouse, request: BackfillRequest) -> list[datetime]:
    """Those of the days asked for that have a snapshot, or follow one by no more than the age limit."""
    known = warehouse.query("select distinct known_utc::date from element_sets where known_utc is not null")
    if known.is_empty():
        raise NearpassError("There are no snapshots. Load a catalogue for each day with `nearpass ingest`.")
    known_days = np.sort(known.to_series().to_numpy())
    days = np.arange(np.datetime64(request.first_day, "D"), np.datetime64(request.last_day, "D") + 1)
    since = (days - known_days[np.searchsorted(known_days, days, side="right") - 1]).astype(int)
    covered = (since >= 0) & (since <= request.max_age_days)
    stored = f"The stored snapshots are from {known_days[0]} to {known_days[-1]}"
    if not covered.any():
        raise NearpassError(f"No catalogue was known on any of those days. {stored}.")
    if not covered.all():
        log.info("Skipping %d days on which no recent catalogue was known. %s.", np.sum(~covered), stored)
    return list(days[covered].astype("datetime64[us]").tolist())


def _learn_weekly(warehouse: Warehouse, starts: list[datetime], progress: Progress) -> None:
    for start_utc in starts[::7]:
        try:
            learn(warehouse, LearnRequest(start_utc), progress)
        except NearpassError as cause:
            log.info("No error model was learned for the week from %s. %s", start_utc.date(), cause)


def _predict_day(
    warehouse: Warehouse, request: BackfillRequest, start_utc: datetime, known_by_utc: datetime
) -> None:
    try:
        predict(
            warehouse,
            PredictRequest(at_utc=start_utc, known_by_utc=known_by_utc, max_age_days=request.max_age_days),
        )
    except NearpassError as cause:
        log.info("Nothing was predicted for %s. %s", start_utc.date(), cause)


def _tasks(warehouse: Warehouse, request: BackfillRequest, day: int, start_utc: datetime) -> Iterator[_Task]:
    last_moment = start_utc + _DAY - timedelta(microseconds=1)
    if request.predict:
        _predict_day(warehouse, request, start_utc, last_moment)
    try:
        catalogue = best_catalogue(
            warehouse,
            start_utc,
            _DAY.total_seconds(),
            request.max_age_days,
            source=request.source,
            known_by_utc=last_moment,
        )
    except NearpassError as gap:
        log.warning("Skipping %s. %s", start_utc.date(), gap)
        return
    errors = load_error_model(warehouse, start_utc)

    primaries = _present(catalogue, request.primaries, start_utc)
    if primaries or not request.primaries:
        screening = replace(request.screening(), primaries=primaries, start_utc=start_utc)
        compute = partial(compute_screen, catalogue, errors, screening)
        yield _Task(day, screen_spec(catalogue, errors, screening), compute, store_screen)
    if observers := _present(catalogue, request.observers, start_utc):
        planning = PlanRequest(
            observers=observers,
            start_utc=start_utc,
            hours=24.0,
            sensor=request.sensor,
            source=request.source,
            max_age_days=float(request.max_age_days),
        )
        plan = partial(compute_plan, catalogue, errors, planning)
        yield _Task(day, plan_spec(catalogue, errors, planning), plan, store_plan)


def _present(catalogue: Catalogue, norad_ids: Sequence[int | str], start_utc: datetime) -> list[int]:
    """Those of some objects that are in orbit on a day. One launched later must not stop the backfill."""
    if not norad_ids:
        return []
    named = catalogue.subset(catalogue.frame["norad_id"].is_in(norad_ids).to_numpy(), "filtered")
    present = living(named, start_utc, _DAY.total_seconds())[0].norad_ids.tolist()
    for absent in sorted(set(norad_ids) - set(present)):
        log.warning("Object %s has no usable element set on %s.", absent, start_utc.date())
    return present
