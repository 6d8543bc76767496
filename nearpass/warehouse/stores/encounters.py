"""Which stored approaches are one encounter, and which prediction of it is current.

The answer is stored with each approach, so that the views need only filter. It depends on the runs that
are stored, not on the order in which they came, except that the later of two equally fresh runs wins.
"""

from datetime import datetime, timedelta

import polars as pl

from nearpass.warehouse.core.database import Connection, insert, next_id

# Predictions of a pair this near in time are one encounter. The next is half a revolution later, or more.
_SAME_ENCOUNTER = "interval 10 minute"
# Fresher elements can move an encounter across the edge of a span, so a run withdraws none this near it.
_EDGE = "interval 1 minute"
# The predictions of a slow encounter can be strung out over several times `_SAME_ENCOUNTER`.
_MARGIN = timedelta(hours=2)

# A co-located pair is together for its run's whole span, and is one encounter across runs that overlap.
_PREDICTIONS = f"""
    select
        approach_id, run_id, tca_utc, miss_km, kind = 'co-located' as colocated,
        least(primary_id, secondary_id) as low_id, greatest(primary_id, secondary_id) as high_id,
        case when colocated then end_utc else tca_utc + {_SAME_ENCOUNTER} end as until_utc
    from (
        select * from approaches where kind != 'co-located' and tca_utc between $read_from and $read_to
        union all
        select * from approaches where kind = 'co-located'
    ) join screenings using (run_id)
"""
# Two minima in one run are two encounters, however close: `turn` keeps them apart.
_GROUPED = """
    with marked as (
        select *, coalesce(tca_utc >= max(until_utc) over earlier, true) as is_first
        from predictions
        window earlier as (
            partition by low_id, high_id, colocated order by tca_utc, approach_id
            rows between unbounded preceding and 1 preceding
        )
    ),
    chained as (
        select *, count(*) filter (is_first) over (
            partition by low_id, high_id, colocated order by tca_utc, approach_id
        ) as chain
        from marked
    ),
    turns as (
        select *, row_number() over (partition by low_id, high_id, colocated, chain, run_id order by tca_utc) as turn
        from chained
    )
    select *, min(approach_id) over encounter as encounter_id, max(tca_utc) over encounter as latest_utc
    from turns
    window encounter as (partition by low_id, high_id, colocated, chain, turn)
    qualify colocated or (latest_utc >= $from and min(tca_utc) over encounter <= $to)
"""
# Staleness is taken at one time for the whole encounter, in whole microseconds, so equal elements tie.
_STALENESS = """
    abs(epoch_us(latest_utc) - epoch_us(low.epoch_utc)) + abs(epoch_us(latest_utc) - epoch_us(high.epoch_utc))
"""
# Run and object make one key. Given two, DuckDB may join the objects of a run to each other first.
_RUN = 2**32
_VERDICTS = f"""
    with predictions as ({_PREDICTIONS}),
    grouped as materialized ({_GROUPED}),
    nearby as materialized (select * from screenings where start_utc <= $read_to and end_utc >= $read_from),
    used as materialized (
        select run_id * {_RUN} + norad_id as key, epoch_utc, is_primary from screened_objects
        where run_id in (select run_id from nearby)
        union
        select run_id * {_RUN} + norad_id as key, epoch_utc, is_primary from screened_objects
        where key in (select run_id * {_RUN} + unnest([low_id, high_id]) from grouped where colocated)
    ),
    freshest as materialized (
        select grouped.*, {_STALENESS} as staleness
        from grouped
        join used as low on low.key = run_id * {_RUN} + low_id
        join used as high on high.key = run_id * {_RUN} + high_id
        qualify row_number() over (partition by encounter_id order by staleness, run_id desc) = 1
    ),
    searched_again as materialized (
        select encounter_id, low_id, high_id, latest_utc, staleness, nearby.run_id
        from freshest join nearby
            on tca_utc between nearby.start_utc + {_EDGE} and nearby.end_utc - {_EDGE}
            and miss_km <= nearby.threshold_km and nearby.run_id != freshest.run_id
        where not colocated
    ),
    withdrawals as (
        select encounter_id, first(run_id order by {_STALENESS}, run_id desc) as withdrawn_by
        from searched_again
        join used as low on low.key = run_id * {_RUN} + low_id
        join used as high on high.key = run_id * {_RUN} + high_id
        where (low.is_primary or high.is_primary) and {_STALENESS} < staleness
        group by encounter_id
    )
    select
        grouped.approach_id, encounter_id, withdrawn_by,
        case
            when grouped.approach_id != freshest.approach_id then 'superseded'
            when withdrawn_by is not null then 'withdrawn'
            else 'current'
        end as status
    from grouped join freshest using (encounter_id) left join withdrawals using (encounter_id)
"""


def store_approaches(connection: Connection, run_id: int, approaches: pl.DataFrame) -> None:
    """Add a run's approaches, once its `screenings` and `screened_objects` rows are stored."""
    ids = pl.int_range(pl.len(), dtype=pl.Int64) + next_id(connection, "approaches", "approach_id")
    rows = approaches.with_columns(approach_id=ids, encounter_id=ids, run_id=run_id, status=pl.lit("current"))
    insert(connection, "approaches", rows)
    [(start_utc, end_utc)] = _span(connection, run_id)
    neighbours = connection.execute(
        f"select 1 from screenings where start_utc <= '{end_utc + _MARGIN}' and end_utc >= '{start_utc - _MARGIN}'"
    ).fetchall()
    if len(neighbours) > 1:
        _settle(connection, start_utc, end_utc)


def forget_screening(connection: Connection, run_id: int) -> None:
    """Take out a run's predictions, and revive those that it displaced. Other kinds of run are ignored."""
    for start_utc, end_utc in _span(connection, run_id):
        for table in ("approaches", "screened_objects", "screenings"):
            connection.execute(f"delete from {table} where run_id = {int(run_id)}")
        _settle(connection, start_utc, end_utc)


def _span(connection: Connection, run_id: int) -> list[tuple[datetime, datetime]]:
    return connection.execute(
        f"select start_utc, end_utc from screenings where run_id = {int(run_id)}"
    ).fetchall()


def _settle(connection: Connection, start_utc: datetime, end_utc: datetime) -> None:
    """Judge anew every encounter that a run over this span can bear on."""
    times = {
        "$read_from": start_utc - 2 * _MARGIN,
        "$read_to": end_utc + 2 * _MARGIN,
        "$from": start_utc - _MARGIN,
        "$to": end_utc + _MARGIN,
    }
    # Written into the text, as binding a parameter makes DuckDB import pandas.
    verdicts = _VERDICTS
    for name, time in times.items():
        verdicts = verdicts.replace(name, f"timestamp '{time}'")
    connection.execute(
        f"""
        update approaches
        set encounter_id = verdicts.encounter_id, status = verdicts.status, withdrawn_by = verdicts.withdrawn_by
        from ({verdicts}) as verdicts
        where approaches.approach_id = verdicts.approach_id and (
            approaches.encounter_id != verdicts.encounter_id or approaches.status != verdicts.status
            or approaches.withdrawn_by is distinct from verdicts.withdrawn_by
        )
        """
    )
