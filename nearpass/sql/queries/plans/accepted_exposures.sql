-- One row per stored exposure whose latest review accepts it, replaced or not, in order of time.
select
    p.scenario,
    r.review_id,
    e.run_id,
    e.rank,
    e.status,
    e.replaced_by,
    e.observer_id,
    e.target_id,
    e.start_utc,
    e.end_utc,
    e.best_utc,
    e.first_direction,
    e.last_direction
from exposures as e
inner join plan_spans as p on e.run_id = p.run_id and e.observer_id = p.observer_id
inner join plan_reviews as r
    on
        e.observer_id = r.observer_id
        and e.target_id = r.target_id
        and r.best_utc between e.start_utc - interval 1 minute and e.end_utc + interval 1 minute
qualify r.review_id = max(r.review_id) over (partition by e.run_id, e.rank) and r.verdict = 'accepted'
order by e.best_utc, e.run_id, e.rank
