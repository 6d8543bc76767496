-- One row per object of $norad_ids: how much of a period a scenario screened it against all others, and what it met.
-- With $threshold_km, only runs that reach that far count, and only misses within it.
with wanted as (
    select distinct unnest($norad_ids::integer[]) as norad_id
),

overlapping as (
    select run_id
    from screenings
    where scenario = $scenario and start_utc < $end_utc and end_utc > $start_utc
),

clipped as (
    select
        norad_id,
        run_id,
        threshold_km,
        is_primary and threshold_km >= coalesce($threshold_km, 0) as counts,
        epoch_us(greatest(start_utc, $start_utc)) as from_us,
        epoch_us(least(end_utc, $end_utc)) as to_us
    from object_coverage
    where
        norad_id in (select w.norad_id from wanted as w)
        and run_id in (select o.run_id from overlapping as o)
        and start_utc < $end_utc
        and end_utc > $start_utc
),

-- Each stretch adds only the time after the end of those that began before it.
added as (
    select
        norad_id,
        threshold_km,
        counts,
        greatest(to_us - greatest(from_us, max(to_us) filter (where counts) over earlier), 0) as added_us
    from clipped
    window earlier as (partition by norad_id order by from_us, run_id rows between unbounded preceding and 1 preceding)
),

screened as (
    select
        norad_id,
        coalesce(sum(added_us) filter (where counts), 0) as screened_us,
        min(threshold_km) filter (where counts) as threshold_km
    from added
    group by norad_id
),

sides as (
    select unnest([primary_id, secondary_id]) as norad_id
    from approaches
    where
        status = 'current'
        and scenario = $scenario
        and kind != 'co-located'
        and tca_utc between $start_utc and $end_utc
        and miss_km <= coalesce($threshold_km, miss_km)
        and (primary_id in (select w.norad_id from wanted as w) or secondary_id in (select w.norad_id from wanted as w))
),

met as (
    select
        norad_id,
        count(*) as conjunctions
    from sides
    group by norad_id
),

excluded as (
    select
        norad_id,
        string_agg(distinct reason, ', ' order by reason) as left_out_as
    from exclusions
    where norad_id in (select w.norad_id from wanted as w) and run_id in (select o.run_id from overlapping as o)
    group by norad_id
)

select
    wanted.norad_id,
    case
        when screened.norad_id is null and met.norad_id is null then 'never screened'
        when coalesce(screened.screened_us, 0) < epoch_us($end_utc) - epoch_us($start_utc) then 'partly screened'
        when met.norad_id is null then 'screened and clear'
        else 'screened'
    end as coverage,
    coalesce(screened.screened_us, 0) / 3600e6 as screened_hours,
    screened.threshold_km,
    coalesce(met.conjunctions, 0) as conjunctions,
    excluded.left_out_as
from wanted
left join screened on wanted.norad_id = screened.norad_id
left join met on wanted.norad_id = met.norad_id
left join excluded on wanted.norad_id = excluded.norad_id
order by wanted.norad_id
