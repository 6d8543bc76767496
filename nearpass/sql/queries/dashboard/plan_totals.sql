-- One row: an observer's exposures in a run, how many were rejected, and the opportunities they were chosen from.
with offered as (
    select count(*) as opportunities
    from opportunity_predictions
    where run_id = $run_id and observer_id = $observer_id
),

scheduled as (
    select
        count(*) as exposures,
        count(*) filter (where verdict = 'rejected') as rejected
    from plan_history
    where run_id = $run_id and observer_id = $observer_id
)

select
    scheduled.exposures,
    scheduled.rejected,
    offered.opportunities
from scheduled
cross join offered
