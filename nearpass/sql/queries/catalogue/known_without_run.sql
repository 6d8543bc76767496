-- One row per element set that a run loaded: since when it is known from other runs, or null if from none.
select
    element_set_id,
    min(known_utc) filter (where run_id != $run_id) as known_utc
from snapshot_members
where
    element_set_id in (
        select loaded.element_set_id from snapshot_members as loaded
        where loaded.run_id = $run_id
    )
group by element_set_id
