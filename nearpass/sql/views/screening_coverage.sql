create or replace view screening_coverage as
with spans as (
    select
        run_id,
        null::integer as primary_id,
        start_utc,
        end_utc
    from screenings
    where all_against_all
    union all
    select
        run_id,
        norad_id as primary_id,
        start_utc,
        end_utc
    from object_coverage
    where
        is_primary
        and run_id in (
            select s.run_id from screenings as s
            where not s.all_against_all
        )
),

left_out as (
    select
        run_id,
        count(*) filter (where reason = 'stale') as stale,
        count(*) filter (where reason = 'decayed') as decayed,
        count(*) filter (where reason = 'erratic') as erratic
    from exclusions
    group by run_id
),

uncovered as (
    select
        run_id,
        count(distinct norad_id) as not_covered
    from coverage_gaps
    where reason = 'not covered'
    group by run_id
)

select
    spans.start_utc,
    spans.end_utc,
    screenings.all_against_all,
    spans.primary_id,
    objects.name as primary_name,
    screenings.threshold_km,
    screenings.scenario,
    (runs.counts ->> 'objects')::integer as objects,
    coalesce(left_out.stale, 0) as stale,
    coalesce(left_out.decayed, 0) as decayed,
    coalesce(left_out.erratic, 0) as erratic,
    coalesce(uncovered.not_covered, 0) as not_covered,
    spans.run_id,
    runs.simulated
from spans
inner join screenings on spans.run_id = screenings.run_id
inner join runs on spans.run_id = runs.run_id
left join objects on spans.primary_id = objects.norad_id
left join left_out on spans.run_id = left_out.run_id
left join uncovered on spans.run_id = uncovered.run_id;

comment on view screening_coverage is
'One row per span screened all against all, and per unbroken stretch of time in which a named primary was screened.';
comment on column screening_coverage.primary_id is 'The object screened against all others; null for all against all.';
comment on column screening_coverage.primary_name is 'Name of the primary.';
comment on column screening_coverage.objects is 'Objects that the run followed, for all or part of its span.';
comment on column screening_coverage.stale is 'Objects left out, as they had no element set near enough in time.';
comment on column screening_coverage.decayed is 'Objects left out for all or part of the span, as SATCAT or SGP4 has them down.';
comment on column screening_coverage.erratic is 'Objects left out for part of the span, as SGP4 gave a non-physical orbit.';
comment on column screening_coverage.not_covered is 'Objects left out for all or part of the span, as no source reached there.';
