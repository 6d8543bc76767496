create or replace view flyby_orbits as
select
    flybys.flyby_id,
    orbits.method,
    flybys.solution_id,
    orbits.norad_id,
    orbits.epoch_utc,
    orbits.semi_major_axis_km as radius_km,
    orbits.inclination_deg,
    orbits.raan_deg,
    flybys.node_passage_utc,
    flybys.height_above_km,
    flybys.plane_angle_deg,
    orbits.sigma_radial_km,
    orbits.sigma_along_km,
    flybys.distance_from_exact_km,
    flybys.in_trained_range,
    flybys.track_rms_arcsec,
    orbits.poorly_determined,
    orbits.notice,
    flybys.spacecraft_id,
    objects.name as spacecraft_name,
    flybys.t1_utc,
    flybys.t3_utc,
    flybys.zenith1_deg,
    flybys.zenith3_deg,
    flybys.side,
    flybys.network_id,
    flybys.run_id,
    orbits.simulated
from flybys
inner join orbit_solutions as orbits on flybys.solution_id = orbits.solution_id
left join objects on flybys.spacecraft_id = objects.norad_id;

comment on view flyby_orbits is 'One row per flyby and method: the circular orbit found, with the sightings behind it.';
comment on column flyby_orbits.radius_km is 'Radius of the object''s orbit.';
comment on column flyby_orbits.spacecraft_name is 'Name of the observing spacecraft in the catalogue.';
