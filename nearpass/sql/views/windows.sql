create or replace view windows as
-- A fresher run that searched this time has the last word, even if it found nothing. Fresher elements can move an
-- event across the end of a span, so within a minute of the end it takes a matching row instead.
with searched_again as (
    select older.rowid as row_id
    from window_predictions as older
    inner join fresher_plan_spans as spans on older.run_id = spans.run_id and older.observer_id = spans.observer_id
    inner join plan_targets on spans.fresher_run_id = plan_targets.run_id and older.target_id = plan_targets.target_id
    where
        older.start_utc between spans.start_utc + interval 1 minute and spans.end_utc - interval 1 minute
        and (spans.same_sensor or older.least_range_km <= spans.max_range_km)
),

predicted_again as (
    select older.rowid as row_id
    from window_predictions as older
    inner join fresher_plan_spans as spans on older.run_id = spans.run_id and older.observer_id = spans.observer_id
    inner join window_predictions as fresher
        on
            spans.fresher_run_id = fresher.run_id
            and older.observer_id = fresher.observer_id
            and older.target_id = fresher.target_id
    where older.start_utc between fresher.start_utc - interval 1 minute and fresher.end_utc + interval 1 minute
)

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
anti join searched_again on predictions.rowid = searched_again.row_id
anti join predicted_again on predictions.rowid = predicted_again.row_id;

comment on view windows is
'One row per joint passage of a neighbourhood, from the freshest elements.';
comment on column windows.observer_name is 'Name of the observer.';
comment on column windows.target_name is 'Name of the target.';
