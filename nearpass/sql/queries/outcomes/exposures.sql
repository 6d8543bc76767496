-- One row per exposure of a plan, or of all plans, with where it aims.
select
    e.run_id as plan_run_id,
    e.rank,
    e.best_utc,
    e.ra_deg,
    e.dec_deg,
    e.field_of_view_deg,
    runs.simulated
from exposures as e
inner join runs on e.run_id = runs.run_id
where e.run_id = coalesce($run_id, e.run_id)
order by e.run_id, e.rank
