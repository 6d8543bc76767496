-- One row per object: the id of its newest element set at or before $at_utc, else of its earliest after it.
-- An object with none within $max_age_us gets its nearest. Only sets that meet $condition compete.
-- This one pass over four narrow columns chooses, so that only the rows chosen need be read in full.
with aged as (
    select
        element_set_id,
        norad_id,
        epoch_us($at_utc) - epoch_us(epoch_utc) as age_us
    from element_sets
    where $condition
),

-- 2^60 is more microseconds than lie between any two times, and small enough to add twice.
ranked as (
    select
        element_set_id,
        norad_id,
        abs(age_us) + case
            when abs(age_us) > $max_age_us then 1::bigint << 61
            when age_us < 0 then 1::bigint << 60
            else 0
        end as rank
    from aged
)

-- Rank and id are packed as rank * 2^48 - id. Its minimum has the highest id among equal ranks, and takes half the
-- time of a pair's.
select (-min(rank::hugeint * 281474976710656 - element_set_id) & 281474976710655)::bigint as element_set_id
from ranked
group by norad_id
