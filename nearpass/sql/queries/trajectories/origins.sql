-- One row per wanted element set: its epoch, and how and when the trajectory that it stands for was made, if any.
select
    element_sets.element_set_id,
    element_sets.epoch_utc,
    element_sets.simulated,
    stored.method,
    stored.issued_utc
from element_sets
left join stored_trajectories as stored on element_sets.element_set_id = stored.element_set_id
where list_contains($set_ids, element_sets.element_set_id);
