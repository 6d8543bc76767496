-- Which conjunctions after the newest snapshot are the likeliest collisions?
-- An unknown probability may be the highest, so it comes first.
select
    tca_utc,
    primary_id,
    primary_name,
    secondary_id,
    secondary_name,
    miss_km,
    best_pc,
    pc_method,
    max_pc
from conjunctions
where
    kind != 'co-located'
    and tca_utc >= (select max(snapshots.snapshot_utc) from snapshots)
order by best_pc desc nulls first, miss_km asc
limit 20;
