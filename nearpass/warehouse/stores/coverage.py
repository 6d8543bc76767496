"""What was screened, so that an empty answer is not taken for a safe one."""

from collections.abc import Iterable
from datetime import datetime

import polars as pl

from nearpass.astro.errors import NearpassError
from nearpass.clock import as_utc
from nearpass.warehouse.core.database import Warehouse
from nearpass.warehouse.core.queries import fill, load_query
from nearpass.warehouse.core.runs import BASELINE


def read_coverage(
    warehouse: Warehouse,
    norad_ids: Iterable[int],
    start_utc: datetime,
    end_utc: datetime,
    threshold_km: float | None = None,
    scenario: str = BASELINE,
) -> pl.DataFrame:
    """A row for each object, with its `coverage` in a period.

    That is `never screened`; `partly screened`, for some of the time, only against others' primaries, or not out
    to `threshold_km`; `screened and clear`; or `screened`, with some `conjunctions`. `screened_hours` counts the
    time against all others, and `threshold_km` is the least distance searched in it. `left_out_as` has the
    reasons for which runs of the period excluded the object.
    """
    if as_utc(start_utc) >= as_utc(end_utc):
        raise NearpassError("The period must start before it ends.")
    return warehouse.query(
        load_query(
            "coverage/of_objects",
            norad_ids=list(map(int, norad_ids)),
            start_utc=start_utc,
            end_utc=end_utc,
            threshold_km=threshold_km,
            scenario=scenario,
        )
    )


def read_left_out(warehouse: Warehouse, run_id: int) -> pl.DataFrame:
    """The objects that a screening left out for all or part of its span, each with whether it was a named primary."""
    return warehouse.query(
        fill(
            "select norad_id, reason, detail, norad_id in "
            "(select primary_id from screening_coverage where run_id = $id and not all_against_all) as is_named "
            "from exclusions where run_id = $id order by reason, norad_id, detail",
            id=run_id,
        )
    )
