-- How has an object's orbit changed?
-- 70001 is the demo's imager; put your object's number in its place.
select
    epoch_utc,
    perigee_km,
    apogee_km,
    inclination_deg,
    gap_days,
    axis_change_km
from element_history
where norad_id = 70001
order by epoch_utc;
