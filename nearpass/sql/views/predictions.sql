create or replace view predictions as
select
    choices.run_id,
    choices.norad_id,
    objects.name,
    choices.at_utc,
    choices.method,
    choices.expected_gain,
    choices.element_sets,
    choices.trials,
    choices.past_error_km,
    choices.newest_past_error_km,
    choices.trajectory_id,
    choices.newest_element_set_id,
    runs.simulated
from prediction_choices as choices
inner join runs on choices.run_id = runs.run_id
left join objects on choices.norad_id = objects.norad_id;

comment on view predictions is 'One row per object of a predict run: the method that was chosen, and its record.';
