-- Which objects flew in formation or were docked in the last month screened?
select
    primary_id,
    primary_name,
    secondary_id,
    secondary_name,
    kind,
    min(miss_km) as least_miss_km,
    max(tca_utc) as last_utc
from conjunctions
where
    kind in ('slow', 'co-located')
    and tca_utc >= (select max(screenings.end_utc) - interval 30 day from screenings)
group by primary_id, primary_name, secondary_id, secondary_name, kind
order by least_miss_km;
