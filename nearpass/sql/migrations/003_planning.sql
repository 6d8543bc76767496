create table plan_spans (
    run_id integer not null,
    observer_id integer not null,
    observer_element_set_id bigint not null,
    start_utc timestamp not null,
    end_utc timestamp not null,
    max_range_km double not null,
    sensor_digest varchar not null,
    elements_utc timestamp not null,
    adopted_utc timestamp,
    proven_best boolean
);
comment on table plan_spans is 'One row per observer of a planning run.';
comment on column plan_spans.run_id is 'The run that computed the row.';
comment on column plan_spans.observer_id is 'Catalogue number of the satellite with the camera.';
comment on column plan_spans.observer_element_set_id is 'Element set used for the observer.';
comment on column plan_spans.start_utc is 'Start of the span searched.';
comment on column plan_spans.end_utc is 'End of the span searched.';
comment on column plan_spans.max_range_km is 'Greatest range searched.';
comment on column plan_spans.sensor_digest is 'Hash of the sensor; the settings are in the run''s parameters.';
comment on column plan_spans.elements_utc is 'Newest epoch in the catalogue used, at most the start: how fresh the run is.';
comment on column plan_spans.adopted_utc is 'When this schedule was last asked for; null if the run scheduled nothing.';
comment on column plan_spans.proven_best is 'True if no choice among the candidate exposures has a greater total.';

create table plan_targets (
    run_id integer not null,
    target_id integer not null,
    element_set_id bigint not null
);
comment on table plan_targets is 'One row per object that a planning run searched for.';
comment on column plan_targets.run_id is 'The run that computed the row.';
comment on column plan_targets.target_id is 'Catalogue number of the object to be imaged.';
comment on column plan_targets.element_set_id is 'Element set used for the target.';

create table moid_samples (
    run_id integer not null,
    observer_id integer not null,
    target_id integer not null,
    observer_element_set_id bigint not null,
    target_element_set_id bigint not null,
    point tinyint not null,
    epoch_utc timestamp not null,
    distance_km double not null,
    range_km double not null,
    merged boolean not null,
    observer_entry_eccentric_deg double,
    observer_entry_mean_deg double,
    observer_closest_eccentric_deg double not null,
    observer_closest_mean_deg double not null,
    observer_exit_eccentric_deg double,
    observer_exit_mean_deg double,
    target_entry_eccentric_deg double,
    target_entry_mean_deg double,
    target_closest_eccentric_deg double not null,
    target_closest_mean_deg double not null,
    target_exit_eccentric_deg double,
    target_exit_mean_deg double
);
comment on table moid_samples is 'One row per local minimum of distance between two mean ellipses, per epoch and run.';
comment on column moid_samples.run_id is 'The run that computed the row.';
comment on column moid_samples.observer_id is 'Catalogue number of the satellite with the camera.';
comment on column moid_samples.target_id is 'Catalogue number of the object to be imaged.';
comment on column moid_samples.observer_element_set_id is 'Element set used for the observer.';
comment on column moid_samples.target_element_set_id is 'Element set used for the target.';
comment on column moid_samples.point is 'Number of the minimum, 1 to 4. It keeps its number through the epochs of a run.';
comment on column moid_samples.epoch_utc is 'Time for which both ellipses hold.';
comment on column moid_samples.distance_km is 'Distance between the orbits here. The least of a pair is its MOID.';
comment on column moid_samples.range_km is 'The distance that bounds the neighbourhood.';
comment on column moid_samples.merged is 'True if the neighbourhood holds another point, or is the whole orbit.';
comment on column moid_samples.observer_entry_eccentric_deg is
'Eccentric anomaly of the observer where the neighbourhood begins.';
comment on column moid_samples.observer_entry_mean_deg is 'Mean anomaly of the observer where the neighbourhood begins.';
comment on column moid_samples.observer_closest_eccentric_deg is 'Eccentric anomaly of the observer at the point.';
comment on column moid_samples.observer_closest_mean_deg is 'Mean anomaly of the observer at the point.';
comment on column moid_samples.observer_exit_eccentric_deg is 'Eccentric anomaly of the observer where the neighbourhood ends.';
comment on column moid_samples.observer_exit_mean_deg is 'Mean anomaly of the observer where the neighbourhood ends.';
comment on column moid_samples.target_entry_eccentric_deg is 'Eccentric anomaly of the target where the neighbourhood begins.';
comment on column moid_samples.target_entry_mean_deg is 'Mean anomaly of the target where the neighbourhood begins.';
comment on column moid_samples.target_closest_eccentric_deg is 'Eccentric anomaly of the target at the point.';
comment on column moid_samples.target_closest_mean_deg is 'Mean anomaly of the target at the point.';
comment on column moid_samples.target_exit_eccentric_deg is 'Eccentric anomaly of the target where the neighbourhood ends.';
comment on column moid_samples.target_exit_mean_deg is 'Mean anomaly of the target where the neighbourhood ends.';

