alter table opportunity_predictions add column capture_probability double;
comment on column opportunity_predictions.capture_probability is
'Chance that the target is lit and in the frame at the best instant; null in plans of release 0.1.';
alter table opportunity_predictions add column expected_value double;
comment on column opportunity_predictions.expected_value is
'Chance times score times a factor for the pixels on target times priority.';
alter table opportunity_predictions add column target_size_m double;
comment on column opportunity_predictions.target_size_m is 'Size of the target; null if unknown.';
alter table opportunity_predictions add column pixels_on_target double;
comment on column opportunity_predictions.pixels_on_target is
'Size of the target over the smallest detail resolved; null if unknown.';
alter table opportunity_predictions add column apparent_magnitude double;
comment on column opportunity_predictions.apparent_magnitude is
'Brightness at the best instant, as a diffuse sphere; null if neither magnitude nor size is known.';
alter table opportunity_predictions add column error_major_deg double;
comment on column opportunity_predictions.error_major_deg is
'Semi-major axis of the target''s 1-sigma error ellipse on the sky, from both orbits'' errors.';
alter table opportunity_predictions add column error_minor_deg double;
comment on column opportunity_predictions.error_minor_deg is 'Semi-minor axis of that ellipse.';
alter table opportunity_predictions add column error_angle_deg double;
comment on column opportunity_predictions.error_angle_deg is
'Position angle of its major axis, from GCRS north through east, 0 to 180.';
comment on column opportunity_predictions.best_utc is
'The instant of the highest score, or expected value if the plan ranks by that.';

alter table exposures add column capture_probability double;
comment on column exposures.capture_probability is
'Chance that the target is lit and in the frame at the best instant; null in plans of release 0.1.';
alter table exposures add column expected_value double;
comment on column exposures.expected_value is
'Chance times score times a factor for the pixels on target times priority.';
alter table exposures add column target_size_m double;
comment on column exposures.target_size_m is 'Size of the target; null if unknown.';
alter table exposures add column pixels_on_target double;
comment on column exposures.pixels_on_target is
'Size of the target over the smallest detail resolved; null if unknown.';
alter table exposures add column apparent_magnitude double;
comment on column exposures.apparent_magnitude is
'Brightness at the best instant, as a diffuse sphere; null if neither magnitude nor size is known.';
alter table exposures add column error_major_deg double;
comment on column exposures.error_major_deg is
'Semi-major axis of the target''s 1-sigma error ellipse on the sky, from both orbits'' errors.';
alter table exposures add column error_minor_deg double;
comment on column exposures.error_minor_deg is 'Semi-minor axis of that ellipse.';
alter table exposures add column error_angle_deg double;
comment on column exposures.error_angle_deg is
'Position angle of its major axis, from GCRS north through east, 0 to 180.';
comment on column exposures.best_utc is 'The instant of the highest score, or expected value if the plan ranks by that.';

comment on column exposures.rank is 'Place in the plan by score or by expected value; ties go to the finer resolution.';

alter table plan_spans add column rank_by varchar default 'score';
comment on column plan_spans.rank_by is 'What chose the instants, the schedule and the ranks: score or expected.';

create table outcomes (
    run_id integer not null,
    plan_run_id integer not null,
    rank integer not null,
    observer_element_set_id bigint,
    observer_source varchar,
    observer_age_days double,
    target_element_set_id bigint,
    target_source varchar,
    target_age_days double,
    aim_error_deg double,
    true_range_km double,
    captured boolean,
    reason varchar
);
comment on table outcomes is 'One row per exposure that a verify run looked at.';
comment on column outcomes.run_id is 'The verify run.';
comment on column outcomes.plan_run_id is 'The run of the plan.';
comment on column outcomes.rank is 'Rank of the exposure in that plan.';
comment on column outcomes.observer_element_set_id is 'The later orbit of the observer; null if there is none.';
comment on column outcomes.observer_source is 'Its kind: elements or ephemeris.';
comment on column outcomes.observer_age_days is 'Its age at the best instant; negative before its epoch.';
comment on column outcomes.target_element_set_id is 'The later orbit of the target; null if there is none.';
comment on column outcomes.target_source is 'Its kind: elements or ephemeris.';
comment on column outcomes.target_age_days is 'Its age at the best instant; negative before its epoch.';
comment on column outcomes.aim_error_deg is 'Angle between the planned aim and the target, by the later orbits.';
comment on column outcomes.true_range_km is 'Range at the best instant, by the later orbits.';
comment on column outcomes.captured is 'True if the target was lit and in the frame at the best instant; null if unknown.';
comment on column outcomes.reason is 'Why the target was missed, or why that is unknown; null if it was captured.';
