-- One row per station record: the station's place and settings once it was loaded, as the view `stations` gives them.
select
    station,
    record_id,
    run_id,
    hash(
        station,
        latitude_deg,
        longitude_deg,
        height_m,
        norad_id,
        last_value(annual_aberration ignore nulls) over so_far,
        last_value(sigma_arcsec ignore nulls) over so_far
    ) as id
from station_records
window so_far as (partition by station order by record_id)
