-- One row for each part of a run's span in which one of its observers has no trajectory.
select
    exclusions.norad_id,
    exclusions.reason,
    exclusions.detail
from exclusions
inner join runs on exclusions.run_id = runs.run_id
where
    runs.run_id = $run_id
    and exclusions.reason in ('decayed', 'not covered')
    and list_contains(json_extract(runs.parameters, 'observers')::bigint[], exclusions.norad_id)
order by exclusions.norad_id, exclusions.detail
