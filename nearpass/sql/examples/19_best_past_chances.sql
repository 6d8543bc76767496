-- What was the best opportunity to image each target, up to the newest snapshot?
select
    target_id,
    target_name,
    observer_name,
    best_utc,
    range_km,
    capture_probability,
    pixels_on_target,
    expected_value,
    count(*) over (partition by target_id) as opportunities
from opportunities
where best_utc <= (select max(snapshots.snapshot_utc) from snapshots)
qualify row_number() over (partition by target_id order by expected_value desc nulls last, score desc) = 1
order by expected_value desc nulls last, score desc
limit 50;
