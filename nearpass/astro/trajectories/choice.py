"""Which source each object follows."""

from collections import defaultdict

import numpy as np

from nearpass.astro.arrays import Floats, Ints, Times, norm
from nearpass.astro.constants import DAY_S
from nearpass.astro.earth.time import seconds_since
from nearpass.astro.trajectories.errors.model import ErrorModel
from nearpass.astro.trajectories.row_errors import row_errors
from nearpass.astro.trajectories.rows import Rows, Tabulated, with_predictions, with_timelines
from nearpass.astro.trajectories.sources import EPHEMERIS, Sources, Table
from nearpass.astro.trajectories.timeline import timeline


def chosen_rows(
    rows: Rows, norad_ids: Ints, sources: Sources, error_model: ErrorModel, origin_utc: Times
) -> tuple[Rows, Tabulated]:
    """A prediction replaces its object's element set, and tables lie over either.

    An ephemeris gives way only to an element set that is newer and has the smaller expected error. An older
    one cannot know of the operator's burns, however small its sigmas.
    """
    set_ids = rows.set_id
    if (predicted := sources.predicted) is not None:
        _, index, entries = np.intersect1d(set_ids, predicted.replaced_ids, return_indices=True)
        rows = with_predictions(rows, index, predicted, entries)
    tables: dict[int, list[Table]] = defaultdict(list)
    for table in sources.tables:
        tables[table.replaced_id].append(table)

    span_s, timelines = seconds_since(origin_utc, sources.span_utc), {}
    for row in np.flatnonzero(np.isin(set_ids, list(tables))):
        own = tables[set_ids[row]]
        has_elements = all(table.set_id != table.replaced_id for table in own)
        own = [table for table in own if table.segments]
        if has_elements:
            fallback = rows.take(np.array([row]))
            own = [
                table
                for table in own
                if not _is_outdone(table, fallback, norad_ids[[row]], error_model, origin_utc, span_s)
            ]
        timelines[int(row)] = timeline(own, origin_utc, has_elements)
    return with_timelines(rows, timelines, origin_utc, span_s)


def _is_outdone(
    table: Table, fallback: Rows, norad_id: Ints, error_model: ErrorModel, origin_utc: Times, span_s: Floats
) -> bool:
    """Judged at the middle of the time in which the table would be used."""
    if table.kind != EPHEMERIS or fallback.elements.epoch_utc[0] <= table.issued_utc:
        return False
    stretches = timeline([table], origin_utc, has_elements=False)
    t_s = np.clip([stretches[0].from_s, stretches[-1].to_s], *span_s).mean(keepdims=True)
    nearest = min(stretches, key=lambda stretch: max(stretch.from_s - t_s[0], t_s[0] - stretch.to_s))
    tabulated, _ = with_timelines(fallback, {0: [nearest]}, origin_utc, span_s)

    def expected_km(rows: Rows) -> float:
        age_days = (t_s - seconds_since(origin_utc, rows.elements.epoch_utc)) / DAY_S
        modelled = error_model.errors(rows.elements, age_days, norad_id)
        return float(norm(row_errors(rows, np.zeros(1, np.int64), t_s, age_days, modelled).sigmas_rtn_km[0]))

    return expected_km(fallback) < expected_km(tabulated)
