-- On which days was an object screened, and out to what distance?
-- An empty answer to the other questions means something only for these spans. 70001 is the demo's imager.
select
    start_utc,
    end_utc,
    threshold_km,
    epoch_utc,
    run_id
from object_coverage
where norad_id = 70001 and is_primary and scenario = 'baseline'
order by start_utc;
