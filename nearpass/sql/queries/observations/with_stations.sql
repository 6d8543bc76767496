-- One row per observation that meets $condition, by session and time, with its station's position.
-- An error or aberration flag that the file does not state is the station's, else the default.
select
    o.observation_id,
    o.session_id,
    o.station,
    o.time_utc,
    o.ra_deg,
    o.dec_deg,
    coalesce(o.sigma_arcsec, s.sigma_arcsec, $default_sigma_arcsec) as sigma_arcsec,
    coalesce(o.sigma_time_s, 0) as sigma_time_s,
    coalesce(o.annual_aberration, s.annual_aberration, false) as annual_aberration,
    o.observer_x_km,
    o.observer_y_km,
    o.observer_z_km,
    s.latitude_deg,
    s.longitude_deg,
    s.height_m,
    s.norad_id
from observations as o
left join stations as s on o.station = s.station
where $condition
order by o.session_id, o.time_utc, o.observation_id
