"""Stored plans, and reviewers' verdicts on their exposures."""

import json
from collections.abc import Sequence
from datetime import datetime
from typing import Any

import polars as pl

from nearpass.astro.errors import NearpassError
from nearpass.astro.planning.sensor import Sensor
from nearpass.astro.scoring.mamdani import FuzzySystem
from nearpass.clock import as_utc, utc_now
from nearpass.warehouse.core.database import Warehouse, insert, next_id
from nearpass.warehouse.core.queries import fill, load_query

VERDICTS = ("accepted", "rejected", "undecided")


def read_plan(warehouse: Warehouse, run_id: int) -> pl.DataFrame:
    """The exposures of a run by rank, whether or not a later plan has replaced it."""
    return warehouse.query(fill("from plan_history where run_id = $id order by rank", id=run_id))


def find_exposure(warehouse: Warehouse, rank: int, run_id: int | None) -> tuple[int, int, datetime]:
    """Observer, target and best instant of a row of a plan; by default of the plan last asked for."""
    found = warehouse.query(
        """
        select observer_id, target_id, best_utc from exposures
        where rank = $rank and run_id = coalesce($run, (select arg_max(run_id, adopted_utc) from plans))
        """,
        {"rank": rank, "run": run_id},
    ).rows()
    if not found:
        raise NearpassError(
            f"That plan has no rank {rank}. The view `observation_plan` lists ranks and runs."
        )
    return found[0]


def read_moid_summary(warehouse: Warehouse, run_id: int) -> pl.DataFrame:
    """Each MOID point of a run at its first epoch, with its minimum distance and its drift; the nearest first."""
    return warehouse.query(load_query("plans/moid_summary", run_id=run_id))


def read_sensor(warehouse: Warehouse, run_id: int) -> Sensor:
    """The sensor that a run planned for."""
    [(stored,)] = warehouse.query(
        fill("select parameters -> 'sensor' from runs where run_id = $id", id=run_id)
    ).rows()
    values = json.loads(stored)
    fuzzy: dict[str, Any] = {name: _tuples(value) for name, value in values.pop("fuzzy").items()}
    return Sensor(**values, fuzzy=FuzzySystem(**fuzzy))


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list) else value


def adopt_plan(warehouse: Warehouse, run_id: int) -> None:
    """Make a stored plan the current one again, if a later plan has replaced it."""
    if warehouse.query(fill("select 1 from plans where run_id = $id and not is_current", id=run_id)).height:
        with warehouse.writing() as connection:
            connection.execute(
                fill("update plan_spans set adopted_utc = $now where run_id = $id", now=utc_now(), id=run_id)
            )


def review(
    warehouse: Warehouse, observer_id: int, target_id: int, best_utc: datetime, verdict: str, note: str = ""
) -> None:
    """Store a verdict on an exposure. Later schedules keep an accepted one, and leave out a rejected one's pass."""
    if verdict not in VERDICTS:
        raise NearpassError(f"A verdict is one of {', '.join(VERDICTS)}, not {verdict!r}.")
    with warehouse.writing() as connection:
        row = {
            "review_id": next_id(connection, "plan_reviews", "review_id"),
            "observer_id": observer_id,
            "target_id": target_id,
            "best_utc": as_utc(best_utc),
            "verdict": verdict,
            "note": note,
            "reviewed_utc": utc_now(),
        }
        insert(connection, "plan_reviews", pl.DataFrame([row]))


def read_reviews(
    warehouse: Warehouse, observer_ids: Sequence[int | str], start_utc: datetime, end_utc: datetime
) -> pl.DataFrame:
    """The verdicts that bear on a span, oldest first."""
    return warehouse.query(
        load_query(
            "plans/reviews_in_span", observer_ids=list(observer_ids), start_utc=start_utc, end_utc=end_utc
        )
    )
