-- Which objects passed within 2 km of my fleet in the last month screened?
-- The fleet is chosen by name here; `norad_id in (25544, 48274)` works as well.
select
    tca_utc,
    norad_id,
    name,
    other_id,
    other_name,
    miss_km,
    relative_speed_km_s,
    best_pc,
    pc_method
from object_conjunctions
where
    name like 'SIM EARTHWATCH%'
    and miss_km < 2
    and kind != 'co-located'
    and tca_utc >= (select max(screenings.end_utc) - interval 30 day from screenings)
order by miss_km;
