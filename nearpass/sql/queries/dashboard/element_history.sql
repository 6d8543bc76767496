-- One row per element set of an object that meets $condition, by epoch.
select
    epoch_utc,
    (perigee_km + apogee_km) / 2 as mean_height_km,
    perigee_km,
    apogee_km,
    eccentricity,
    inclination_deg,
    raan_deg,
    bstar
from element_history
where norad_id = $norad_id and $condition
order by epoch_utc
