-- One row per ephemeris in $trajectories that names its object. With no time, its name yields to any catalogue's.
select
    norad_id,
    name,
    $precedence as precedence
from $trajectories
