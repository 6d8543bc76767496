create or replace view opportunities as
-- A fresher run that searched this time has the last word, even if it found nothing. Fresher elements can move an
-- event across the end of a span, so within a minute of the end it takes a matching row instead.
with searched_again as (
    select older.rowid as row_id
    from opportunity_predictions as older
    inner join fresher_plan_spans as spans on older.run_id = spans.run_id and older.observer_id = spans.observer_id
    inner join plan_targets on spans.fresher_run_id = plan_targets.run_id and older.target_id = plan_targets.target_id
    where
        older.best_utc between spans.start_utc + interval 1 minute and spans.end_utc - interval 1 minute
        and spans.same_sensor
),

predicted_again as (
    select older.rowid as row_id
    from opportunity_predictions as older
    inner join fresher_plan_spans as spans on older.run_id = spans.run_id and older.observer_id = spans.observer_id
    inner join opportunity_predictions as fresher
        on
            spans.fresher_run_id = fresher.run_id
            and older.observer_id = fresher.observer_id
            and older.target_id = fresher.target_id
    where older.best_utc between fresher.start_utc - interval 1 minute and fresher.end_utc + interval 1 minute
)

select
    predictions.observer_id,
    observers.name as observer_name,
    predictions.target_id,
    targets.name as target_name,
    predictions.opportunity,
    predictions.start_utc,
    predictions.end_utc,
    predictions.best_utc,
    predictions.range_km,
    predictions.rate_arcsec_s,
    predictions.phase_deg,
    predictions.duration_s,
    predictions.score,
    predictions.envelope_score,
    predictions.resolution_cm,
    predictions.relative_speed_km_s,
    predictions.encounter,
    predictions.earth_background,
    predictions.ra_deg,
    predictions.dec_deg,
    predictions.observer_age_days,
    predictions.target_age_days,
    predictions.pointing_error_deg,
    predictions.field_of_view_deg,
    predictions.observer_element_set_id,
    predictions.target_element_set_id,
    predictions.run_id,
    runs.simulated,
    predictions.observer_source,
    predictions.target_source
from opportunity_predictions as predictions
inner join runs on predictions.run_id = runs.run_id
left join objects as observers on predictions.observer_id = observers.norad_id
left join objects as targets on predictions.target_id = targets.norad_id
anti join searched_again on predictions.rowid = searched_again.row_id
anti join predicted_again on predictions.rowid = predicted_again.row_id;

comment on view opportunities is
'One row per longest interval in which imaging is possible, from the freshest elements.';
comment on column opportunities.observer_name is 'Name of the observer.';
comment on column opportunities.target_name is 'Name of the target.';
