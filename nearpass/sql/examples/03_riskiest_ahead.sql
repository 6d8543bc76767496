-- Which conjunctions after the newest snapshot are the likeliest collisions?
select
    tca_utc,
    primary_id,
    primary_name,
    secondary_id,
    secondary_name,
    miss_km,
    pc,
    max_pc
from conjunctions
where
    pc is not null
    and tca_utc >= (select max(snapshots.snapshot_utc) from snapshots)
order by pc desc
limit 20;
