-- One row: the time up to which a set's known_utc counts as published by $at_utc.
-- A file's time is only inferred, and a few sets that are dated ahead can put it up to 6 hours late. So such a file
-- counts too, if 95% of the sets that it brought have epochs by $at_utc.
with files as (
    select known_utc
    from element_sets
    where known_utc > $at_utc and known_utc <= $at_utc + interval 6 hour
    group by known_utc
    having avg((epoch_utc <= $at_utc)::integer) >= 0.95 and max(epoch_utc) > $at_utc
)

select coalesce(max(known_utc), $at_utc) as known_by_utc
from files;
