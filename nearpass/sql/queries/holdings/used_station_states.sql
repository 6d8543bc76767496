-- One row per run and station of its $observations: the state in $states at the time of the run.
-- If the file that gave it is deleted, a later one gives the same state, and the earliest stands in.
select
    uses.run_id,
    coalesce(
        arg_max(states.id, states.record_id) filter (where states.run_id < uses.run_id),
        arg_min(states.id, states.record_id)
    ) as id
from $observations as uses
inner join $states as states on uses.station = states.station
group by uses.run_id, uses.station
