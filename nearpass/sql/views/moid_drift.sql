create or replace view moid_drift as
select
    fits.observer_id,
    observers.name as observer_name,
    fits.target_id,
    targets.name as target_name,
    fits.point,
    fits.orbit,
    fits.place,
    fits.anomaly,
    fits.epoch_utc,
    fits.intercept_deg,
    fits.slope_deg_day,
    fits.residual_deg,
    fits.trusted,
    fits.observer_element_set_id,
    fits.target_element_set_id,
    fits.run_id,
    runs.simulated,
    fits.observer_source,
    fits.target_source
from moid_fits as fits
inner join runs on fits.run_id = runs.run_id
left join objects as observers on fits.observer_id = observers.norad_id
left join objects as targets on fits.target_id = targets.norad_id
where runs.scenario = 'baseline'
qualify fits.run_id = max(fits.run_id) over (partition by fits.observer_id, fits.target_id, fits.epoch_utc);

comment on view moid_drift is
'One row per line fitted to an anomaly of a MOID point, from the baseline''s latest run with that start.';
comment on column moid_drift.observer_name is 'Name of the observer.';
comment on column moid_drift.target_name is 'Name of the target.';
