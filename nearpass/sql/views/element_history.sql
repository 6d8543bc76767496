create or replace view element_history as
select
    element_orbits.norad_id,
    objects.name,
    element_orbits.epoch_utc,
    element_orbits.semi_major_axis_km,
    element_orbits.perigee_km,
    element_orbits.apogee_km,
    element_orbits.eccentricity,
    element_orbits.inclination_deg,
    element_orbits.raan_deg,
    element_orbits.arg_perigee_deg,
    element_orbits.mean_motion_rev_day,
    element_orbits.bstar,
    element_orbits.regime,
    epoch(element_orbits.epoch_utc - lag(element_orbits.epoch_utc) over in_time) / 86400 as gap_days,
    element_orbits.semi_major_axis_km - lag(element_orbits.semi_major_axis_km) over in_time as axis_change_km,
    element_orbits.known_utc,
    element_orbits.element_set_id,
    element_orbits.simulated
from element_orbits
left join objects on element_orbits.norad_id = objects.norad_id
where element_orbits.known_utc is not null
window in_time as (partition by element_orbits.norad_id order by element_orbits.epoch_utc, element_orbits.element_set_id);

comment on view element_history is 'One row per published element set of each object, with the change since its last.';
comment on column element_history.gap_days is 'Time since the previous epoch of the object.';
comment on column element_history.axis_change_km is 'Change of the semi-major axis since the previous epoch.';
