create or replace view passes as
select
    predictions.observer_id,
    observers.name as observer_name,
    predictions.target_id,
    targets.name as target_name,
    predictions.tca_utc,
    predictions.miss_km,
    predictions.relative_speed_km_s,
    predictions.encounter,
    predictions.observer_element_set_id,
    predictions.target_element_set_id,
    predictions.run_id,
    runs.simulated,
    predictions.observer_source,
    predictions.target_source
from pass_predictions as predictions
inner join runs on predictions.run_id = runs.run_id
left join objects as observers on predictions.observer_id = observers.norad_id
left join objects as targets on predictions.target_id = targets.norad_id
where predictions.is_current and runs.scenario = 'baseline';

comment on view passes is
'One row per minimum of range between observer and target, from the pair''s freshest orbits in the baseline.';
comment on column passes.observer_name is 'Name of the observer.';
comment on column passes.target_name is 'Name of the target.';
