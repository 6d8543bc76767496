-- How many pictures were expected on each day, and how many captured?
-- Both count the exposures whose outcome is known. The expectation is null if one of them has no stated chance.
select
    planned.best_utc::date as day_utc,
    planned.observer_id,
    planned.observer_name,
    count(*) as exposures,
    case when count(planned.capture_probability) = count(*) then sum(planned.capture_probability) end as expected,
    count(*) filter (where verified.captured) as captures
from observation_plan as planned
inner join exposure_outcomes as verified on planned.run_id = verified.run_id and planned.rank = verified.rank
where verified.captured is not null and planned.verdict is distinct from 'rejected'
group by day_utc, planned.observer_id, planned.observer_name
order by day_utc, planned.observer_id;
