-- One row per review of these observers' exposures in a span, or within a minute of it; the oldest first.
select
    observer_id,
    target_id,
    best_utc,
    verdict
from plan_reviews
where
    list_contains($observer_ids, observer_id)
    and best_utc between $start_utc - interval 1 minute and $end_utc + interval 1 minute
order by review_id
