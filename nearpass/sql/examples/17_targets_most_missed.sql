-- Which targets were missed most often?
select
    planned.target_id,
    planned.target_name,
    count(*) as exposures,
    count(*) filter (where not verified.captured) as misses,
    sum(1 - planned.capture_probability) as expected_misses,
    median(verified.aim_error_deg) as median_aim_error_deg,
    mode(verified.reason) as commonest_reason
from observation_plan as planned
inner join exposure_outcomes as verified on planned.run_id = verified.run_id and planned.rank = verified.rank
where verified.captured is not null and planned.verdict is distinct from 'rejected'
group by planned.target_id, planned.target_name
having misses > 0
order by misses desc, median_aim_error_deg desc
limit 20;
