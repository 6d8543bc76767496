create or replace view conjunctions as
select
    primary_id,
    primary_name,
    secondary_id,
    secondary_name,
    tca_utc,
    miss_km,
    relative_speed_km_s,
    kind,
    pc,
    max_pc,
    unfit_for_2d,
    radial_km,
    along_track_km,
    cross_track_km,
    altitude_km,
    approach_angle_deg,
    primary_age_days,
    secondary_age_days,
    primary_element_set_id,
    secondary_element_set_id,
    primary_sigma_radial_km,
    primary_sigma_along_km,
    primary_sigma_cross_km,
    secondary_sigma_radial_km,
    secondary_sigma_along_km,
    secondary_sigma_cross_km,
    hard_body_radius_km,
    miss_major_km,
    miss_minor_km,
    sigma_major_km,
    sigma_minor_km,
    encounter_id,
    run_id,
    simulated,
    primary_source,
    secondary_source
from conjunction_predictions
where status = 'current';

comment on view conjunctions is
'One row per encounter, from the freshest elements. One that a fresher run no longer predicts is left out.';
