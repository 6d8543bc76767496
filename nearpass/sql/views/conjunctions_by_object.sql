create or replace view conjunctions_by_object as
with sides as (
    select
        primary_id as norad_id,
        miss_km,
        best_pc,
        simulated
    from approaches
    where status = 'current' and scenario = 'baseline' and kind != 'co-located'
    union all
    select
        secondary_id as norad_id,
        miss_km,
        best_pc,
        simulated
    from approaches
    where status = 'current' and scenario = 'baseline' and kind != 'co-located'
),

totals as (
    select
        norad_id,
        count(*) as conjunctions,
        count(*) filter (where miss_km < 1) as within_1_km,
        min(miss_km) as least_miss_km,
        max(best_pc) as highest_pc,
        sum(best_pc) as summed_pc,
        bool_or(simulated) as simulated,
        count(*) filter (where best_pc is null) as unknown_pcs
    from sides
    group by norad_id
)

select
    totals.norad_id,
    objects.name,
    objects.object_type,
    objects.owner,
    totals.conjunctions,
    totals.within_1_km,
    totals.least_miss_km,
    totals.highest_pc,
    totals.summed_pc,
    totals.simulated,
    totals.unknown_pcs
from totals
left join objects on totals.norad_id = objects.norad_id;

comment on view conjunctions_by_object is 'One row per object with an encounter, as primary or as secondary.';
comment on column conjunctions_by_object.conjunctions is 'Encounters, each counted once. Co-located pairs are left out.';
comment on column conjunctions_by_object.within_1_km is 'Those with a miss under 1 km.';
comment on column conjunctions_by_object.least_miss_km is 'The closest miss among them.';
comment on column conjunctions_by_object.highest_pc is 'The highest known best_pc among them.';
comment on column conjunctions_by_object.summed_pc is 'Sum of the known best_pc: the collisions to expect if nobody manoeuvres.';
comment on column conjunctions_by_object.unknown_pcs is 'Those without a best_pc, which highest_pc and summed_pc leave out.';
