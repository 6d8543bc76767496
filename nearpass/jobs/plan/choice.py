"""Turns candidate exposures into a ranked schedule that honours priorities and reviews."""

import logging
from datetime import timedelta

import numpy as np
import polars as pl

from nearpass.astro.planning.schedule import Candidates, schedule
from nearpass.jobs.plan.request import PlanRequest

# Fresher elements move a pass by seconds, and a pair's next pass is the better part of an hour away.
_SAME_PASS = timedelta(seconds=60)

log = logging.getLogger(__name__)


def choose(
    candidates: pl.DataFrame, opportunities: pl.DataFrame, reviews: pl.DataFrame, request: PlanRequest
) -> tuple[pl.DataFrame, bool]:
    """The rows of `exposures`, and whether no choice among the candidates has a greater value."""
    priority = pl.col("target_id").replace_strict(
        {int(number): float(value) for number, value in request.priorities.items()},
        default=1.0,
        return_dtype=pl.Float64,
    )
    rows = _reviewed(candidates, opportunities, reviews).with_columns(priority=priority)
    rows = rows.filter(
        pl.col("accepted") | ((pl.col("score") >= request.min_score) & (pl.col("priority") > 0.0))
    )
    rows = rows.sort(pl.col("score").round(9), "resolution_cm", "best_utc", descending=[True, False, False])

    value = (rows["score"] * rows["priority"]).to_numpy()
    # An accepted exposure outweighs all others together. The tiny bonus settles ties by rank.
    value = value / max(value.max(initial=0.0), 1e-300) + 1e-6 * np.linspace(1.0, 0.5, rows.height)
    value += rows["accepted"].to_numpy() * (value.sum() + 1.0)
    columns = ("observer_id", "target_id", "opportunity", "start_s", "end_s")
    camera, target, opportunity, start_s, end_s = (rows[name].to_numpy() for name in columns)
    first, last = (rows[name].to_numpy().reshape(-1, 3) for name in ("first_direction", "last_direction"))
    options = Candidates(camera, target, opportunity, start_s, end_s, first, last, value)
    result = schedule(options, request.sensor, request.per_target)
    for target_id, best_utc in (
        rows.filter("accepted", pl.Series(~result.chosen)).select("target_id", "best_utc").rows()
    ):
        log.warning(
            "The accepted exposure of %d at %s clashes with another accepted one.", target_id, best_utc
        )
    chosen = rows.filter(pl.Series(result.chosen)).with_row_index("rank", 1)
    return chosen.drop(
        "start_s", "end_s", "first_direction", "last_direction", "accepted"
    ), result.proven_best


def _reviewed(candidates: pl.DataFrame, opportunities: pl.DataFrame, reviews: pl.DataFrame) -> pl.DataFrame:
    """The candidates without those of rejected passes, and with a column that marks the accepted."""
    accepted: set[int] = set()
    rejected: set[int] = set()
    for observer_id, target_id, best_utc, verdict in reviews.select(
        "observer_id", "target_id", "best_utc", "verdict"
    ).rows():
        same_pass = opportunities.filter(
            pl.col("start_utc") <= best_utc + _SAME_PASS,
            pl.col("end_utc") >= best_utc - _SAME_PASS,
            observer_id=observer_id,
            target_id=target_id,
        )
        rows = candidates.with_row_index().filter(
            pl.col("opportunity").is_in(same_pass["opportunity"].to_list())
        )
        # Reviews come oldest first, and a later verdict on a pass replaces an earlier one.
        accepted -= set(rows["index"])
        rejected -= set(rows["index"])
        if verdict == "rejected":
            rejected |= set(rows["index"])
        elif verdict == "accepted":
            accepted |= set(
                rows.sort((pl.col("best_utc") - best_utc).abs(), maintain_order=True)["index"].head(1)
            )
    index = pl.int_range(pl.len())
    return candidates.with_columns(accepted=index.is_in(accepted)).filter(~index.is_in(rejected))
