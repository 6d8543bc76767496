create or replace view conjunction_predictions as
select
    approaches.encounter_id,
    approaches.status,
    approaches.withdrawn_by,
    approaches.primary_id,
    primaries.name as primary_name,
    approaches.secondary_id,
    secondaries.name as secondary_name,
    approaches.tca_utc,
    approaches.miss_km,
    approaches.relative_speed_km_s,
    approaches.kind,
    approaches.pc,
    approaches.max_pc,
    approaches.unfit_for_2d,
    approaches.radial_km,
    approaches.along_track_km,
    approaches.cross_track_km,
    approaches.altitude_km,
    approaches.approach_angle_deg,
    approaches.primary_age_days,
    approaches.secondary_age_days,
    approaches.primary_element_set_id,
    approaches.secondary_element_set_id,
    approaches.primary_sigma_radial_km,
    approaches.primary_sigma_along_km,
    approaches.primary_sigma_cross_km,
    approaches.secondary_sigma_radial_km,
    approaches.secondary_sigma_along_km,
    approaches.secondary_sigma_cross_km,
    approaches.hard_body_radius_km,
    approaches.miss_major_km,
    approaches.miss_minor_km,
    approaches.sigma_major_km,
    approaches.sigma_minor_km,
    (abs(approaches.primary_age_days) + abs(approaches.secondary_age_days)) / 2 as mean_age_days,
    approaches.approach_id,
    approaches.run_id,
    approaches.simulated,
    approaches.primary_source,
    approaches.secondary_source,
    approaches.best_pc,
    approaches.pc_method,
    approaches.scenario
from approaches
left join objects as primaries on approaches.primary_id = primaries.norad_id
left join objects as secondaries on approaches.secondary_id = secondaries.norad_id;

comment on view conjunction_predictions is
'One row per prediction in any scenario. Those of one encounter_id, by falling mean_age_days, show how it evolved.';
comment on column conjunction_predictions.primary_name is 'Name of the primary.';
comment on column conjunction_predictions.secondary_name is 'Name of the secondary.';
comment on column conjunction_predictions.mean_age_days is 'Mean distance in time of the two epochs; the least is freshest.';
