-- One row per day with an encounter in $source that meets $condition: counts, minimum miss and highest Pc.
-- Only fast passes count as close: a docked craft with an element set of its own would always be the closest.
select
    tca_utc::date as day_utc,
    count(*) as conjunctions,
    count(*) filter (where kind != 'fast') as slow,
    count(*) filter (where kind = 'fast' and miss_km < 1) as close,
    count(*) filter (where best_pc is null) as unknown,
    min(miss_km) filter (where kind = 'fast') as miss_km,
    max(best_pc) as best_pc,
    arg_max(pc_method, best_pc) as pc_method,
    bool_or(simulated) as simulated
from $source
where $condition
group by day_utc
order by day_utc