create table moid_fits (
    run_id integer not null,
    observer_id integer not null,
    target_id integer not null,
    observer_element_set_id bigint not null,
    target_element_set_id bigint not null,
    point tinyint not null,
    orbit varchar not null,
    place varchar not null,
    anomaly varchar not null,
    epoch_utc timestamp not null,
    intercept_deg double not null,
    slope_deg_day double not null,
    residual_deg double not null,
    trusted boolean not null
);
comment on table moid_fits is 'One row per straight line fitted to an anomaly of a MOID point over a run''s epochs.';
comment on column moid_fits.run_id is 'The run that computed the row.';
comment on column moid_fits.observer_id is 'Catalogue number of the satellite with the camera.';
comment on column moid_fits.target_id is 'Catalogue number of the object to be imaged.';
comment on column moid_fits.observer_element_set_id is 'Element set used for the observer.';
comment on column moid_fits.target_element_set_id is 'Element set used for the target.';
comment on column moid_fits.point is 'Number of the minimum, 1 to 4. It keeps its number through the epochs of a run.';
comment on column moid_fits.orbit is 'Whose anomaly: observer or target.';
comment on column moid_fits.place is 'Where in the neighbourhood: entry, closest or exit.';
comment on column moid_fits.anomaly is 'Which anomaly: eccentric or mean.';
comment on column moid_fits.epoch_utc is 'The time of the intercept.';
comment on column moid_fits.intercept_deg is 'Value of the line at that time.';
comment on column moid_fits.slope_deg_day is 'Drift of the anomaly.';
comment on column moid_fits.residual_deg is 'Largest distance of a sample from the line.';
comment on column moid_fits.trusted is 'False if the neighbourhood is absent at some epoch, merges, or fits a line badly.';

create table window_predictions (
    run_id integer not null,
    observer_id integer not null,
    target_id integer not null,
    observer_element_set_id bigint not null,
    target_element_set_id bigint not null,
    start_utc timestamp not null,
    end_utc timestamp not null,
    source varchar not null,
    least_range_km double not null
);
comment on table window_predictions is 'One row per stretch of time in which a run sampled SGP4 for a pair.';
comment on column window_predictions.run_id is 'The run that computed the row.';
comment on column window_predictions.observer_id is 'Catalogue number of the satellite with the camera.';
comment on column window_predictions.target_id is 'Catalogue number of the object to be imaged.';
comment on column window_predictions.observer_element_set_id is 'Element set used for the observer.';
comment on column window_predictions.target_element_set_id is 'Element set used for the target.';
comment on column window_predictions.start_utc is 'When both bodies are in the neighbourhood, padded for SGP4''s periodic terms.';
comment on column window_predictions.end_utc is 'When the first of them leaves it.';
comment on column window_predictions.source is 'drift fit, or direct for a pair whose lines could not be trusted.';
comment on column window_predictions.least_range_km is 'Least range within the window.';

