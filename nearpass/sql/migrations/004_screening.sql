create table screenings (
    run_id integer not null,
    start_utc timestamp not null,
    end_utc timestamp not null,
    threshold_km double not null,
    all_against_all boolean not null,
    error_model varchar not null
);
comment on table screenings is 'One row per screening run: the span and distance that it searched.';
comment on column screenings.run_id is 'The screening run.';
comment on column screenings.start_utc is 'Start of the span searched.';
comment on column screenings.end_utc is 'End of the span searched.';
comment on column screenings.threshold_km is 'Every minimum of range up to this distance was stored.';
comment on column screenings.all_against_all is 'False if only pairs with a named primary were searched.';
comment on column screenings.error_model is 'Source of the sigmas behind the probabilities: the default, or a learned model.';

create table screened_objects (
    run_id integer not null,
    norad_id integer not null,
    element_set_id bigint not null,
    epoch_utc timestamp not null,
    is_primary boolean not null
);
comment on table screened_objects is 'One row per object in each screening run, so that finding nothing is on record too.';
comment on column screened_objects.run_id is 'The screening run.';
comment on column screened_objects.norad_id is 'Catalogue number of the object.';
comment on column screened_objects.element_set_id is 'The element set that the run used.';
comment on column screened_objects.epoch_utc is 'Epoch of that element set.';
comment on column screened_objects.is_primary is 'True if the object was screened against all others.';

create table approaches (
    approach_id bigint not null,
    run_id integer not null,
    encounter_id bigint not null,
    status varchar not null,
    withdrawn_by integer,
    primary_id integer not null,
    secondary_id integer not null,
    tca_utc timestamp not null,
    miss_km double not null,
    relative_speed_km_s double not null,
    kind varchar not null,
    pc double,
    max_pc double,
    unfit_for_2d boolean not null,
    radial_km double not null,
    along_track_km double not null,
    cross_track_km double not null,
    altitude_km double not null,
    approach_angle_deg double not null,
    primary_element_set_id bigint not null,
    secondary_element_set_id bigint not null,
    primary_age_days double not null,
    secondary_age_days double not null,
    primary_sigma_radial_km double not null,
    primary_sigma_along_km double not null,
    primary_sigma_cross_km double not null,
    secondary_sigma_radial_km double not null,
    secondary_sigma_along_km double not null,
    secondary_sigma_cross_km double not null,
    hard_body_radius_km double not null,
    miss_major_km double,
    miss_minor_km double,
    sigma_major_km double,
    sigma_minor_km double,
    simulated boolean not null
);
comment on table approaches is 'One row per minimum of range found by each screening run, and per co-located pair.';
comment on column approaches.approach_id is 'Number of this prediction.';
comment on column approaches.run_id is 'The screening run that made the prediction.';
comment on column approaches.encounter_id is 'Shared by all predictions of one encounter: the approach_id of the first stored.';
comment on column approaches.status is
'current; superseded by a prediction from fresher elements; or withdrawn, as a run with fresher elements found nothing.';
comment on column approaches.withdrawn_by is 'The freshest run that would have found the encounter and did not.';
comment on column approaches.primary_id is 'Catalogue number of the named primary; else the lower number of the pair.';
comment on column approaches.secondary_id is 'Catalogue number of the other object.';
comment on column approaches.tca_utc is 'Time of closest approach; for a co-located pair, the start of the span.';
comment on column approaches.miss_km is 'Range at closest approach.';
comment on column approaches.relative_speed_km_s is 'Relative speed at closest approach.';
comment on column approaches.kind is 'fast; slow (under 10 m/s); or co-located (the same elements, as docked craft have).';
comment on column approaches.pc is 'Probability of collision under the element error model; null if unfit_for_2d.';
comment on column approaches.max_pc is 'The greatest probability for any scale of the covariance; null if unfit_for_2d.';
comment on column approaches.unfit_for_2d is 'True if the encounter is too slow or too long for the 2D probability.';
comment on column approaches.radial_km is 'How far the secondary passes above the primary.';
comment on column approaches.along_track_km is 'How far the secondary passes ahead of the primary.';
comment on column approaches.cross_track_km is 'How far the secondary passes along the orbit normal of the primary.';
comment on column approaches.altitude_km is 'Height of the primary above the equatorial radius, as for perigee_km.';
comment on column approaches.approach_angle_deg is 'Angle between the two velocities; 180 is head-on.';
comment on column approaches.primary_element_set_id is 'Element set used for the primary.';
comment on column approaches.secondary_element_set_id is 'Element set used for the secondary.';
comment on column approaches.primary_age_days is 'Time from the epoch of the primary to closest approach.';
comment on column approaches.secondary_age_days is 'Time from the epoch of the secondary to closest approach.';
comment on column approaches.primary_sigma_radial_km is 'One sigma of the radial position of the primary.';
comment on column approaches.primary_sigma_along_km is 'One sigma of the along-track position of the primary.';
comment on column approaches.primary_sigma_cross_km is 'One sigma of the cross-track position of the primary.';
comment on column approaches.secondary_sigma_radial_km is 'One sigma of the radial position of the secondary.';
comment on column approaches.secondary_sigma_along_km is 'One sigma of the along-track position of the secondary.';
comment on column approaches.secondary_sigma_cross_km is 'One sigma of the cross-track position of the secondary.';
comment on column approaches.hard_body_radius_km is 'Sum of the radii assumed for the two objects.';
comment on column approaches.miss_major_km is 'Miss along the long axis of the error ellipse in the encounter plane.';
comment on column approaches.miss_minor_km is 'Miss along the short axis of that ellipse.';
comment on column approaches.sigma_major_km is 'One sigma of the combined error along the long axis.';
comment on column approaches.sigma_minor_km is 'One sigma of the combined error along the short axis.';
comment on column approaches.simulated is 'True if either element set is simulated.';
