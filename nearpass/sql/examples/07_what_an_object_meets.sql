-- What kinds of object does one object meet, and whose are they?
-- 70001 is the demo's imager; put your object's number in its place.
select
    others.object_type,
    others.owner,
    count(*) as conjunctions,
    min(met.miss_km) as least_miss_km,
    sum(met.best_pc) as summed_pc,
    count(*) filter (where met.best_pc is null) as unknown_pcs
from object_conjunctions as met
inner join objects as others on met.other_id = others.norad_id
where met.norad_id = 70001 and met.kind != 'co-located'
group by others.object_type, others.owner
order by conjunctions desc;