create table pass_predictions (
    run_id integer not null,
    observer_id integer not null,
    target_id integer not null,
    observer_element_set_id bigint not null,
    target_element_set_id bigint not null,
    tca_utc timestamp not null,
    miss_km double not null,
    relative_speed_km_s double not null,
    encounter varchar not null
);
comment on table pass_predictions is 'One row per minimum of range between observer and target, per run.';
comment on column pass_predictions.run_id is 'The run that computed the row.';
comment on column pass_predictions.observer_id is 'Catalogue number of the satellite with the camera.';
comment on column pass_predictions.target_id is 'Catalogue number of the object to be imaged.';
comment on column pass_predictions.observer_element_set_id is 'Element set used for the observer.';
comment on column pass_predictions.target_element_set_id is 'Element set used for the target.';
comment on column pass_predictions.tca_utc is 'Time of closest approach.';
comment on column pass_predictions.miss_km is 'Range at closest approach.';
comment on column pass_predictions.relative_speed_km_s is 'Relative speed at closest approach.';
comment on column pass_predictions.encounter is
'By the angle between the velocities: overtaking under 45 deg, head-on over 135, else crossing.';

create table opportunity_predictions (
    run_id integer not null,
    observer_id integer not null,
    target_id integer not null,
    observer_element_set_id bigint not null,
    target_element_set_id bigint not null,
    opportunity integer not null,
    start_utc timestamp not null,
    end_utc timestamp not null,
    best_utc timestamp not null,
    range_km double not null,
    rate_arcsec_s double not null,
    phase_deg double not null,
    duration_s double not null,
    score double not null,
    envelope_score double not null,
    resolution_cm double not null,
    relative_speed_km_s double not null,
    encounter varchar not null,
    earth_background boolean not null,
    ra_deg double not null,
    dec_deg double not null,
    observer_age_days double not null,
    target_age_days double not null,
    pointing_error_deg double not null,
    field_of_view_deg double not null
);
comment on table opportunity_predictions is 'One row per longest interval in which imaging is possible, per run.';
comment on column opportunity_predictions.run_id is 'The run that computed the row.';
comment on column opportunity_predictions.observer_id is 'Catalogue number of the satellite with the camera.';
comment on column opportunity_predictions.target_id is 'Catalogue number of the object to be imaged.';
comment on column opportunity_predictions.observer_element_set_id is 'Element set used for the observer.';
comment on column opportunity_predictions.target_element_set_id is 'Element set used for the target.';
comment on column opportunity_predictions.opportunity is 'Number of the opportunity within its run.';
comment on column opportunity_predictions.start_utc is 'Start of the opportunity.';
comment on column opportunity_predictions.end_utc is 'End of the opportunity.';
comment on column opportunity_predictions.best_utc is 'The instant of the highest score.';
comment on column opportunity_predictions.range_km is 'Range at the best instant.';
comment on column opportunity_predictions.rate_arcsec_s is 'Inertial rate of the line of sight at the best instant.';
comment on column opportunity_predictions.phase_deg is
'Angle at the target between Sun and observer at the best instant; 0 is fully lit.';
comment on column opportunity_predictions.duration_s is 'Length of the opportunity.';
comment on column opportunity_predictions.score is 'Mamdani score at the best instant, from 0 to 1.';
comment on column opportunity_predictions.envelope_score is
'The source paper''s optimistic score: each input at its own best, shadow ignored.';
comment on column opportunity_predictions.resolution_cm is 'Size on the target of the smallest detail resolved.';
comment on column opportunity_predictions.relative_speed_km_s is 'Relative speed at the best instant.';
comment on column opportunity_predictions.encounter is
'By the angle between the velocities: overtaking under 45 deg, head-on over 135, else crossing.';
comment on column opportunity_predictions.earth_background is 'True if the Earth lies behind the target.';
comment on column opportunity_predictions.ra_deg is 'Right ascension of the line of sight at the best instant, GCRS.';
comment on column opportunity_predictions.dec_deg is 'Declination of the line of sight at the best instant, GCRS.';
comment on column opportunity_predictions.observer_age_days is 'Age of the observer''s elements at the best instant.';
comment on column opportunity_predictions.target_age_days is 'Age of the target''s elements at the best instant.';
comment on column opportunity_predictions.pointing_error_deg is
'Predicted 1-sigma error of the line of sight, from both element errors.';
comment on column opportunity_predictions.field_of_view_deg is 'Full width of the camera''s field.';

