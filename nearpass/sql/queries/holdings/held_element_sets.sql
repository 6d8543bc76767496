-- One row per element set and holder. Results name a solution, an ephemeris or a prediction by its set.
select
    run_id,
    file_id,
    element_set_id as id,
    'element sets' as what
from snapshot_members
union all
select
    run_id,
    null as file_id,
    element_set_id as id,
    'orbit solutions' as what
from solutions
where element_set_id is not null
union all
select
    run_id,
    file_id,
    element_set_id as id,
    if(source = 'ephemeris', 'ephemerides', 'predictions') as what
from stored_trajectories
