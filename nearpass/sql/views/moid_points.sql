create or replace view moid_points as
select
    samples.observer_id,
    observers.name as observer_name,
    samples.target_id,
    targets.name as target_name,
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
    samples.observer_element_set_id,
    samples.target_element_set_id,
    samples.run_id,
    runs.simulated,
    samples.observer_source,
    samples.target_source
from moid_samples as samples
inner join runs on samples.run_id = runs.run_id
left join objects as observers on samples.observer_id = observers.norad_id
left join objects as targets on samples.target_id = targets.norad_id
where runs.scenario = 'baseline'
qualify
    samples.run_id = max(samples.run_id) over (partition by samples.observer_id, samples.target_id, samples.epoch_utc);

comment on view moid_points is
'One row per local minimum of distance between two orbits, per epoch, from the baseline''s latest run for that epoch.';
comment on column moid_points.observer_name is 'Name of the observer.';
comment on column moid_points.target_name is 'Name of the target.';
