-- One row per stage of association: the candidates that survive it, for one session and on average over a list.
-- The quoted column names are the chart's legend.
-- noqa: disable=RF05
select
    if(stage = 0, stage_name, stage || ' ' || stage_name) as stage_name,
    (max(survivors) filter (where session_id = $session_id))::double as "this session",
    avg(survivors) as "mean of the sessions listed"
from association_funnel
where session_id in (select unnest($listed_ids::bigint[]))
group by stage, stage_name
order by stage
