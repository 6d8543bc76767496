create table session_results (
    run_id integer not null,
    session_id integer not null,
    status varchar not null,
    norad_id integer,
    element_set_id bigint,
    probability double not null,
    new_probability double not null,
    note varchar,
    ra_deg double not null,
    dec_deg double not null,
    noise_arcsec double not null,
    outlier_count integer not null,
    catalogue_objects integer not null,
    after_inclination integer not null,
    after_kepler integer not null,
    after_sgp4 integer not null,
    after_residuals integer not null,
    after_assignment integer not null,
    inputs_digest varchar not null
);
comment on table session_results is 'One row per session and run of associate: the verdict, and the survivors of each stage.';
comment on column session_results.run_id is 'The run of associate.';
comment on column session_results.session_id is 'Number of the session.';
comment on column session_results.status is
'matched; ambiguous (see association_candidates); or unmatched (probably no object of the catalogue).';
comment on column session_results.norad_id is 'Catalogue number of the object; null unless matched.';
comment on column session_results.element_set_id is 'The element set that the match rests on.';
comment on column session_results.probability is
'Probability that the likeliest catalogued object is the one observed, whatever the status; 0 without a candidate.';
comment on column session_results.new_probability is 'Probability that no element set describes the object observed.';
comment on column session_results.note is 'What limited the result, such as a single observation or no catalogue of that time.';
comment on column session_results.ra_deg is 'Right ascension of the middle observation, GCRS.';
comment on column session_results.dec_deg is 'Declination of the middle observation, GCRS.';
comment on column session_results.noise_arcsec is 'Error of one observation on each axis, from its stated error and the scatter.';
comment on column session_results.outlier_count is 'Observations left out for lying far from the track of the others.';
comment on column session_results.catalogue_objects is 'Objects with a usable element set at the time of the session.';
comment on column session_results.after_inclination is 'Objects left by stage 1, the inclination.';
comment on column session_results.after_kepler is 'Objects left by stage 2, Kepler propagation.';
comment on column session_results.after_sgp4 is 'Objects left by stage 3, SGP4 with both covariances.';
comment on column session_results.after_residuals is 'Objects left by stage 4, the residuals of every observation.';
comment on column session_results.after_assignment is
'Objects that stage 5, the assignment, leaves with a probability of 1% or more.';
comment on column session_results.inputs_digest is
'Hash of the observations, element sets and settings of the night. A later run skips a night whose hash is unchanged.';

create table session_candidates (
    run_id integer not null,
    session_id integer not null,
    rank integer not null,
    norad_id integer not null,
    element_set_id bigint not null,
    probability double not null,
    log10_likelihood_ratio double not null,
    behaviour varchar not null,
    element_age_days double not null,
    predicted_ra_deg double,
    predicted_dec_deg double,
    separation_arcsec double,
    range_km double,
    along_track_km double not null,
    mahalanobis double not null,
    rms_arcsec double not null
);
comment on table session_candidates is 'One row per object that passed stage 4 for a session, in a run of associate.';
comment on column session_candidates.run_id is 'The run of associate.';
comment on column session_candidates.session_id is 'Number of the session.';
comment on column session_candidates.rank is '1 for the likeliest candidate of the session.';
comment on column session_candidates.norad_id is 'Catalogue number of the candidate.';
comment on column session_candidates.element_set_id is 'The element set compared with the session.';
comment on column session_candidates.probability is 'Probability that the session shows this object, given the whole night.';
comment on column session_candidates.log10_likelihood_ratio is
'How much likelier this session alone is for this object than for one outside the catalogue, in powers of ten.';
comment on column session_candidates.behaviour is 'What explains the session best: drifting, thrusting or held in slot.';
comment on column session_candidates.element_age_days is 'Time from the epoch of the element set to the session.';
comment on column session_candidates.predicted_ra_deg is 'Right ascension by SGP4 at the middle observation, GCRS.';
comment on column session_candidates.predicted_dec_deg is 'Declination by SGP4 at the middle observation, GCRS.';
comment on column session_candidates.separation_arcsec is 'Angle from that prediction to the middle observation.';
comment on column session_candidates.range_km is 'Distance from the observer, by SGP4.';
comment on column session_candidates.along_track_km is 'How far the object is ahead of where its behaviour would put it.';
comment on column session_candidates.mahalanobis is
'Distance of angles and rates from the prediction, under the summed covariances of session and catalogue. About 2 is usual.';
comment on column session_candidates.rms_arcsec is 'RMS residual on each axis once the error of the element set is fitted.';

