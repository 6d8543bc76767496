"""Which stored approaches are one encounter, and which prediction of it is current.

The answer depends on the runs that are stored, not on the order in which they came, except that the later of
two equally good runs wins. The rule is `sql/queries/encounters/update_status.sql`.
"""

from datetime import datetime

import polars as pl

from nearpass.warehouse.core.database import Connection, insert, next_id
from nearpass.warehouse.core.queries import fill
from nearpass.warehouse.core.settling import ENCOUNTER_MARGIN, settle_encounters


def store_approaches(connection: Connection, run_id: int, approaches: pl.DataFrame) -> None:
    """Add a run's approaches, once its other rows are stored."""
    [(scenario, start_utc, end_utc)] = _span(connection, run_id)
    ids = pl.int_range(pl.len(), dtype=pl.Int64) + next_id(connection, "approaches", "approach_id")
    rows = approaches.with_columns(
        approach_id=ids, encounter_id=ids, run_id=run_id, status=pl.lit("current"), scenario=pl.lit(scenario)
    )
    insert(connection, "approaches", rows)
    overlapping = fill(
        "select 1 from screenings where scenario = $scenario and start_utc <= $to_utc and end_utc >= $from_utc",
        scenario=scenario,
        from_utc=start_utc - ENCOUNTER_MARGIN,
        to_utc=end_utc + ENCOUNTER_MARGIN,
    )
    if len(connection.execute(overlapping).fetchall()) > 1:
        settle_encounters(connection, scenario, start_utc, end_utc)


def forget_screening(connection: Connection, run_id: int) -> None:
    """Delete a run's predictions, and restore those that it superseded. Other kinds of run are ignored."""
    for span in _span(connection, run_id):
        for table in ("approaches", "screened_objects", "screenings"):
            connection.execute(fill(f"delete from {table} where run_id = $run_id", run_id=run_id))
        settle_encounters(connection, *span)


def _span(connection: Connection, run_id: int) -> list[tuple[str, datetime, datetime]]:
    sql = fill("select scenario, start_utc, end_utc from screenings where run_id = $run_id", run_id=run_id)
    return connection.execute(sql).fetchall()
