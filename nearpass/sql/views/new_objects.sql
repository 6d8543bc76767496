create or replace view new_objects as
with members as (
    select
        latest.link_run_id as run_id,
        associations.new_object_id,
        count(*) as session_count,
        list(associations.session_id order by associations.start_utc) as session_ids,
        min(associations.start_utc) as first_utc,
        max(associations.end_utc) as last_utc,
        avg(associations.magnitude) as magnitude,
        bool_or(associations.simulated) as simulated
    from associations
    inner join latest_session_results as latest on associations.session_id = latest.session_id
    group by latest.link_run_id, associations.new_object_id
    having count(associations.new_object_id) > 1
)

select
    orbits.new_object_id,
    members.session_count,
    members.session_ids,
    members.first_utc,
    members.last_utc,
    members.magnitude,
    orbits.semi_major_axis_km,
    orbits.eccentricity,
    orbits.inclination_deg,
    orbits.raan_deg,
    orbits.reduced_chi_square,
    orbits.run_id,
    members.simulated
from linked_orbits as orbits
inner join members on orbits.run_id = members.run_id and orbits.new_object_id = members.new_object_id;

comment on view new_objects is 'One row per candidate new object: two or more unmatched sessions that one orbit fits.';
comment on column new_objects.session_count is 'Number of sessions linked.';
comment on column new_objects.session_ids is 'Those sessions, in order of time.';
comment on column new_objects.first_utc is 'Time of the first observation.';
comment on column new_objects.last_utc is 'Time of the last observation.';
