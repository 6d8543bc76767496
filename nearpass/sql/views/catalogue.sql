create or replace view catalogue as
select
    objects.norad_id,
    objects.name,
    objects.cospar_id,
    element_orbits.epoch_utc,
    element_orbits.inclination_deg,
    element_orbits.eccentricity,
    element_orbits.mean_motion_rev_day,
    element_orbits.bstar,
    element_orbits.perigee_km,
    element_orbits.apogee_km,
    element_orbits.regime,
    objects.object_type,
    objects.owner,
    objects.size,
    objects.rcs_m2,
    objects.ops_status,
    objects.launch_date,
    objects.decay_date,
    element_orbits.raan_deg,
    element_orbits.arg_perigee_deg,
    element_orbits.mean_anomaly_deg,
    element_orbits.semi_major_axis_km,
    element_orbits.period_min,
    element_orbits.element_set_id,
    element_orbits.simulated,
    object_sizes.size_m,
    object_sizes.size_source,
    object_sizes.standard_magnitude,
    object_sizes.radius_m,
    object_sizes.mass_kg
from element_orbits
inner join objects on element_orbits.element_set_id = objects.element_set_id
left join object_sizes on objects.norad_id = object_sizes.norad_id;

comment on view catalogue is 'One row per object with an element set: its newest elements, SATCAT entry and size.';
