-- At most one row: the latest error model whose history ends by $at_utc.
-- It must be simulated exactly when the snapshot nearest that time is, so real and simulated data never mix.
with nearest_snapshot as (
    select arg_min(simulated, abs(epoch(snapshot_utc) - epoch($at_utc))) as simulated
    from snapshots
)

select
    models.run_id,
    models.history_end_utc
from error_models as models
inner join runs on models.run_id = runs.run_id
inner join nearest_snapshot on runs.simulated = nearest_snapshot.simulated
where models.history_end_utc <= $at_utc
order by models.history_end_utc desc, models.run_id desc
limit 1
