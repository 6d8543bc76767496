create table error_models (
    run_id integer not null,
    history_start_utc timestamp not null,
    history_end_utc timestamp not null
);
comment on table error_models is 'One row per learned error model. A job uses the latest whose history ends by its start.';
comment on column error_models.run_id is 'The run that learned the model.';
comment on column error_models.history_start_utc is 'Epoch of the oldest element set compared.';
comment on column error_models.history_end_utc is 'When the last of the element sets compared became known.';

create table error_growth (
    run_id integer not null,
    population varchar not null,
    behaviour varchar not null,
    axis varchar not null,
    scatter_km double not null,
    linear_km_day double not null,
    quadratic_km_day2 double not null,
    drag_share double not null,
    tail_dof double not null,
    objects integer not null,
    comparisons integer not null,
    learned boolean not null
);
comment on table error_growth is
'One row per error model, population, behaviour and axis. Sigma is the root sum of squares of the terms.';
comment on column error_growth.run_id is 'The run that learned the model.';
comment on column error_growth.population is 'low LEO (perigee under 600 km), high LEO, MEO, GEO, inclined GEO or eccentric.';
comment on column error_growth.behaviour is 'drifting or station-kept.';
comment on column error_growth.axis is 'radial, along or cross.';
comment on column error_growth.scatter_km is 'Disagreement between element sets of one epoch.';
comment on column error_growth.linear_km_day is 'Error that grows with age.';
comment on column error_growth.quadratic_km_day2 is 'Error that grows with the square of age.';
comment on column error_growth.drag_share is 'Error as a share of the distance by which B* moves the object.';
comment on column error_growth.tail_dof is 'Degrees of freedom of Student''s t: 1 is very heavy, 30 nearly Gaussian.';
comment on column error_growth.objects is 'Objects that had element sets to compare.';
comment on column error_growth.comparisons is 'Pairs of an older and a newer element set.';
comment on column error_growth.learned is 'False where history was too thin, and the terms are the defaults.';

create table object_errors (
    run_id integer not null,
    norad_id integer not null,
    kept_probability double not null,
    radial_factor double not null,
    along_factor double not null,
    cross_factor double not null,
    comparisons integer not null
);
comment on table object_errors is 'One row per error model and object with history: how it differs from its like.';
comment on column object_errors.run_id is 'The run that learned the model.';
comment on column object_errors.norad_id is 'Catalogue number of the object.';
comment on column object_errors.kept_probability is 'Chance that the object thrusts; over 0.5 it counts as station-kept.';
comment on column object_errors.radial_factor is 'Multiplies the radial growth of its population and behaviour.';
comment on column object_errors.along_factor is 'Multiplies the along-track growth of its population and behaviour.';
comment on column object_errors.cross_factor is 'Multiplies the cross-track growth of its population and behaviour.';
comment on column object_errors.comparisons is 'Pairs of an older and a newer element set of this object.';

create table detected_manoeuvres (
    run_id integer not null,
    norad_id integer not null,
    earliest_utc timestamp not null,
    latest_utc timestamp not null,
    kind varchar not null,
    axis_change_km double not null,
    plane_change_deg double not null,
    delta_v_m_s double not null,
    significance double not null,
    before_element_set_id bigint not null,
    after_element_set_id bigint not null
);
comment on table detected_manoeuvres is 'One row per manoeuvre that each run of learn found.';
comment on column detected_manoeuvres.run_id is 'The run that found it.';
comment on column detected_manoeuvres.norad_id is 'Catalogue number of the object.';
comment on column detected_manoeuvres.earliest_utc is
'Epoch of the last element set without the change. Sets lag, so the burn may be some hours earlier.';
comment on column detected_manoeuvres.latest_utc is 'Epoch of the first element set that shows the change.';
comment on column detected_manoeuvres.kind is 'raise, lower, plane change, or combined (of height and plane).';
comment on column detected_manoeuvres.axis_change_km is
'Change of the mean semi-major axis, less its natural change; 0 if within the noise.';
comment on column detected_manoeuvres.plane_change_deg is
'Angle between the orbit plane and its prediction; 0 if within the noise.';
comment on column detected_manoeuvres.delta_v_m_s is 'The least impulse that makes these changes in a circular orbit.';
comment on column detected_manoeuvres.significance is 'The change over its threshold; most false alarms are under 2.';
comment on column detected_manoeuvres.before_element_set_id is 'The last element set without the change.';
comment on column detected_manoeuvres.after_element_set_id is 'The first element set with it.';

