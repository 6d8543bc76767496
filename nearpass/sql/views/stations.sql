create or replace view stations as
with settings as (
    -- A list of sites says nothing of these, and must not undo them.
    select
        station,
        max(record_id) as record_id,
        arg_max(name, record_id) as name,
        arg_max(annual_aberration, record_id) as annual_aberration,
        arg_max(sigma_arcsec, record_id) as sigma_arcsec
    from station_records
    group by station
)

select
    records.station,
    settings.name,
    records.latitude_deg,
    records.longitude_deg,
    records.height_m,
    records.norad_id,
    coalesce(settings.annual_aberration, false) as annual_aberration,
    settings.sigma_arcsec,
    coalesce(records.mpc_code, false) as mpc_code,
    records.run_id,
    records.simulated
from station_records as records
inner join settings on records.record_id = settings.record_id;

comment on view stations is 'One row per observing station, on the ground or in orbit, as last loaded.';
