create or replace view windows as
select
    predictions.observer_id,
    observers.name as observer_name,
    predictions.target_id,
    targets.name as target_name,
    predictions.start_utc,
    predictions.end_utc,
    predictions.source,
    predictions.least_range_km,
    predictions.observer_element_set_id,
    predictions.target_element_set_id,
    predictions.run_id,
    runs.simulated,
    predictions.observer_source,
    predictions.target_source
from window_predictions as predictions
inner join runs on predictions.run_id = runs.run_id
left join objects as observers on predictions.observer_id = observers.norad_id
left join objects as targets on predictions.target_id = targets.norad_id
where predictions.is_current and runs.scenario = 'baseline';

comment on view windows is
'One row per joint passage of a neighbourhood, from the pair''s freshest orbits in the baseline.';
comment on column windows.observer_name is 'Name of the observer.';
comment on column windows.target_name is 'Name of the target.';
