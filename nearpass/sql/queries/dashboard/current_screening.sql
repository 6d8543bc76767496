-- One row: the baseline screening that covers $now_utc, else the next, else the latest, passing over those that are
-- past and found nothing. `last_utc` is the end of them all.
with finding as (
    select distinct run_id
    from approaches
    where status = 'current' and kind != 'co-located'
)

select
    screenings.start_utc,
    screenings.end_utc,
    max(screenings.end_utc) over () as last_utc
from screenings
left join finding on screenings.run_id = finding.run_id
where screenings.scenario = 'baseline'
order by
    screenings.end_utc > $now_utc or finding.run_id is not null desc,
    least(screenings.end_utc, $now_utc) desc,
    screenings.start_utc asc
limit 1
