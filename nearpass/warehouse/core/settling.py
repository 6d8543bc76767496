"""Which stored results are current. Runs store the answer with their rows, so that the views need only filter.

The rules are the statements in `sql/queries/`. Each gives an answer from the stored runs and reviews alone, so it
serves after a run is written or deleted, and after an upgrade.
"""

from datetime import datetime, timedelta

from nearpass.astro.trajectories.sources import SOURCES
from nearpass.warehouse.core.database import Connection
from nearpass.warehouse.core.queries import Fragment, load_query

# The predictions of a slow encounter can be strung out over several times the 10 minutes that link two.
ENCOUNTER_MARGIN = timedelta(hours=2)
# Fresher orbits move a pass by seconds, and a pair's next pass is the better part of an hour away.
SAME_PASS = timedelta(seconds=60)

_EVENT_TERMS = ("predictions", "time", "first", "last", "range_km")
_EVENTS = (
    ("window_predictions", "start_utc", "start_utc", "end_utc", "least_range_km"),
    ("pass_predictions", "tca_utc", "tca_utc", "tca_utc", "miss_km"),
    ("opportunity_predictions", "best_utc", "start_utc", "end_utc", "null::double"),
)


def settle_encounters(connection: Connection, scenario: str, start_utc: datetime, end_utc: datetime) -> None:
    """Set the status of every encounter of a scenario that a run over this span can affect."""
    connection.execute(
        load_query(
            "encounters/update_status",
            scenario=scenario,
            sources=SOURCES,
            from_utc=start_utc - ENCOUNTER_MARGIN,
            to_utc=end_utc + ENCOUNTER_MARGIN,
            read_from_utc=start_utc - 2 * ENCOUNTER_MARGIN,
            read_to_utc=end_utc + 2 * ENCOUNTER_MARGIN,
        )
    )


def settle_events(connection: Connection, start_utc: datetime, end_utc: datetime) -> None:
    """Mark the current windows, passes and opportunities among those that a run over this span can affect."""
    span = {"from_utc": start_utc - SAME_PASS, "to_utc": end_utc + SAME_PASS}
    for terms in _EVENTS:
        names = dict(zip(_EVENT_TERMS, map(Fragment, terms), strict=True))
        judged = load_query("plans/current_events", sources=SOURCES, **span, **names)
        connection.execute(
            f"update {names['predictions'].sql} as stored set is_current = judged.is_current from ({judged}) as judged "
            "where stored.rowid = judged.row_id and stored.is_current != judged.is_current"
        )


def settle_exposures(connection: Connection) -> None:
    """Set the status of every exposure, once the opportunities are settled."""
    connection.execute(load_query("plans/update_exposures", sources=SOURCES))


def settle_upgraded(connection: Connection) -> None:
    """Apply today's rules to a file from before there were scenarios. Every migration must have run."""
    connection.execute(load_query("scenarios/from_release_0_1"))
    for scenario, day_utc in connection.execute(load_query("scenarios/contested_days")).fetchall():
        settle_encounters(connection, scenario, day_utc, day_utc + timedelta(days=1))
    [(start_utc, end_utc)] = connection.execute(
        "select min(start_utc), max(end_utc) from plan_spans"
    ).fetchall()
    if start_utc:
        settle_events(connection, start_utc, end_utc)
        settle_exposures(connection)
