create or replace view plan_history as
select
    exposures.rank,
    exposures.observer_id,
    observers.name as observer_name,
    exposures.target_id,
    targets.name as target_name,
    exposures.opportunity,
    exposures.priority,
    exposures.start_utc,
    exposures.end_utc,
    exposures.best_utc,
    exposures.range_km,
    exposures.rate_arcsec_s,
    exposures.phase_deg,
    exposures.duration_s,
    exposures.score,
    exposures.envelope_score,
    exposures.resolution_cm,
    exposures.relative_speed_km_s,
    exposures.encounter,
    exposures.earth_background,
    exposures.ra_deg,
    exposures.dec_deg,
    exposures.observer_age_days,
    exposures.target_age_days,
    exposures.pointing_error_deg,
    exposures.field_of_view_deg,
    reviews.verdict,
    reviews.note,
    exposures.status = 'current' as is_current,
    exposures.observer_element_set_id,
    exposures.target_element_set_id,
    exposures.run_id,
    runs.simulated,
    exposures.observer_source,
    exposures.target_source,
    runs.scenario,
    exposures.status,
    exposures.replaced_by,
    exposures.capture_probability,
    exposures.expected_value,
    exposures.target_size_m,
    exposures.pixels_on_target,
    exposures.apparent_magnitude,
    exposures.error_major_deg,
    exposures.error_minor_deg,
    exposures.error_angle_deg,
    spans.rank_by
from exposures
inner join runs on exposures.run_id = runs.run_id
inner join plan_spans as spans on exposures.run_id = spans.run_id and exposures.observer_id = spans.observer_id
left join objects as observers on exposures.observer_id = observers.norad_id
left join objects as targets on exposures.target_id = targets.norad_id
left join plan_reviews as reviews
    on
        exposures.observer_id = reviews.observer_id
        and exposures.target_id = reviews.target_id
        and reviews.best_utc between exposures.start_utc - interval 1 minute and exposures.end_utc + interval 1 minute
qualify row_number() over (partition by exposures.run_id, exposures.rank order by reviews.review_id desc) = 1;

comment on view plan_history is
'One row per scheduled exposure of every plan and scenario, replaced or not, with the latest review of its pass.';
comment on column plan_history.is_current is 'False once another plan of its scenario has replaced or displaced the exposure.';
comment on column plan_history.observer_name is 'Name of the observer.';
comment on column plan_history.target_name is 'Name of the target.';
