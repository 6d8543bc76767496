-- Which of the latest exposures had their target?
-- Run `nearpass verify` first. Later orbits are the judge, not the pictures.
select
    planned.best_utc,
    planned.observer_name,
    planned.target_id,
    planned.target_name,
    planned.pixels_on_target,
    planned.capture_probability,
    verified.captured,
    verified.aim_error_deg,
    verified.reason
from observation_plan as planned
inner join exposure_outcomes as verified on planned.run_id = verified.run_id and planned.rank = verified.rank
where verified.captured is not null and planned.verdict is distinct from 'rejected'
order by planned.best_utc desc
limit 100;
