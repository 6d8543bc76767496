create or replace view conjunctions_by_day as
with totals as (
    select
        cast(tca_utc as date) as day_utc,
        count(*) as conjunctions,
        count(*) filter (where miss_km < 1) as within_1_km,
        min(miss_km) as least_miss_km,
        max(best_pc) as highest_pc,
        sum(best_pc) as summed_pc,
        bool_or(simulated) as simulated,
        count(*) filter (where best_pc is null) as unknown_pcs
    from approaches
    where status = 'current' and scenario = 'baseline' and kind != 'co-located'
    group by day_utc
)

select
    coalesce(totals.day_utc, screened.day_utc) as day_utc,
    coalesce(totals.conjunctions, 0) as conjunctions,
    coalesce(totals.within_1_km, 0) as within_1_km,
    totals.least_miss_km,
    totals.highest_pc,
    totals.summed_pc,
    coalesce(totals.simulated, screened.simulated) as simulated,
    coalesce(totals.unknown_pcs, 0) as unknown_pcs,
    coalesce(screened.coverage, 'partial') as coverage,
    screened.screened_hours,
    screened.all_against_all_hours,
    screened.threshold_km
from totals
full join screening_coverage_by_day as screened on totals.day_utc = screened.day_utc;

comment on view conjunctions_by_day is
'One row per UTC day of which the baseline screened any part, quiet or not. A day without a row was never screened.';
comment on column conjunctions_by_day.day_utc is 'The day of closest approach.';
comment on column conjunctions_by_day.conjunctions is 'Encounters, each counted once. Co-located pairs are left out.';
comment on column conjunctions_by_day.within_1_km is 'Those with a miss under 1 km.';
comment on column conjunctions_by_day.least_miss_km is 'The closest miss among them.';
comment on column conjunctions_by_day.highest_pc is 'The highest known best_pc among them.';
comment on column conjunctions_by_day.summed_pc is 'Sum of the known best_pc: the collisions to expect if nobody manoeuvres.';
comment on column conjunctions_by_day.unknown_pcs is 'Those without a best_pc, which highest_pc and summed_pc leave out.';
