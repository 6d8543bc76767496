-- How did the predictions of an object's encounters change as its elements got fresher?
-- 70001 is the demo's imager; put your object's number in its place.
select
    encounter_id,
    primary_name,
    secondary_name,
    mean_age_days,
    tca_utc,
    miss_km,
    best_pc,
    pc_method,
    status
from conjunction_predictions
where scenario = 'baseline' and (primary_id = 70001 or secondary_id = 70001)
qualify count(*) over (partition by encounter_id) > 1
order by encounter_id asc, mean_age_days desc;
