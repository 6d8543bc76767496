create or replace view opportunities as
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
    predictions.target_source,
    predictions.capture_probability,
    predictions.expected_value,
    predictions.target_size_m,
    predictions.pixels_on_target,
    predictions.apparent_magnitude,
    predictions.error_major_deg,
    predictions.error_minor_deg,
    predictions.error_angle_deg
from opportunity_predictions as predictions
inner join runs on predictions.run_id = runs.run_id
left join objects as observers on predictions.observer_id = observers.norad_id
left join objects as targets on predictions.target_id = targets.norad_id
where predictions.is_current and runs.scenario = 'baseline';

comment on view opportunities is
'One row per longest interval in which imaging is possible, from the pair''s freshest orbits in the baseline.';
comment on column opportunities.observer_name is 'Name of the observer.';
comment on column opportunities.target_name is 'Name of the target.';
