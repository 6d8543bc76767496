-- One row per scenario and UTC day of a screening that overlaps another, or comes near one of another scenario.
with contested as (
    select distinct
        one.scenario,
        one.start_utc,
        one.end_utc
    from screenings as one
    inner join screenings as other
        on one.start_utc <= other.end_utc + interval 2 hour and one.end_utc >= other.start_utc - interval 2 hour
    where
        one.scenario != other.scenario
        or (one.run_id != other.run_id and one.start_utc < other.end_utc and one.end_utc > other.start_utc)
)

select distinct
    scenario,
    unnest(range(start_utc::date::timestamp, end_utc, interval 1 day)) as day_utc
from contested
