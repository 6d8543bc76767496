-- When could an object have been imaged, and how well?
-- The target is the one with the most opportunities; put your own's number in place of the subquery.
select
    observer_name,
    target_name,
    best_utc,
    duration_s,
    range_km,
    phase_deg,
    resolution_cm,
    score,
    capture_probability,
    pixels_on_target
from opportunities
where target_id = (select mode(others.target_id order by others.target_id) from opportunities as others)
order by best_utc;
