-- One row: what a plan did to the exposures of other plans in its span, and how many of its own gave way to them.
select
    count(*) filter (where e.replaced_by = $run_id and e.status = 'replaced') as replaced,
    count(*) filter (where e.replaced_by = $run_id and e.status = 'displaced') as displaced,
    count(*) filter (
        where e.run_id != $run_id and e.is_current and e.best_utc between own.start_utc and own.end_utc
    ) as kept,
    count(*) filter (where e.run_id = $run_id and not e.is_current) as yielded
from plan_history as e
inner join plan_spans as own on e.observer_id = own.observer_id and e.scenario = own.scenario
where own.run_id = $run_id
