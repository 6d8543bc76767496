-- At which altitudes is a collision most likely?
select
    from_altitude_km,
    conjunctions,
    within_1_km,
    summed_pc,
    unknown_pcs
from conjunctions_by_altitude
order by summed_pc desc nulls first
limit 10;
