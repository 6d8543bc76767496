create or replace view object_coverage as
-- A gap of no length at the end of the span closes the last stretch.
with gaps as (
    select
        run_id,
        norad_id,
        start_utc,
        end_utc
    from coverage_gaps
    union
    select
        g.run_id,
        g.norad_id,
        s.end_utc as start_utc,
        s.end_utc
    from coverage_gaps as g
    inner join screenings as s on g.run_id = s.run_id
),

between_gaps as (
    select
        run_id,
        norad_id,
        max(end_utc) over earlier as from_utc,
        start_utc as to_utc
    from gaps
    window earlier as (
        partition by run_id, norad_id order by start_utc, end_utc rows between unbounded preceding and 1 preceding
    )
)

select
    objects.norad_id,
    coalesce(stretches.from_utc, screenings.start_utc) as start_utc,
    coalesce(stretches.to_utc, screenings.end_utc) as end_utc,
    screenings.threshold_km,
    objects.is_primary,
    objects.source,
    objects.epoch_utc,
    screenings.scenario,
    objects.run_id
from screened_objects as objects
inner join screenings on objects.run_id = screenings.run_id
left join between_gaps as stretches on objects.run_id = stretches.run_id and objects.norad_id = stretches.norad_id
where coalesce(stretches.from_utc, screenings.start_utc) < coalesce(stretches.to_utc, screenings.end_utc);

comment on view object_coverage is
'One row per object, screening run and unbroken stretch of time in which the run followed it. Filter on norad_id.';
comment on column object_coverage.start_utc is 'Start of the stretch.';
comment on column object_coverage.end_utc is 'End of the stretch.';
comment on column object_coverage.is_primary is
'True if it was screened against all others; false if only against the primaries.';
