-- Which pairs met again and again in the last month screened?
select
    least(primary_id, secondary_id) as one_id,
    greatest(primary_id, secondary_id) as other_id,
    count(*) as conjunctions,
    min(miss_km) as least_miss_km,
    min(tca_utc) as first_utc,
    max(tca_utc) as last_utc
from conjunctions
where
    kind = 'fast'
    and tca_utc >= (select max(screenings.end_utc) - interval 30 day from screenings)
group by one_id, other_id
order by conjunctions desc, least_miss_km asc
limit 20;
