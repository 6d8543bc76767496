"""The `learn` job: the element error model, and manoeuvres, from the stored history."""

import logging
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import polars as pl

from nearpass.astro.errors import NearpassError
from nearpass.astro.progress import SILENT, Progress
from nearpass.astro.uncertainty.history import History, compare
from nearpass.astro.uncertainty.learning import learn_error_model
from nearpass.astro.uncertainty.manoeuvres import find_manoeuvres, kept_probability
from nearpass.astro.uncertainty.steps import steps_of
from nearpass.clock import as_utc
from nearpass.formats.element_sets import to_elements
from nearpass.jobs.learn.request import LearnRequest
from nearpass.jobs.learn.rows import manoeuvre_rows
from nearpass.warehouse.core.database import Warehouse
from nearpass.warehouse.core.queries import load_query
from nearpass.warehouse.core.runs import Run, RunSpec, digest, find_run, write_run
from nearpass.warehouse.stores.error_models import error_model_tables

_NEEDS_HISTORY = (
    "Load the catalogues of several days with `nearpass ingest`; until then the default model is used."
)
# Errors change with the era and the solar cycle, so the model is of the end of a longer history.
_MODEL_DAYS = 366.0

log = logging.getLogger(__name__)


def learn(warehouse: Warehouse, request: LearnRequest, progress: Progress = SILENT) -> Run:
    """Compare each object's older element sets with its newer ones. Jobs that start later use the result."""
    sets, until_utc = read_history(warehouse, request)
    history = History(sets["norad_id"].to_numpy().astype(np.int64), to_elements(sets))
    inputs = digest(sets["element_set_id"].to_numpy(), history.elements)
    spec = RunSpec("learn", replace(request, until_utc=until_utc), inputs, bool(sets["simulated"].any()))
    if run := find_run(warehouse, spec):
        return run

    steps = steps_of(history)
    manoeuvres = find_manoeuvres(history, steps)
    recent = history.days >= history.days.max() - _MODEL_DAYS
    kept = kept_probability(history, steps, manoeuvres)[recent]
    last_year = history if recent.all() else history[recent]
    comparisons = compare(last_year, progress)
    learned = learn_error_model(last_year, comparisons, kept)
    if not learned.model.fitted.any():
        log.warning(
            "The history is too thin to learn growth from: it takes 15 like objects over 3 days or more."
        )

    span = {"history_start_utc": sets["epoch_utc"].min(), "history_end_utc": until_utc}
    tables = {
        "error_models": pl.DataFrame([span]),
        **error_model_tables(learned),
        "detected_manoeuvres": manoeuvre_rows(sets, manoeuvres),
    }
    counts = {
        "objects": len(np.unique(history.norad_ids)),
        "element_sets": len(history),
        "comparisons": len(comparisons.older),
        "learned_populations": int(learned.model.fitted.sum()),
        "manoeuvres": len(manoeuvres.after),
    }
    return write_run(warehouse, spec, counts, tables)


def read_history(warehouse: Warehouse, request: LearnRequest) -> tuple[pl.DataFrame, datetime]:
    """The published sets of objects that have several, by object and epoch, and when the last was known.

    Simulated and real sets are never mixed: the latest to be known decides which are meant.
    """
    until_utc = as_utc(request.until_utc) if request.until_utc else datetime.max
    latest = warehouse.query(
        "select known_utc, simulated from element_sets where known_utc <= ? order by known_utc desc limit 1",
        [until_utc],
    )
    if latest.is_empty():
        when = f" by {until_utc:%Y-%m-%d %H:%M}" if request.until_utc else ""
        raise NearpassError(f"No element sets are known{when}. {_NEEDS_HISTORY}")
    until_utc, simulated = latest.row(0)
    from_utc = until_utc - timedelta(days=request.days)
    sets = warehouse.query(
        load_query(
            "error_models/element_history", from_utc=from_utc, until_utc=until_utc, simulated=simulated
        )
    )
    # A set that is issued again within the minute is a correction, and replaces the first.
    number, epoch = pl.col("norad_id"), pl.col("epoch_utc")
    corrected = (number == number.shift(-1)) & (epoch.shift(-1) - epoch < timedelta(minutes=1))
    sets = sets.filter(~corrected.fill_null(False)).filter(number.is_duplicated())
    if sets.is_empty():
        raise NearpassError(
            f"No object has two element sets in the {request.days:g} days to {until_utc:%Y-%m-%d}. {_NEEDS_HISTORY}"
        )
    return sets, until_utc