create table cdms (
    cdm_id integer not null,
    run_id integer not null,
    file_id integer,
    message_id varchar not null,
    originator varchar not null,
    created_utc timestamp not null,
    stated_tca_utc timestamp not null,
    stated_miss_km double,
    stated_pc double,
    stated_pc_method varchar,
    tca_utc timestamp not null,
    miss_km double not null,
    relative_speed_km_s double not null,
    radial_km double not null,
    along_track_km double not null,
    cross_track_km double not null,
    hard_body_radius_km double not null,
    hard_body_source varchar not null,
    pc double,
    max_pc double,
    curved_pc double,
    unfit_for_2d boolean,
    covariance_repaired boolean not null,
    miss_major_km double,
    miss_minor_km double,
    sigma_major_km double,
    sigma_minor_km double,
    notice varchar,
    simulated boolean not null,
    fingerprint varchar not null
);
comment on table cdms is 'One row per conjunction data message loaded, with our own assessment of it.';
comment on column cdms.cdm_id is 'Number of the message in this warehouse.';
comment on column cdms.run_id is 'The run that loaded it.';
comment on column cdms.file_id is 'The file that it came from.';
comment on column cdms.message_id is 'The originator''s own identifier.';
comment on column cdms.originator is 'Who made the message.';
comment on column cdms.created_utc is 'When the message was made.';
comment on column cdms.stated_tca_utc is 'Time of closest approach in the message, at which its states hold.';
comment on column cdms.stated_miss_km is 'Miss distance in the message.';
comment on column cdms.stated_pc is 'Probability of collision in the message.';
comment on column cdms.stated_pc_method is 'How the originator computed that probability.';
comment on column cdms.tca_utc is 'Exact time of closest approach of the two states.';
comment on column cdms.miss_km is 'Range at that time.';
comment on column cdms.relative_speed_km_s is 'Relative speed at closest approach.';
comment on column cdms.radial_km is 'How far the secondary passes above the primary.';
comment on column cdms.along_track_km is 'How far the secondary passes ahead of the primary.';
comment on column cdms.cross_track_km is 'How far the secondary passes along the orbit normal of the primary.';
comment on column cdms.hard_body_radius_km is 'Sum of the radii of the two objects.';
comment on column cdms.hard_body_source is 'stated, exclusion volumes, areas, or object types (our defaults).';
comment on column cdms.pc is
'Recomputed 2D probability of collision; null without covariances. Do not rely on it if unfit_for_2d.';
comment on column cdms.max_pc is 'The greatest 2D probability for any scale of the covariance.';
comment on column cdms.curved_pc is
'Probability with the uncertainty bent along the orbits; null without velocity covariances or a solution.';
comment on column cdms.unfit_for_2d is
'True if the encounter is too long for the 2D method, or curved_pc differs from pc by over 10%.';
comment on column cdms.covariance_repaired is
'True if a covariance had a negative variance in some direction, which was set to zero.';
comment on column cdms.miss_major_km is 'Miss along the long axis of the error ellipse in the encounter plane.';
comment on column cdms.miss_minor_km is 'Miss along the short axis of that ellipse.';
comment on column cdms.sigma_major_km is 'One sigma of the combined error along the long axis.';
comment on column cdms.sigma_minor_km is 'One sigma of the combined error along the short axis.';
comment on column cdms.notice is 'What a reader should know before using this row.';
comment on column cdms.simulated is 'True if the message says that it holds simulated data.';
comment on column cdms.fingerprint is 'Hash of the message''s content, by which a repeat is known.';

create table cdm_objects (
    cdm_id integer not null,
    run_id integer not null,
    role varchar not null,
    designator varchar not null,
    catalogue_name varchar not null,
    norad_id integer,
    name varchar,
    cospar_id varchar,
    object_type varchar,
    manoeuvrable varchar not null,
    state_gcrs double[] not null,
    covariance_rtn double[] not null
);
comment on table cdm_objects is 'One row per object of each conjunction data message.';
comment on column cdm_objects.cdm_id is 'The message.';
comment on column cdm_objects.run_id is 'The run that loaded it.';
comment on column cdm_objects.role is 'primary (OBJECT1) or secondary (OBJECT2).';
comment on column cdm_objects.designator is 'The object''s identifier in the message.';
comment on column cdm_objects.catalogue_name is 'The catalogue that the designator belongs to.';
comment on column cdm_objects.norad_id is 'Catalogue number, if the designator is one.';
comment on column cdm_objects.name is 'Name in the message.';
comment on column cdm_objects.cospar_id is 'International designator in the message.';
comment on column cdm_objects.object_type is 'Type in the message, in lower case.';
comment on column cdm_objects.manoeuvrable is 'YES, NO or N/A, as in the message.';
comment on column cdm_objects.state_gcrs is 'Position in km and velocity in km/s at stated_tca_utc, turned into GCRS.';
comment on column cdm_objects.covariance_rtn is
'The 6 x 6 covariance by rows, on the object''s RTN axes in km and s, unrepaired; zero if not given.';
