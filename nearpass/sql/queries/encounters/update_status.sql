-- Each encounter once. Groups the approaches of $scenario into encounters, and sets each one's status:
--   current     the best prediction: from the orbits nearest in time; else from better sources; else the later run's
--   superseded  any other prediction of that encounter
--   withdrawn   the best prediction, if a still better run followed both objects then and found nothing
-- Encounters that touch $from_utc to $to_utc are updated. The wider $read_from_utc to $read_to_utc holds them whole.
with candidates as (
    select
        approach_id,
        run_id,
        primary_id,
        secondary_id,
        tca_utc,
        miss_km,
        kind
    from approaches
    where scenario = $scenario and kind != 'co-located' and tca_utc between $read_from_utc and $read_to_utc
    union all
    select
        approach_id,
        run_id,
        primary_id,
        secondary_id,
        tca_utc,
        miss_km,
        kind
    from approaches
    where scenario = $scenario and kind = 'co-located'
),

-- Predictions of a pair within 10 minutes are one encounter: the next is half a revolution later, or more.
-- A co-located pair is together for its run's whole span, and is one encounter across runs that overlap.
predictions as (
    select
        c.approach_id,
        c.run_id,
        c.tca_utc,
        c.miss_km,
        c.kind = 'co-located' as colocated,
        least(c.primary_id, c.secondary_id) as low_id,
        greatest(c.primary_id, c.secondary_id) as high_id,
        case when c.kind = 'co-located' then s.end_utc else c.tca_utc + interval 10 minute end as until_utc
    from candidates as c
    inner join screenings as s on c.run_id = s.run_id
),

marked as (
    select
        approach_id,
        run_id,
        tca_utc,
        miss_km,
        colocated,
        low_id,
        high_id,
        coalesce(tca_utc >= max(until_utc) over earlier, true) as is_first
    from predictions
    window earlier as (
        partition by low_id, high_id, colocated order by tca_utc, approach_id
        rows between unbounded preceding and 1 preceding
    )
),

chained as (
    select
        approach_id,
        run_id,
        tca_utc,
        miss_km,
        colocated,
        low_id,
        high_id,
        count(*) filter (where is_first) over (
            partition by low_id, high_id, colocated order by tca_utc, approach_id
        ) as chain
    from marked
),

-- Two minima in one run are two encounters, however close: `ordinal` keeps them apart.
numbered as (
    select
        approach_id,
        run_id,
        tca_utc,
        miss_km,
        colocated,
        low_id,
        high_id,
        chain,
        row_number() over (partition by low_id, high_id, colocated, chain, run_id order by tca_utc) as ordinal
    from chained
),

grouped as materialized (
    select
        approach_id,
        run_id,
        tca_utc,
        miss_km,
        colocated,
        low_id,
        high_id,
        min(approach_id) over encounter as encounter_id,
        max(tca_utc) over encounter as latest_utc
    from numbered
    window encounter as (partition by low_id, high_id, colocated, chain, ordinal)
    qualify colocated or (latest_utc >= $from_utc and min(tca_utc) over encounter <= $to_utc)
),

nearby_runs as materialized (
    select
        run_id,
        start_utc,
        end_utc,
        threshold_km
    from screenings
    where scenario = $scenario and start_utc <= $read_to_utc and end_utc >= $read_from_utc
),

-- Run and object make one key, run * 2^32 + object. Given two, DuckDB may join a run's objects to each other first.
followed as (
    select
        run_id * 4294967296 + norad_id as run_object,
        epoch_utc,
        source,
        is_primary
    from screened_objects
    where run_id in (select n.run_id from nearby_runs as n)
    union
    select
        run_id * 4294967296 + norad_id as run_object,
        epoch_utc,
        source,
        is_primary
    from screened_objects
    where run_object in (
        select g.run_id * 4294967296 + unnest([g.low_id, g.high_id]) from grouped as g
        where g.colocated
    )
),

orbits as materialized (
    select
        f.run_object,
        f.is_primary,
        coalesce(s.start_utc, '-infinity') as start_utc,
        coalesce(s.end_utc, 'infinity') as end_utc,
        coalesce(s.epoch_utc, f.epoch_utc) as epoch_utc,
        list_position($sources, coalesce(s.source, f.source)) as precedence
    from followed as f
    left join source_stretches as s on f.run_object = s.run_id * 4294967296 + s.norad_id
),

