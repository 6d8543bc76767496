-- Which rocket bodies ran the most risk in the last month screened?
select
    met.norad_id,
    met.name,
    objects.owner,
    count(*) as conjunctions,
    sum(met.best_pc) as summed_pc,
    count(*) filter (where met.best_pc is null) as unknown_pcs
from object_conjunctions as met
inner join objects on met.norad_id = objects.norad_id
where
    objects.object_type = 'rocket body'
    and met.kind != 'co-located'
    and met.tca_utc >= (select max(screenings.end_utc) - interval 30 day from screenings)
group by met.norad_id, met.name, objects.owner
order by summed_pc desc nulls first
limit 20;
