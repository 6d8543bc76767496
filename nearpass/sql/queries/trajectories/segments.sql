-- One row per segment of the wanted trajectories that comes near a span, with the times to read of it:
-- enough states on each side to interpolate at the span's ends, and the next covariance.
select
    trajectory_id,
    segment,
    start_utc,
    end_utc,
    $start_utc - to_seconds(4 * max_step_s) as states_from_utc,
    $end_utc + to_seconds(4 * max_step_s) as states_to_utc,
    $start_utc - to_seconds(max_covariance_step_s) as covariances_from_utc,
    $end_utc + to_seconds(max_covariance_step_s) as covariances_to_utc
from trajectory_segments
where list_contains($trajectory_ids, trajectory_id) and start_utc <= $end_utc and end_utc >= $start_utc
order by trajectory_id, segment;