-- The elements' age is taken at one time for the whole encounter, in whole microseconds, so equal elements tie.
freshest as materialized (
    select
        g.encounter_id,
        g.approach_id,
        g.run_id,
        g.tca_utc,
        g.miss_km,
        g.colocated,
        g.low_id,
        g.high_id,
        g.latest_utc,
        abs(epoch_us(g.latest_utc) - epoch_us(low.epoch_utc))
        + abs(epoch_us(g.latest_utc) - epoch_us(high.epoch_utc)) as age_us,
        low.precedence + high.precedence as pair_precedence
    from grouped as g
    inner join orbits as low
        on g.run_id * 4294967296 + g.low_id = low.run_object and g.tca_utc >= low.start_utc and g.tca_utc < low.end_utc
    inner join orbits as high
        on g.run_id * 4294967296 + g.high_id = high.run_object and g.tca_utc >= high.start_utc and g.tca_utc < high.end_utc
    qualify row_number() over (partition by g.encounter_id order by age_us asc, pair_precedence desc, g.run_id desc) = 1
),

-- Fresher elements can move an encounter across the edge of a span, so a run withdraws none within a minute of it.
covering_runs as materialized (
    select
        f.encounter_id,
        f.low_id,
        f.high_id,
        f.tca_utc,
        f.latest_utc,
        f.age_us,
        f.pair_precedence,
        f.run_id as predicted_by,
        n.run_id
    from freshest as f
    inner join nearby_runs as n
        on
            f.tca_utc between n.start_utc + interval 1 minute and n.end_utc - interval 1 minute
            and f.miss_km <= n.threshold_km
            and f.run_id != n.run_id
    where not f.colocated
),

-- A decayed object counts as followed: its fresher elements withdraw what older ones predicted.
unfollowed as (
    select
        run_id * 4294967296 + norad_id as run_object,
        start_utc,
        end_utc
    from coverage_gaps
    where reason != 'decayed'
),

rescreened as (
    select
        c.encounter_id,
        c.run_id,
        c.predicted_by,
        c.age_us as predicted_age_us,
        c.pair_precedence as predicted_precedence,
        abs(epoch_us(c.latest_utc) - epoch_us(low.epoch_utc))
        + abs(epoch_us(c.latest_utc) - epoch_us(high.epoch_utc)) as age_us,
        low.precedence + high.precedence as pair_precedence
    from covering_runs as c
    inner join orbits as low
        on c.run_id * 4294967296 + c.low_id = low.run_object and c.tca_utc >= low.start_utc and c.tca_utc < low.end_utc
    inner join orbits as high
        on c.run_id * 4294967296 + c.high_id = high.run_object and c.tca_utc >= high.start_utc and c.tca_utc < high.end_utc
    anti join unfollowed as low_gap
        on low.run_object = low_gap.run_object and c.tca_utc between low_gap.start_utc and low_gap.end_utc
    anti join unfollowed as high_gap
        on high.run_object = high_gap.run_object and c.tca_utc between high_gap.start_utc and high_gap.end_utc
    where low.is_primary or high.is_primary
),

withdrawals as (
    select
        encounter_id,
        first(run_id order by age_us asc, pair_precedence desc, run_id desc) as withdrawn_by
    from rescreened
    where [-age_us, pair_precedence, run_id] > [-predicted_age_us, predicted_precedence, predicted_by]
    group by encounter_id
),

statuses as (
    select
        g.approach_id,
        g.encounter_id,
        w.withdrawn_by,
        case
            when g.approach_id != f.approach_id then 'superseded'
            when w.withdrawn_by is not null then 'withdrawn'
            else 'current'
        end as status
    from grouped as g
    inner join freshest as f on g.encounter_id = f.encounter_id
    left join withdrawals as w on g.encounter_id = w.encounter_id
)

update approaches
set encounter_id = statuses.encounter_id, status = statuses.status, withdrawn_by = statuses.withdrawn_by
from statuses
where
    approaches.approach_id = statuses.approach_id
    and (
        approaches.encounter_id != statuses.encounter_id
        or approaches.status != statuses.status
        or approaches.withdrawn_by is distinct from statuses.withdrawn_by
    )
