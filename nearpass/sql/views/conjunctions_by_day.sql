create or replace view conjunctions_by_day as
select
    cast(tca_utc as date) as day_utc,
    count(*) as conjunctions,
    count(*) filter (where miss_km < 1) as within_1_km,
    min(miss_km) as least_miss_km,
    max(pc) as highest_pc,
    sum(pc) as summed_pc,
    bool_or(simulated) as simulated
from approaches
where status = 'current' and kind != 'co-located'
group by day_utc;

comment on view conjunctions_by_day is 'One row per UTC day with an encounter. Totals depend on what was screened that day.';
comment on column conjunctions_by_day.day_utc is 'The day of closest approach.';
comment on column conjunctions_by_day.conjunctions is 'Encounters, each counted once. Co-located pairs are left out.';
comment on column conjunctions_by_day.within_1_km is 'Those with a miss under 1 km.';
comment on column conjunctions_by_day.least_miss_km is 'The closest miss among them.';
comment on column conjunctions_by_day.highest_pc is 'The highest probability of collision among them.';
comment on column conjunctions_by_day.summed_pc is 'Sum of their pc: the collisions to expect if nobody manoeuvres.';
