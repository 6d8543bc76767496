-- Each event once. One row per row of the table $predictions from $from_utc to $to_utc: whether it is current.
-- An event gives way to a run of its scenario that predicts it again, or searched for it and found nothing, if that
-- run's orbits of the pair are fresher; or as fresh and from better sources; or as good, and the run is later.
-- $time is an event's instant. Another run predicts it again if that lies from $first to $last of one of its rows.
-- $range_km is the range to which a search with another sensor must reach; null if none would do.
with spans as materialized (
    select
        run_id,
        observer_id,
        scenario,
        start_utc,
        end_utc,
        max_range_km,
        sensor_digest,
        observer_epoch_utc,
        observer_source
    from plan_spans
    where start_utc <= $to_utc + interval 1 minute and end_utc >= $from_utc - interval 1 minute
),

events as materialized (
    select
        rowid as row_id,
        run_id,
        observer_id,
        target_id,
        $time as time_utc,
        $first as first_utc,
        $last as last_utc,
        $range_km as range_km
    from $predictions
    where run_id in (select s.run_id from spans as s)
),

-- Fresher orbits can move an event across the end of a span, so within a minute of it only a matching row counts.
contests as materialized (
    select
        e.row_id,
        e.run_id,
        e.observer_id,
        e.target_id,
        e.time_utc,
        rival.run_id as rival_id,
        again.time_utc as again_utc
    from events as e
    inner join spans as own on e.run_id = own.run_id and e.observer_id = own.observer_id
    inner join spans as rival
        on
            own.observer_id = rival.observer_id
            and own.scenario = rival.scenario
            and own.run_id != rival.run_id
            and e.time_utc between rival.start_utc - interval 1 minute and rival.end_utc + interval 1 minute
    left join events as again
        on
            rival.run_id = again.run_id
            and e.observer_id = again.observer_id
            and e.target_id = again.target_id
            and e.time_utc between again.first_utc - interval 1 minute and again.last_utc + interval 1 minute
    where
        e.time_utc between $from_utc and $to_utc
        and (
            again.row_id is not null
            or (
                e.time_utc between rival.start_utc + interval 1 minute and rival.end_utc - interval 1 minute
                and (own.sensor_digest = rival.sensor_digest or e.range_km <= rival.max_range_km)
            )
        )
),

followed as (
    select
        run_id,
        target_id as norad_id,
        true as is_target,
        epoch_utc,
        source
    from plan_targets
    where run_id in (select s.run_id from spans as s) and target_id in (select c.target_id from contests as c)
    union all
    select
        run_id,
        observer_id as norad_id,
        false as is_target,
        observer_epoch_utc as epoch_utc,
        observer_source as source
    from spans
),

-- Run and object make one key, run * 2^32 + object. Given two, DuckDB may join a run's objects to each other first.
orbits as materialized (
    select
        f.run_id * 4294967296 + f.norad_id as run_object,
        f.is_target,
        coalesce(s.start_utc, '-infinity') as start_utc,
        coalesce(s.end_utc, 'infinity') as end_utc,
        epoch_us(coalesce(s.epoch_utc, f.epoch_utc)) as epoch_us,
        list_position($sources, coalesce(s.source, f.source)) as precedence
    from followed as f
    left join source_stretches as s on f.run_id = s.run_id and f.norad_id = s.norad_id
),

-- Both runs' ages are taken at one time, so that of two predictions exactly one gives way.
sides as (
    select
        c.row_id,
        c.rival_id,
        c.observer_id,
        c.target_id,
        c.again_utc,
        unnest([c.run_id, c.rival_id]) as run_id,
        unnest([c.time_utc, coalesce(c.again_utc, c.time_utc)]) as time_utc,
        epoch_us(greatest(c.time_utc, coalesce(c.again_utc, c.time_utc))) as common_us
    from contests as c
),

judged as (
    select
        s.row_id,
        s.rival_id,
        s.again_utc,
        s.run_id,
        abs(s.common_us - observer.epoch_us) + abs(s.common_us - target.epoch_us) as age_us,
        observer.precedence + target.precedence as precedence
    from sides as s
    inner join orbits as observer
        on
            s.run_id * 4294967296 + s.observer_id = observer.run_object
            and not observer.is_target
            and s.time_utc >= observer.start_utc
            and s.time_utc < observer.end_utc
    inner join orbits as target
        on
            s.run_id * 4294967296 + s.target_id = target.run_object
            and target.is_target
            and s.time_utc >= target.start_utc
            and s.time_utc < target.end_utc
    where
        s.run_id != s.rival_id
        or s.again_utc is not null
        or not exists (
            select 1 from coverage_gaps as g
            where
                g.run_id = s.run_id
                and g.norad_id in (s.observer_id, s.target_id)
                and g.reason != 'decayed'
                and s.time_utc between g.start_utc and g.end_utc
        )
),

beaten as (
    select row_id
    from judged
    group by row_id, rival_id, again_utc
    having first(run_id order by age_us asc, precedence desc, run_id desc) = rival_id
)

select
    e.row_id,
    e.row_id not in (select b.row_id from beaten as b) as is_current
from events as e
where e.time_utc between $from_utc and $to_utc