create table session_residuals (
    run_id integer not null,
    session_id integer not null,
    observation_id bigint not null,
    norad_id integer not null,
    along_arcsec double,
    across_arcsec double,
    fitted_along_arcsec double,
    fitted_across_arcsec double,
    outlier boolean not null
);
comment on table session_residuals is
'One row per observation and run of associate, against the likeliest candidate of its session.';
comment on column session_residuals.run_id is 'The run of associate.';
comment on column session_residuals.session_id is 'Number of the session.';
comment on column session_residuals.observation_id is 'Number of the observation.';
comment on column session_residuals.norad_id is 'Catalogue number of the candidate.';
comment on column session_residuals.along_arcsec is 'Observed minus SGP4, along the motion on the sky.';
comment on column session_residuals.across_arcsec is 'Observed minus SGP4, across that motion.';
comment on column session_residuals.fitted_along_arcsec is
'The same along the motion, once the error of the element set is fitted.';
comment on column session_residuals.fitted_across_arcsec is 'The same across the motion, once that error is fitted.';
comment on column session_residuals.outlier is 'True if the observation was left out.';

create table session_states (
    run_id integer not null,
    session_id integer not null,
    method varchar not null,
    epoch_utc timestamp not null,
    x_km double not null,
    y_km double not null,
    z_km double not null,
    vx_km_s double not null,
    vy_km_s double not null,
    vz_km_s double not null,
    covariance double[] not null,
    semi_major_axis_km double,
    eccentricity double,
    inclination_deg double,
    raan_deg double
);
comment on table session_states is 'One row per session that shows motion, and run of associate: its initial orbit.';
comment on column session_states.run_id is 'The run of associate.';
comment on column session_states.session_id is 'Number of the session.';
comment on column session_states.method is
'circular (assumed, since a short arc gives no range) or least squares (where the track bends away from a circular orbit).';
comment on column session_states.epoch_utc is 'Time of the state.';
comment on column session_states.x_km is 'Position, GCRS x.';
comment on column session_states.y_km is 'Position, GCRS y.';
comment on column session_states.z_km is 'Position, GCRS z.';
comment on column session_states.vx_km_s is 'Velocity, GCRS x.';
comment on column session_states.vy_km_s is 'Velocity, GCRS y.';
comment on column session_states.vz_km_s is 'Velocity, GCRS z.';
comment on column session_states.covariance is 'The 6 x 6 covariance of the state, row by row, in km and km/s.';
comment on column session_states.semi_major_axis_km is 'Osculating semi-major axis.';
comment on column session_states.eccentricity is 'Osculating eccentricity.';
comment on column session_states.inclination_deg is 'Inclination to the GCRS equator.';
comment on column session_states.raan_deg is 'Right ascension of the ascending node, GCRS.';

create table session_links (
    run_id integer not null,
    session_id integer not null,
    new_object_id integer
);
comment on table session_links is 'One row per unmatched session and run of associate that tried to link it to others.';
comment on column session_links.run_id is 'The run of associate.';
comment on column session_links.session_id is 'Number of the session.';
comment on column session_links.new_object_id is
'Shared by unmatched sessions that one orbit fits: the session_id of the earliest of them.';

create table linked_orbits (
    run_id integer not null,
    new_object_id integer not null,
    semi_major_axis_km double,
    eccentricity double,
    inclination_deg double,
    raan_deg double,
    reduced_chi_square double not null
);
comment on table linked_orbits is 'One row per group of unmatched sessions that one orbit fits, in a run of associate.';
comment on column linked_orbits.run_id is 'The run of associate.';
comment on column linked_orbits.new_object_id is 'The session_id of the earliest session of the group.';
comment on column linked_orbits.semi_major_axis_km is 'Semi-major axis of the orbit through the sessions.';
comment on column linked_orbits.eccentricity is 'Its eccentricity.';
comment on column linked_orbits.inclination_deg is 'Its inclination to the GCRS equator.';
comment on column linked_orbits.raan_deg is 'Its ascending node at the earliest session, GCRS.';
comment on column linked_orbits.reduced_chi_square is
'Weighted squared residuals per degree of freedom; about 1 or less is good.';
