-- One row per MOID point of a run, at its first epoch, with its minimum distance and its drift; the nearest first.
with drift as (
    select
        observer_id,
        target_id,
        point,
        slope_deg_day as drift_deg_day,
        trusted
    from moid_fits
    where run_id = $run_id and orbit = 'target' and place = 'closest' and anomaly = 'mean'
)

select
    samples.run_id,
    samples.observer_id,
    samples.target_id,
    samples.observer_element_set_id,
    samples.target_element_set_id,
    samples.point,
    samples.epoch_utc,
    samples.distance_km,
    samples.range_km,
    samples.merged,
    samples.observer_entry_eccentric_deg,
    samples.observer_entry_mean_deg,
    samples.observer_closest_eccentric_deg,
    samples.observer_closest_mean_deg,
    samples.observer_exit_eccentric_deg,
    samples.observer_exit_mean_deg,
    samples.target_entry_eccentric_deg,
    samples.target_entry_mean_deg,
    samples.target_closest_eccentric_deg,
    samples.target_closest_mean_deg,
    samples.target_exit_eccentric_deg,
    samples.target_exit_mean_deg,
    objects.name as target_name,
    min(samples.distance_km) over track as least_km,
    drift.drift_deg_day,
    drift.trusted
from moid_samples as samples
left join drift
    on samples.observer_id = drift.observer_id and samples.target_id = drift.target_id and samples.point = drift.point
left join objects on samples.target_id = objects.norad_id
where samples.run_id = $run_id
window track as (partition by samples.observer_id, samples.target_id, samples.point)
qualify samples.epoch_utc = min(samples.epoch_utc) over track
order by samples.distance_km, samples.observer_id, samples.target_id
