create or replace view exposure_outcomes as
select
    e.observer_id,
    observers.name as observer_name,
    e.target_id,
    targets.name as target_name,
    e.best_utc,
    e.capture_probability,
    outcomes.aim_error_deg,
    outcomes.captured,
    outcomes.reason,
    e.field_of_view_deg,
    e.range_km,
    outcomes.true_range_km,
    e.score,
    e.expected_value,
    e.pixels_on_target,
    e.rank,
    e.run_id,
    plan_runs.scenario,
    e.status,
    outcomes.observer_source,
    outcomes.target_source,
    outcomes.observer_age_days,
    outcomes.target_age_days,
    outcomes.observer_element_set_id,
    outcomes.target_element_set_id,
    outcomes.run_id as verify_run_id,
    plan_runs.simulated or verify_runs.simulated as simulated
from outcomes
inner join exposures as e on outcomes.plan_run_id = e.run_id and outcomes.rank = e.rank
inner join runs as plan_runs on e.run_id = plan_runs.run_id
inner join runs as verify_runs on outcomes.run_id = verify_runs.run_id
left join objects as observers on e.observer_id = observers.norad_id
left join objects as targets on e.target_id = targets.norad_id
qualify outcomes.run_id = max(outcomes.run_id) over (partition by outcomes.plan_run_id);

comment on view exposure_outcomes is
'One row per verified exposure of every plan and scenario, replaced or not, from the latest verification of its plan.';
comment on column exposure_outcomes.observer_name is 'Name of the observer.';
comment on column exposure_outcomes.target_name is 'Name of the target.';
comment on column exposure_outcomes.run_id is 'The run of the plan.';
comment on column exposure_outcomes.verify_run_id is 'The run that verified it.';
comment on column exposure_outcomes.observer_source is 'What judged the observer''s position: elements or ephemeris.';
comment on column exposure_outcomes.target_source is 'What judged the target''s position: elements or ephemeris.';
comment on column exposure_outcomes.observer_age_days is 'Age of the observer''s later orbit then; negative before its epoch.';
comment on column exposure_outcomes.target_age_days is 'Age of the target''s later orbit then; negative before its epoch.';
comment on column exposure_outcomes.observer_element_set_id is 'The later orbit of the observer.';
comment on column exposure_outcomes.target_element_set_id is 'The later orbit of the target.';
