-- One row per element set in the registered table `chosen`, with its object's names; by object and epoch.
select
    sets.element_set_id,
    sets.norad_id,
    sets.epoch_utc,
    sets.mean_motion_rev_day,
    sets.eccentricity,
    sets.inclination_deg,
    sets.raan_deg,
    sets.arg_perigee_deg,
    sets.mean_anomaly_deg,
    sets.bstar,
    sets.mean_motion_dot,
    sets.mean_motion_ddot,
    sets.classification,
    sets.element_set_no,
    sets.rev_at_epoch,
    sets.known_utc,
    sets.simulated,
    objects.name,
    objects.cospar_id
from element_sets as sets
left join objects on sets.norad_id = objects.norad_id
where sets.element_set_id in (select chosen.element_set_id from chosen)
order by sets.norad_id, sets.epoch_utc, sets.element_set_id
