-- One row per day with an encounter in $source that meets $condition: counts, minimum miss and maximum Pc.
select
    tca_utc::date as day_utc,
    count(*) as conjunctions,
    count(*) filter (where miss_km < 1) as close,
    min(miss_km) as miss_km,
    max(pc) as pc,
    bool_or(simulated) as simulated
from $source
where $condition
group by day_utc
order by day_utc
