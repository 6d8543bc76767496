-- Gives the runs of release 0.1 the values that migration 013 has columns for.
update runs set
    scenario = 'solution-' || array_to_string(list_sort(list_distinct((parameters -> 'solutions')::integer[])), '-')
where json_array_length(parameters -> 'solutions') > 0;

update screenings set scenario = runs.scenario
from runs
where screenings.run_id = runs.run_id and runs.scenario != 'baseline';

update approaches set scenario = runs.scenario, encounter_id = approaches.approach_id
from runs
where approaches.run_id = runs.run_id and runs.scenario != 'baseline';

update plan_spans set
    scenario = runs.scenario,
    slew_rate_deg_s = json_extract(runs.parameters, '$.sensor.slew_rate_deg_s')::double,
    settle_s = json_extract(runs.parameters, '$.sensor.settle_s')::double
from runs
where plan_spans.run_id = runs.run_id;

update plan_spans set observer_epoch_utc = element_sets.epoch_utc
from element_sets
where plan_spans.observer_element_set_id = element_sets.element_set_id;

update plan_targets set epoch_utc = element_sets.epoch_utc
from element_sets
where plan_targets.element_set_id = element_sets.element_set_id;

-- That release recorded the times of an exclusion only in its text.
insert into coverage_gaps (run_id, norad_id, start_utc, end_utc, reason)
with excluded as (
    select
        e.run_id,
        e.norad_id,
        e.reason,
        s.start_utc,
        s.end_utc,
        regexp_extract_all(e.detail, '\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d')::timestamp[] as times_utc
    from exclusions as e
    inner join screenings as s on e.run_id = s.run_id
    where e.reason in ('decayed', 'erratic') and e.detail not like 'SATCAT%'
),

gaps as (
    select
        run_id,
        norad_id,
        coalesce(times_utc[-1], start_utc) as start_utc,
        end_utc,
        reason
    from excluded
    union all
    select
        run_id,
        norad_id,
        start_utc,
        times_utc[1] as end_utc,
        reason
    from excluded
    where len(times_utc) = 2
)

select
    run_id,
    norad_id,
    start_utc,
    end_utc,
    reason
from gaps
where end_utc > start_utc + interval 1 second or reason = 'erratic';
