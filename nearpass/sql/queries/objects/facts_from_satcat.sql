-- One row per SATCAT entry in $entries: what it says of its object. $precedence breaks ties in time.
select
    norad_id,
    name,
    cospar_id,
    object_type,
    owner,
    size,
    rcs_m2,
    ops_status,
    launch_date,
    decay_date,
    as_of_utc as described_utc,
    case when name is not null then as_of_utc end as named_utc,
    $precedence as precedence
from $entries
