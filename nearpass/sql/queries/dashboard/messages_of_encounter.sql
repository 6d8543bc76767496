-- One row per CDM on the same pair as $cdm_id with a TCA within 15 minutes of $tca_utc; the oldest first.
with pairs as (
    select
        cdm_id,
        list_sort(list(coalesce(norad_id::varchar, designator))) as pair
    from cdm_objects
    group by cdm_id
)

select
    messages.created_utc,
    messages.miss_km,
    messages.best_pc,
    messages.pc_method,
    messages.stated_pc,
    messages.tca_utc,
    messages.originator,
    epoch(messages.tca_utc - messages.created_utc) / 86400 as days
from conjunction_messages as messages
inner join pairs on messages.cdm_id = pairs.cdm_id
inner join pairs as chosen on pairs.pair = chosen.pair
where chosen.cdm_id = $cdm_id and abs(epoch(messages.tca_utc - $tca_utc)) < 900
order by messages.created_utc
