-- One row per update of an onboard track that predicts a miss, by time.
-- The miss has a floor of 0.1 m, for a log axis. `error_m` is 3 sigma on the major axis.
select
    epoch(sample_utc - track_start_utc) as tracked_s,
    samples,
    spacecraft_state,
    time_to_go_s,
    miss_km,
    best_pc,
    pc_method,
    greatest(miss_km, 0.0001) * 1000 as miss_m,
    3000 * sigma_major_km as error_m
from warning_history
where run_id = $run_id and track_id = $track_id and miss_km is not null
order by sample_utc
