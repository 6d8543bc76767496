create or replace view plans as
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
    -- One camera flies one schedule, so a later plan replaces the whole of any that it overlaps.
    not exists (
        select 1 from plan_spans as later
        where
            later.observer_id = spans.observer_id
            and later.adopted_utc > spans.adopted_utc
            and later.start_utc < spans.end_utc
            and later.end_utc > spans.start_utc
    ) as is_current
from plan_spans as spans
inner join runs on spans.run_id = runs.run_id
left join objects on spans.observer_id = objects.norad_id
where spans.adopted_utc is not null;

comment on view plans is
'One row per observer of a run that made a schedule.';
comment on column plans.observer_name is 'Name of the observer.';
comment on column plans.is_current is 'False once a later plan for the observer overlaps this one.';
