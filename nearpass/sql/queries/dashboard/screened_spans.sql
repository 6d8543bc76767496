-- One row per piece of a period, by time: whether a scenario screened all of $norad_ids against all others then,
-- out to $threshold_km. With null for $norad_ids, whether it screened all against all.
with stretches as (
    select
        0 as norad_id,
        start_utc,
        end_utc,
        all_against_all and threshold_km >= $threshold_km as counts
    from screenings
    where $norad_ids is null and scenario = $scenario
    union all
    select
        norad_id,
        start_utc,
        end_utc,
        is_primary and threshold_km >= $threshold_km as counts
    from object_coverage
    where $norad_ids is not null and norad_id in (select unnest($norad_ids::integer[])) and scenario = $scenario
),

edges as (
    select unnest([start_utc, end_utc]) as edge_utc from stretches
    union
    select unnest([$start_utc, $end_utc]) as edge_utc
),

pieces as (
    select
        edge_utc as start_utc,
        lead(edge_utc) over (order by edge_utc) as end_utc
    from edges
    where edge_utc between $start_utc and $end_utc
)

select
    pieces.start_utc,
    pieces.end_utc,
    case
        when count(stretches.norad_id) = 0 then 'never screened'
        when
            count(distinct stretches.norad_id) filter (where stretches.counts) = coalesce(len($norad_ids::integer[]), 1)
            then 'screened'
        else 'partly screened'
    end as coverage
from pieces
left join stretches on pieces.start_utc >= stretches.start_utc and pieces.end_utc <= stretches.end_utc
where pieces.end_utc is not null
group by pieces.start_utc, pieces.end_utc
order by pieces.start_utc
