-- One row per stored ephemeris of an object that ends just before a span or starts just after it, the newest first.
select
    trajectory_id,
    end_utc < $start_utc as is_earlier,
    case when end_utc < $start_utc then end_utc else start_utc end as edge_utc
from stored_trajectories
where
    norad_id = $norad_id
    and source = 'ephemeris'
    and simulated = $simulated
    and (
        (end_utc < $start_utc and end_utc >= $start_utc - to_seconds($step_s))
        or (start_utc > $end_utc and start_utc <= $end_utc + to_seconds($step_s))
    )
order by issued_utc desc, trajectory_id desc;
