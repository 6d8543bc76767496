create table prediction_choices (
    run_id integer not null,
    norad_id integer not null,
    at_utc timestamp not null,
    method varchar not null,
    trajectory_id bigint,
    newest_element_set_id bigint not null,
    element_sets integer not null,
    trials integer not null,
    expected_gain double not null,
    past_error_km double,
    newest_past_error_km double
);
comment on table prediction_choices is
'One row per object of a predict run: the method that was chosen, and its record.';
comment on column prediction_choices.run_id is 'The predict run.';
comment on column prediction_choices.norad_id is 'Catalogue number of the object.';
comment on column prediction_choices.at_utc is 'The time that the prediction was made for.';
comment on column prediction_choices.method is 'The method that was chosen; newest set if none is expected to beat that.';
comment on column prediction_choices.trajectory_id is 'The stored prediction; null where the newest set needs none.';
comment on column prediction_choices.newest_element_set_id is 'The newest element set that was known then.';
comment on column prediction_choices.element_sets is 'Element sets in its history, at most two a day.';
comment on column prediction_choices.trials is 'Comparisons of its predictions from past days with later sets.';
comment on column prediction_choices.expected_gain is
'The error of the newest set over that of the method, as expected from the trials of the object and its peers.';
comment on column prediction_choices.past_error_km is
'Geometric mean error in its trials, each by the method chosen on its day. Against later sets, half a day to a week on.';
comment on column prediction_choices.newest_past_error_km is 'The same for the newest set of each day.';
