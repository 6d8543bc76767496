create or replace view plans as
with remaining as (
    select
        run_id,
        observer_id,
        count(*) as current_exposures
    from exposures
    where status = 'current'
    group by run_id, observer_id
)

select
    spans.run_id,
    spans.observer_id,
    objects.name as observer_name,
    spans.start_utc,
    spans.end_utc,
    spans.max_range_km,
    spans.elements_utc,
    spans.adopted_utc,
    spans.proven_best,
    runs.simulated,
    remaining.run_id is not null or not exists (
        select 1 from plan_spans as later
        where
            later.observer_id = spans.observer_id
            and later.scenario = spans.scenario
            and later.adopted_utc > spans.adopted_utc
            and later.start_utc < spans.end_utc
            and later.end_utc > spans.start_utc
    ) as is_current,
    spans.scenario,
    coalesce(remaining.current_exposures, 0) as current_exposures,
    spans.rank_by
from plan_spans as spans
inner join runs on spans.run_id = runs.run_id
left join objects on spans.observer_id = objects.norad_id
left join remaining on spans.run_id = remaining.run_id and spans.observer_id = remaining.observer_id
where spans.adopted_utc is not null;

comment on view plans is
'One row per observer of a run that made a schedule.';
comment on column plans.observer_name is 'Name of the observer.';
comment on column plans.is_current is 'False once a later plan of its scenario overlaps it, and none of its exposures remains.';
comment on column plans.current_exposures is 'Its exposures that no other plan has replaced or displaced.';
