-- One row for an object's published element sets, if it has any, then one per ephemeris and prediction, newest first.
-- The element sets' span is that of their epochs.
with sources as (
    select
        'elements' as source,
        count(*) || if(count(*) = 1, ' element set', ' element sets') as method,
        min(epoch_utc) as start_utc,
        max(epoch_utc) as end_utc,
        max(known_utc) as issued_utc,
        false as has_covariance,
        null::bigint as element_set_id,
        bool_or(simulated) as simulated
    from element_sets
    where norad_id = $norad_id and known_utc is not null
    having count(*) > 0
    union all
    select
        source,
        method,
        start_utc,
        end_utc,
        issued_utc,
        has_covariance,
        element_set_id,
        simulated
    from trajectories
    where norad_id = $norad_id
)

select
    source,
    method,
    start_utc,
    end_utc,
    issued_utc,
    has_covariance,
    element_set_id,
    simulated
from sources
order by source = 'elements' desc, issued_utc desc, element_set_id desc
