create or replace view conjunctions_by_altitude as
select
    cast(floor(altitude_km / 25) as integer) * 25 as from_altitude_km,
    count(*) as conjunctions,
    count(*) filter (where miss_km < 1) as within_1_km,
    min(miss_km) as least_miss_km,
    max(best_pc) as highest_pc,
    sum(best_pc) as summed_pc,
    bool_or(simulated) as simulated,
    count(*) filter (where best_pc is null) as unknown_pcs
from approaches
where status = 'current' and scenario = 'baseline' and kind != 'co-located'
group by from_altitude_km;

comment on view conjunctions_by_altitude is 'One row per 25 km band of altitude with an encounter.';
comment on column conjunctions_by_altitude.from_altitude_km is 'Foot of the band, above the equatorial radius.';
comment on column conjunctions_by_altitude.conjunctions is 'Encounters, each counted once. Co-located pairs are left out.';
comment on column conjunctions_by_altitude.within_1_km is 'Those with a miss under 1 km.';
comment on column conjunctions_by_altitude.least_miss_km is 'The closest miss among them.';
comment on column conjunctions_by_altitude.highest_pc is 'The highest known best_pc among them.';
comment on column conjunctions_by_altitude.summed_pc is
'Sum of the known best_pc: the collisions to expect if nobody manoeuvres.';
comment on column conjunctions_by_altitude.unknown_pcs is 'Those without a best_pc, which highest_pc and summed_pc leave out.';
