"""Which stored approaches are one encounter, and which prediction of it is current.

The answer is stored with each approach, so that the views need only filter. It depends on the runs that
are stored, not on the order in which they came, except that the later of two equally fresh runs wins.
The rule is `sql/queries/encounters/update_status.sql`.
"""

from datetime import datetime, timedelta

import polars as pl

from nearpass.warehouse.core.database import Connection, insert, next_id
from nearpass.warehouse.core.queries import fill, load_query

# The predictions of a slow encounter can be strung out over several times the 10 minutes that link two.
_MARGIN = timedelta(hours=2)


def store_approaches(connection: Connection, run_id: int, approaches: pl.DataFrame) -> None:
    """Add a run's approaches, once its `screenings` and `screened_objects` rows are stored."""
    ids = pl.int_range(pl.len(), dtype=pl.Int64) + next_id(connection, "approaches", "approach_id")
    rows = approaches.with_columns(approach_id=ids, encounter_id=ids, run_id=run_id, status=pl.lit("current"))
    insert(connection, "approaches", rows)
    [(start_utc, end_utc)] = _span(connection, run_id)
    overlapping = fill(
        "select 1 from screenings where start_utc <= $to_utc and end_utc >= $from_utc",
        from_utc=start_utc - _MARGIN,
        to_utc=end_utc + _MARGIN,
    )
    if len(connection.execute(overlapping).fetchall()) > 1:
        _update_status(connection, start_utc, end_utc)


def forget_screening(connection: Connection, run_id: int) -> None:
    """Delete a run's predictions, and restore those that it superseded. Other kinds of run are ignored."""
    for start_utc, end_utc in _span(connection, run_id):
        for table in ("approaches", "screened_objects", "screenings"):
            connection.execute(fill(f"delete from {table} where run_id = $run_id", run_id=run_id))
        _update_status(connection, start_utc, end_utc)


def _span(connection: Connection, run_id: int) -> list[tuple[datetime, datetime]]:
    sql = fill("select start_utc, end_utc from screenings where run_id = $run_id", run_id=run_id)
    return connection.execute(sql).fetchall()


def _update_status(connection: Connection, start_utc: datetime, end_utc: datetime) -> None:
    """Recompute the status of every encounter that a run over this span can affect."""
    connection.execute(
        load_query(
            "encounters/update_status",
            from_utc=start_utc - _MARGIN,
            to_utc=end_utc + _MARGIN,
            read_from_utc=start_utc - 2 * _MARGIN,
            read_to_utc=end_utc + 2 * _MARGIN,
        )
    )
