-- One row per object and half day: its newest set among those published by $known_by_utc, with an epoch by $at_utc.
-- The history runs back $span_us from the newest of all those sets.
with known as not materialized (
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
    where known_utc <= $known_by_utc and epoch_utc <= $at_utc
)

select known.*
from known
where known.epoch_utc >= (select max(newest.epoch_utc) - to_microseconds($span_us) from known as newest)
qualify
    row_number() over (
        partition by known.norad_id, time_bucket(interval 12 hour, known.epoch_utc)
        order by known.epoch_utc desc, known.element_set_id desc
    ) = 1
order by known.norad_id, known.epoch_utc;
