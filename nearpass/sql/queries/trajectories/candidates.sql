-- One row per trajectory that a job over a span may use, in rising precedence for each object.
-- An ephemeris that was issued after the start serves only where no earlier one does. A prediction never does.
select
    trajectory_id,
    norad_id,
    name,
    source,
    issued_utc,
    is_table,
    element_set_id,
    base_element_set_id,
    simulated,
    growth
from stored_trajectories
where
    start_utc <= $end_utc
    and end_utc >= $start_utc
    and (source = 'ephemeris' or issued_utc <= $start_utc)
    and issued_utc <= coalesce($known_by_utc, issued_utc)
order by source = 'ephemeris', issued_utc <= $start_utc, issued_utc, trajectory_id;
