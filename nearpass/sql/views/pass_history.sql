create or replace view pass_history as
select
    predictions.observer_id,
    observers.name as observer_name,
    predictions.target_id,
    targets.name as target_name,
    predictions.tca_utc,
    predictions.miss_km,
    predictions.relative_speed_km_s,
    predictions.encounter,
    plan_spans.elements_utc,
    predictions.observer_element_set_id,
    predictions.target_element_set_id,
    predictions.run_id,
    runs.simulated,
    predictions.observer_source,
    predictions.target_source,
    runs.scenario,
    predictions.is_current,
    (abs(epoch(predictions.tca_utc - plan_spans.observer_epoch_utc)) + abs(epoch(predictions.tca_utc - plan_targets.epoch_utc)))
    / (2 * 86400) as mean_age_days
from pass_predictions as predictions
inner join runs on predictions.run_id = runs.run_id
left join objects as observers on predictions.observer_id = observers.norad_id
left join objects as targets on predictions.target_id = targets.norad_id
inner join plan_spans on predictions.run_id = plan_spans.run_id and predictions.observer_id = plan_spans.observer_id
left join plan_targets on predictions.run_id = plan_targets.run_id and predictions.target_id = plan_targets.target_id;

comment on view pass_history is
'One row per prediction of a pass, in any scenario. Those of one pair and time, by falling mean_age_days, show how it evolved.';
comment on column pass_history.mean_age_days is 'Mean distance in time of the two epochs; the least is freshest.';
comment on column pass_history.observer_name is 'Name of the observer.';
comment on column pass_history.target_name is 'Name of the target.';
