-- One row: an observer's exposures in a run, the pictures to expect, what the run changed, and what came of it.
-- A sum of chances is null in a plan that states none.
with offered as (
    select count(*) as opportunities
    from opportunity_predictions
    where run_id = $run_id and observer_id = $observer_id
),

scheduled as (
    select
        count(*) as exposures,
        count(*) filter (where verdict = 'rejected') as rejected,
        sum(capture_probability * (is_current and verdict is distinct from 'rejected')::integer) as expected_pictures
    from plan_history
    where run_id = $run_id and observer_id = $observer_id
),

changed as (
    select
        count(*) as compared,
        count(*) filter (where change = 'new') as added,
        count(*) filter (where change = 'moved') as moved,
        count(*) filter (where change = 'gone') as gone
    from plan_changes
    where run_id = $run_id and observer_id = $observer_id
),

verified as (
    select
        count(captured) as judged,
        count(*) filter (where captured) as captures,
        sum(capture_probability) filter (where captured is not null) as expected_captures
    from exposure_outcomes
    where run_id = $run_id and observer_id = $observer_id
)

select
    scheduled.exposures,
    scheduled.rejected,
    scheduled.expected_pictures,
    offered.opportunities,
    changed.compared,
    changed.added,
    changed.moved,
    changed.gone,
    verified.judged,
    verified.captures,
    verified.expected_captures
from scheduled
cross join offered
cross join changed
cross join verified
