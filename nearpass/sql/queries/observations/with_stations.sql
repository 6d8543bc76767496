-- One row per observation that meets $condition, by session and time, with its station's position.
-- An error or aberration flag that the file does not state is the station's, else the format's or the default.
with settings as (
    -- The view `stations` shows false where a station has no setting.
    select
        station,
        arg_max(annual_aberration, record_id) as annual_aberration
    from station_records
    group by station
),

mpc_files as (
    -- Release 0.1 did not mark their rows.
    select distinct
        run_id,
        path,
        true as against_stars
    from source_files
    where kind = 'MPC 80-column'
)

select
    o.observation_id,
    o.session_id,
    o.station,
    o.time_utc,
    o.ra_deg,
    o.dec_deg,
    coalesce(o.sigma_arcsec, s.sigma_arcsec, $default_sigma_arcsec) as sigma_arcsec,
    coalesce(o.sigma_time_s, 0) as sigma_time_s,
    coalesce(o.annual_aberration, settings.annual_aberration, o.against_stars, mpc_files.against_stars, false)
        as annual_aberration,
    o.observer_x_km,
    o.observer_y_km,
    o.observer_z_km,
    s.latitude_deg,
    s.longitude_deg,
    s.height_m,
    s.norad_id
from observations as o
left join stations as s on o.station = s.station
left join settings on o.station = settings.station
left join mpc_files on o.run_id = mpc_files.run_id and o.file = mpc_files.path
where $condition
order by o.session_id, o.time_utc, o.observation_id
