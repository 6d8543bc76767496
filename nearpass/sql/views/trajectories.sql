create or replace view trajectories as
select
    stored.trajectory_id,
    stored.norad_id,
    coalesce(objects.name, stored.name) as name,
    stored.source,
    stored.method,
    stored.start_utc,
    stored.end_utc,
    stored.issued_utc,
    stored.has_covariance,
    stored.is_table,
    stored.element_set_id,
    stored.base_element_set_id,
    stored.file_id,
    stored.run_id,
    stored.simulated
from stored_trajectories as stored
left join objects on stored.norad_id = objects.norad_id;

comment on view trajectories is 'One row per loaded ephemeris of an object, and per prediction.';
comment on column trajectories.name is 'Name of the object.';
