-- One row per snapshot member in $members: what it says of its object. $precedence breaks ties in time.
select
    norad_id,
    name,
    cospar_id,
    element_set_id,
    epoch_utc,
    case when name is not null then known_utc end as named_utc,
    $precedence as precedence
from $members