create table exposures (
    run_id integer not null,
    observer_id integer not null,
    target_id integer not null,
    observer_element_set_id bigint not null,
    target_element_set_id bigint not null,
    rank integer not null,
    opportunity integer not null,
    priority double not null,
    start_utc timestamp not null,
    end_utc timestamp not null,
    best_utc timestamp not null,
    range_km double not null,
    rate_arcsec_s double not null,
    phase_deg double not null,
    duration_s double not null,
    score double not null,
    envelope_score double not null,
    resolution_cm double not null,
    relative_speed_km_s double not null,
    encounter varchar not null,
    earth_background boolean not null,
    ra_deg double not null,
    dec_deg double not null,
    observer_age_days double not null,
    target_age_days double not null,
    pointing_error_deg double not null,
    field_of_view_deg double not null
);
comment on table exposures is 'One row per exposure that a run scheduled.';
comment on column exposures.run_id is 'The run that computed the row.';
comment on column exposures.observer_id is 'Catalogue number of the satellite with the camera.';
comment on column exposures.target_id is 'Catalogue number of the object to be imaged.';
comment on column exposures.observer_element_set_id is 'Element set used for the observer.';
comment on column exposures.target_element_set_id is 'Element set used for the target.';
comment on column exposures.rank is 'Place in the plan by score; ties go to the finer resolution.';
comment on column exposures.opportunity is 'Number within the run of the opportunity that holds the exposure.';
comment on column exposures.priority is 'The user''s weight for the target.';
comment on column exposures.start_utc is 'Start of the exposure.';
comment on column exposures.end_utc is 'End of the exposure.';
comment on column exposures.best_utc is 'The instant of the highest score.';
comment on column exposures.range_km is 'Range at the best instant.';
comment on column exposures.rate_arcsec_s is 'Inertial rate of the line of sight at the best instant.';
comment on column exposures.phase_deg is 'Angle at the target between Sun and observer at the best instant; 0 is fully lit.';
comment on column exposures.duration_s is 'Length of the exposure.';
comment on column exposures.score is 'Mamdani score at the best instant, from 0 to 1.';
comment on column exposures.envelope_score is 'The source paper''s optimistic score: each input at its own best, shadow ignored.';
comment on column exposures.resolution_cm is 'Size on the target of the smallest detail resolved.';
comment on column exposures.relative_speed_km_s is 'Relative speed at the best instant.';
comment on column exposures.encounter is
'By the angle between the velocities: overtaking under 45 deg, head-on over 135, else crossing.';
comment on column exposures.earth_background is 'True if the Earth lies behind the target.';
comment on column exposures.ra_deg is 'Right ascension of the line of sight at the best instant, GCRS.';
comment on column exposures.dec_deg is 'Declination of the line of sight at the best instant, GCRS.';
comment on column exposures.observer_age_days is 'Age of the observer''s elements at the best instant.';
comment on column exposures.target_age_days is 'Age of the target''s elements at the best instant.';
comment on column exposures.pointing_error_deg is 'Predicted 1-sigma error of the line of sight, from both element errors.';
comment on column exposures.field_of_view_deg is 'Full width of the camera''s field.';

create table plan_reviews (
    review_id integer not null,
    observer_id integer not null,
    target_id integer not null,
    best_utc timestamp not null,
    verdict varchar not null,
    note varchar not null,
    reviewed_utc timestamp not null
);
comment on table plan_reviews is 'One row per verdict on a planned exposure. Reviews outlive runs.';
comment on column plan_reviews.review_id is 'Number of the review; the latest on a pass counts.';
comment on column plan_reviews.observer_id is 'Catalogue number of the satellite with the camera.';
comment on column plan_reviews.target_id is 'Catalogue number of the object to be imaged.';
comment on column plan_reviews.best_utc is 'Best instant of the exposure reviewed.';
comment on column plan_reviews.verdict is 'accepted, rejected, or undecided to withdraw an earlier verdict.';
comment on column plan_reviews.note is 'The reviewer''s reason.';
comment on column plan_reviews.reviewed_utc is 'When the verdict was given.';
