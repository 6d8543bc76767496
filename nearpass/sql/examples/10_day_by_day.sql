-- How many conjunctions were there on each day of a month?
select
    day_utc,
    conjunctions,
    within_1_km,
    least_miss_km,
    highest_pc,
    unknown_pcs
from conjunctions_by_day
where day_utc between '2025-03-01' and '2025-03-31'
order by day_utc;
