create or replace view stations as
with settings as (
    -- A list of sites says nothing of these, and must not undo them.
    select
        station,
        max(run_id) as run_id,
        arg_max(name, run_id) as name,
        arg_max(annual_aberration, run_id) as annual_aberration,
        arg_max(sigma_arcsec, run_id) as sigma_arcsec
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
    records.run_id,
    records.simulated
from station_records as records
inner join settings on records.station = settings.station and records.run_id = settings.run_id;

comment on view stations is 'One row per observing station, on the ground or in orbit, as last loaded.';
