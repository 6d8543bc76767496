create or replace view initial_orbits as
select
    states.session_id,
    states.method,
    states.epoch_utc,
    states.x_km,
    states.y_km,
    states.z_km,
    states.vx_km_s,
    states.vy_km_s,
    states.vz_km_s,
    states.covariance,
    states.semi_major_axis_km,
    states.eccentricity,
    states.inclination_deg,
    states.raan_deg,
    states.run_id
from session_states as states
inner join latest_session_results as latest on states.session_id = latest.session_id and states.run_id = latest.run_id;

comment on view initial_orbits is
'One row per session that shows motion: its initial state and covariance, from its angles alone.';
