"""Turns candidate exposures into a ranked schedule that honours priorities and reviews."""

import logging
from datetime import timedelta

import numpy as np
import polars as pl

from nearpass.astro.arrays import Bools, Floats, Ints, angle_between
from nearpass.astro.planning.schedule import Candidates, schedule
from nearpass.jobs.plan.request import PlanRequest
from nearpass.jobs.plan.value import LOCATORS, Valuation
from nearpass.warehouse.core.settling import SAME_PASS

_YEAR_S = 3.2e7

log = logging.getLogger(__name__)


def obstacles_among(accepted: pl.DataFrame, request: PlanRequest, target_ids: Ints) -> pl.DataFrame:
    """Those of other plans' accepted exposures that lie in a request's way, and that it does not search for."""
    turn = timedelta(seconds=min(request.sensor.settle_s + 180.0 / request.sensor.slew_rate_deg_s, _YEAR_S))
    searched = pl.col("target_id").is_in(target_ids) & pl.col("best_utc").is_between(
        request.start, request.end
    )
    return accepted.filter(
        pl.col("observer_id").is_in(request.observers),
        pl.col("end_utc") >= request.start - turn,
        pl.col("start_utc") <= request.end + turn,
        ~searched,
    )


def choose(
    candidates: pl.DataFrame,
    opportunities: pl.DataFrame,
    reviews: pl.DataFrame,
    obstacles: pl.DataFrame | None,
    valuation: Valuation,
) -> tuple[pl.DataFrame, bool]:
    """The rows of `exposures`, and whether no choice among the candidates has a greater value."""
    request = valuation.request
    rows = _reviewed(candidates, opportunities, reviews).with_columns(priority=request.priority)
    wanted = (
        pl.lit(valuation.suitable(rows)) & (pl.col("score") >= request.min_score) & (pl.col("priority") > 0.0)
    )
    rows = rows.filter(pl.col("accepted") | wanted)
    if obstacles is not None:
        rows = rows.filter(~_obstructed(rows, obstacles, request))
    # Where the chance decides nothing, only the chosen need one.
    chance_decides = request.by_expected or request.required_chance > 0.0
    if chance_decides:
        rows = valuation.valued(rows)
        rows = rows.filter(pl.col("accepted") | (pl.col("capture_probability") >= request.required_chance))
    merit = pl.col("expected_value" if request.by_expected else "score")
    rows = rows.sort(merit.round(9), "resolution_cm", "best_utc", descending=[True, False, False])

    value = rows.select(merit if request.by_expected else merit * pl.col("priority")).to_series().to_numpy()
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
            "This schedule has no room for the accepted exposure of %d at %s: another accepted one takes its "
            "time, or its target's share under --per-target. If an earlier plan has it, it stays.",
            target_id,
            f"{best_utc:%Y-%m-%d %H:%M:%S}",
        )
    chosen = rows.filter(pl.Series(result.chosen)).with_row_index("rank", 1)
    chosen = chosen if chance_decides else valuation.valued(chosen)
    return chosen.drop("start_s", "end_s", "accepted", *LOCATORS), result.proven_best


def _obstructed(rows: pl.DataFrame, obstacles: pl.DataFrame, request: PlanRequest) -> Bools:
    """Which candidates leave too little time to turn to an obstacle, or from it."""

    def turn_s(column: str, direction: list[float] | None) -> Floats | float:
        # Plans of release 0.1 have no directions.
        own = rows[column].to_numpy().reshape(-1, 3)
        turn_deg = 180.0 if direction is None else np.degrees(angle_between(own, np.array(direction)))
        return turn_deg / request.sensor.slew_rate_deg_s + request.sensor.settle_s

    obstructed = np.zeros(rows.height, bool)
    for other in obstacles.iter_rows(named=True):
        start_s, end_s = ((other[name] - request.start).total_seconds() for name in ("start_utc", "end_utc"))
        before = rows["end_s"].to_numpy() + turn_s("last_direction", other["first_direction"]) <= start_s
        after = rows["start_s"].to_numpy() - turn_s("first_direction", other["last_direction"]) >= end_s
        obstructed |= (rows["observer_id"] == other["observer_id"]).to_numpy() & ~before & ~after
    return obstructed


def _reviewed(candidates: pl.DataFrame, opportunities: pl.DataFrame, reviews: pl.DataFrame) -> pl.DataFrame:
    """The candidates without those of rejected passes, and with a column that marks the accepted."""
    accepted: set[int] = set()
    rejected: set[int] = set()
    for observer_id, target_id, best_utc, verdict in reviews.select(
        "observer_id", "target_id", "best_utc", "verdict"
    ).rows():
        same_pass = opportunities.filter(
            pl.col("start_utc") <= best_utc + SAME_PASS,
            pl.col("end_utc") >= best_utc - SAME_PASS,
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
