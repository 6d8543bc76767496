"""Numerical fits for the named objects of a `predict` run."""

import logging

import numpy as np

from nearpass.astro.arrays import Bools
from nearpass.astro.earth.time import as_times
from nearpass.astro.parallel import thread_map
from nearpass.astro.prediction.forecast import Forecast
from nearpass.astro.prediction.numerical import Fitted, fitted_table
from nearpass.astro.progress import Progress
from nearpass.astro.uncertainty.history import History
from nearpass.jobs.predict.inputs import Inputs

_REASONS_SHOWN = 10

log = logging.getLogger(__name__)


def fit_named(
    inputs: Inputs, history: History, manoeuvred: Bools, found: Forecast, progress: Progress
) -> dict[int, Fitted]:
    """By catalogue number, the fits that are to be used. A note says why each other named object has none."""
    norad_ids, newest_sets = history.norad_ids[found.newest], history.elements[found.newest]
    kept = inputs.error_model.kept_probability(newest_sets, norad_ids) > 0.5
    groups = newest_sets.docked_groups()
    # A simulated object moves as SGP4 says, which real forces would only spoil.
    real = ~inputs.sets["simulated"].to_numpy()[found.newest]
    named = np.flatnonzero(np.isin(norad_ids, np.array(inputs.request.objects)) & real).tolist()
    if not named:
        return {}

    def fit(row: int) -> Fitted | str:
        if np.count_nonzero(groups == groups[row]) > 1:
            return "it is docked, and must stay with the other craft"
        newest = found.newest[row]
        first = history.first[newest]
        first += np.flatnonzero(manoeuvred[first : newest + 1]).max(initial=0)
        coasting = history.elements[first : newest + 1]
        return fitted_table(coasting, kept[row], found.expected_gain[row], as_times(inputs.at_utc))

    outcomes = thread_map(fit, named, "Fitting numerical orbits", progress)
    by_object = dict(zip(norad_ids[named].tolist(), outcomes, strict=True))
    reasons = [(norad_id, why) for norad_id, why in by_object.items() if isinstance(why, str)]
    for norad_id, why in reasons[:_REASONS_SHOWN]:
        log.info("Object %d gets no numerical fit: %s.", norad_id, why)
    if len(reasons) > _REASONS_SHOWN:
        log.info("Other named objects without a numerical fit: %s.", f"{len(reasons) - _REASONS_SHOWN:,}")
    return {norad_id: fitted for norad_id, fitted in by_object.items() if isinstance(fitted, Fitted)}
