create or replace view screening_coverage_by_day as
with days as (
    select
        run_id,
        start_utc,
        end_utc,
        threshold_km,
        all_against_all,
        unnest(range(start_utc::date::timestamp, end_utc, interval 1 day)) as midnight_utc
    from screenings
    where scenario = 'baseline'
),

clipped as (
    select
        run_id,
        midnight_utc::date as day_utc,
        threshold_km,
        all_against_all,
        epoch_us(greatest(start_utc, midnight_utc)) as from_us,
        epoch_us(least(end_utc, midnight_utc + interval 1 day)) as to_us
    from days
),

-- Each run adds only the time after the end of those that began before it.
added as (
    select
        run_id,
        day_utc,
        threshold_km,
        all_against_all,
        greatest(to_us - greatest(from_us, max(to_us) over earlier), 0) as any_us,
        greatest(to_us - greatest(from_us, max(to_us) filter (where all_against_all) over earlier), 0) as all_us
    from clipped
    window earlier as (partition by day_utc order by from_us, run_id rows between unbounded preceding and 1 preceding)
)

select
    added.day_utc,
    case when sum(added.all_us) filter (where added.all_against_all) = 86400000000 then 'full' else 'partial' end as coverage,
    sum(added.any_us) / 3600e6 as screened_hours,
    coalesce(sum(added.all_us) filter (where added.all_against_all), 0) / 3600e6 as all_against_all_hours,
    coalesce(min(added.threshold_km) filter (where added.all_against_all), min(added.threshold_km)) as threshold_km,
    bool_or(runs.simulated) as simulated
from added
inner join runs on added.run_id = runs.run_id
group by added.day_utc;

comment on view screening_coverage_by_day is 'One row per UTC day of which the baseline screened any part.';
comment on column screening_coverage_by_day.day_utc is 'The day.';
comment on column screening_coverage_by_day.coverage is
'full if all 24 hours were screened all against all; partial if only some hours were, or only named primaries.';
comment on column screening_coverage_by_day.screened_hours is 'Hours of the day that any run screened.';
comment on column screening_coverage_by_day.all_against_all_hours is 'Hours of the day screened all against all.';
comment on column screening_coverage_by_day.threshold_km is
'The least threshold of the day''s all-against-all runs, or of its other runs if it has none.';
