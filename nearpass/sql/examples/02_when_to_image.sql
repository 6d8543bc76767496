-- When could an object have been imaged, and how well?
-- 33409 is a target in the demo; put your target's number in its place.
select
    observer_name,
    target_name,
    best_utc,
    duration_s,
    range_km,
    phase_deg,
    resolution_cm,
    score
from opportunities
where target_id = 33409
order by best_utc;
