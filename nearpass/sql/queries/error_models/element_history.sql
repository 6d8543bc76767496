-- One row per element set to learn errors from: known by $until_utc, with an epoch since $from_utc.
-- Real and simulated sets never mix.
select
    element_set_id,
    norad_id,
    epoch_utc,
    mean_motion_rev_day,
    eccentricity,
    inclination_deg,
    raan_deg,
    arg_perigee_deg,
    mean_anomaly_deg,
    bstar,
    simulated
from element_sets
where known_utc <= $until_utc and epoch_utc >= $from_utc and simulated = $simulated
order by norad_id, epoch_utc, element_set_id
