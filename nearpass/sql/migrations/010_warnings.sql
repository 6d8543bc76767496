create table warning_updates (
    run_id integer not null,
    track_id varchar not null,
    spacecraft_id integer not null,
    object_id integer,
    track_start_utc timestamp not null,
    sample_utc timestamp not null,
    samples integer not null,
    used_samples integer,
    is_last boolean not null,
    spacecraft_state varchar not null,
    reason varchar not null,
    severity varchar not null,
    tca_utc timestamp,
    time_to_go_s double,
    tca_sigma_s double,
    range_km double not null,
    miss_km double,
    relative_speed_km_s double,
    radial_km double,
    along_track_km double,
    cross_track_km double,
    pc double,
    max_pc double,
    unfit_for_2d boolean,
    clearance_sigmas double,
    hard_body_radius_km double,
    miss_major_km double,
    miss_minor_km double,
    sigma_major_km double,
    sigma_minor_km double,
    normalised_rms double,
    intensity_w_sr double,
    greatest_range_km double,
    area_m2 double,
    length_m double,
    mass_kg double,
    energy_j_g double,
    chain_method varchar,
    chain_semi_major_axis_km double,
    chain_eccentricity double,
    chain_inclination_deg double,
    chain_raan_deg double,
    chain_arg_perigee_deg double,
    chain_coplanar boolean,
    chain_point_gcrs_km double[],
    chain_orbit_gap_km double,
    chain_distance_to_go_km double,
    chain_object_time_s double,
    chain_spacecraft_time_s double,
    chain_miss_km double,
    spacecraft_state_gcrs double[],
    object_state_gcrs double[],
    covariance_gcrs double[],
    spacecraft_element_set_id bigint,
    object_element_set_id bigint
);
comment on table warning_updates is 'One row per update of the warning from an onboard track, as its samples arrived.';
comment on column warning_updates.run_id is 'The run that made the update.';
comment on column warning_updates.track_id is 'The track''s name in its file.';
comment on column warning_updates.spacecraft_id is 'Catalogue number of the spacecraft that carries the sensor.';
comment on column warning_updates.object_id is 'The catalogued object that fits the track; null if none does, or several do.';
comment on column warning_updates.track_start_utc is 'Time of the track''s first sample.';
comment on column warning_updates.sample_utc is 'Time of the last sample that this update used.';
comment on column warning_updates.samples is 'Samples in the window that was fitted.';
comment on column warning_updates.used_samples is 'Samples that the fit kept.';
comment on column warning_updates.is_last is 'True for the last update of the track in its run.';
comment on column warning_updates.spacecraft_state is
'nominal, pre-hazardous, hazardous, or undecided if the track cannot yet rule a collision out.';
comment on column warning_updates.reason is 'Why the spacecraft is in that state, as a sentence.';
comment on column warning_updates.severity is
'What an impact would be: catastrophic, non-catastrophic, or unknown without any size.';
comment on column warning_updates.tca_utc is
'Time of closest approach by the fit; the horizon if the range is still falling there.';
comment on column warning_updates.time_to_go_s is 'From sample_utc to closest approach; negative once it has passed.';
comment on column warning_updates.tca_sigma_s is 'One sigma of the time of closest approach.';
comment on column warning_updates.range_km is 'Range at the last sample, by the fit if there is one.';
comment on column warning_updates.miss_km is 'Range at closest approach.';
comment on column warning_updates.relative_speed_km_s is 'Relative speed at closest approach.';
comment on column warning_updates.radial_km is 'How far the object passes above the spacecraft.';
comment on column warning_updates.along_track_km is 'How far the object passes ahead of the spacecraft.';
comment on column warning_updates.cross_track_km is 'How far the object passes along the orbit normal of the spacecraft.';
comment on column warning_updates.pc is
'2D probability of collision; 0 once closest approach has passed. It is small on a short track, safe or not.';
comment on column warning_updates.max_pc is 'The greatest probability for any scale of the covariance.';
comment on column warning_updates.unfit_for_2d is
'True if the encounter is too slow for the 2D probability; clearance_sigmas holds regardless.';
comment on column warning_updates.clearance_sigmas is
'At least how many sigmas the path stays clear of the spacecraft, up to the horizon.';
comment on column warning_updates.hard_body_radius_km is 'Sum of the radii of the spacecraft and the object.';
comment on column warning_updates.miss_major_km is 'Miss along the long axis of the error ellipse in the encounter plane.';
comment on column warning_updates.miss_minor_km is 'Miss along the short axis of that ellipse.';
comment on column warning_updates.sigma_major_km is 'One sigma of the combined error along the long axis.';
comment on column warning_updates.sigma_minor_km is 'One sigma of the combined error along the short axis.';
comment on column warning_updates.normalised_rms is
'Residuals of the kept samples over their sigmas; about 1 if the sigmas are right.';
comment on column warning_updates.intensity_w_sr is 'Mean radiant intensity of the object in the sensor''s band.';
comment on column warning_updates.greatest_range_km is 'Range at which the sensor would just detect the object.';
comment on column warning_updates.area_m2 is 'Projected area from the received power.';
comment on column warning_updates.length_m is 'Mean of the measured diameters, else the length that goes with the area.';
comment on column warning_updates.mass_kg is 'Mass as given, else from the length by NASA''s breakup model.';
comment on column warning_updates.energy_j_g is 'Kinetic energy of the impact for each gram of the spacecraft.';
comment on column warning_updates.chain_method is 'How the direct chain found its two-body orbit: gibbs or herrick-gibbs.';
comment on column warning_updates.chain_semi_major_axis_km is 'Semi-major axis of that orbit; negative if it is unbound.';
comment on column warning_updates.chain_eccentricity is 'Eccentricity of that orbit.';
comment on column warning_updates.chain_inclination_deg is 'Inclination of that orbit in GCRS.';
comment on column warning_updates.chain_raan_deg is 'Ascending node of that orbit in GCRS.';
comment on column warning_updates.chain_arg_perigee_deg is 'Argument of perigee of that orbit.';
comment on column warning_updates.chain_coplanar is
'True if the planes are within 0.5 degrees, so that the chain used the MOID for its crossing point.';
comment on column warning_updates.chain_point_gcrs_km is
'Where the object crosses the plane of the spacecraft, or its MOID point.';
comment on column warning_updates.chain_orbit_gap_km is 'Distance from that point to the ellipse of the spacecraft.';
comment on column warning_updates.chain_distance_to_go_km is 'Sum of the arcs of both bodies to that point.';
comment on column warning_updates.chain_object_time_s is 'From sample_utc until the object reaches that point.';
comment on column warning_updates.chain_spacecraft_time_s is 'From sample_utc until the spacecraft reaches that point.';
comment on column warning_updates.chain_miss_km is 'Miss distance of the two-body orbits as the object passes that point.';
comment on column warning_updates.spacecraft_state_gcrs is
'Position in km and velocity in km/s of the spacecraft at closest approach.';
comment on column warning_updates.object_state_gcrs is 'Position in km and velocity in km/s of the object at closest approach.';
comment on column warning_updates.covariance_gcrs is
'The 6 x 6 covariance of the relative state at closest approach, by rows, in km and s.';
comment on column warning_updates.spacecraft_element_set_id is
'Element set that gave the orbit of the spacecraft; null for an ephemeris.';
comment on column warning_updates.object_element_set_id is 'Element set by which the object was named.';

create table track_samples (
    run_id integer not null,
    track_id varchar not null,
    time_utc timestamp not null,
    azimuth_deg double not null,
    elevation_deg double not null,
    range_km double not null,
    x_km double,
    y_km double,
    z_km double,
    smoothed_x_km double,
    smoothed_y_km double,
    smoothed_z_km double,
    range_residual_m double,
    used boolean
);
comment on table track_samples is
'One row per sample of an onboard track. What is computed is as of the last update, within its window.';
comment on column track_samples.run_id is 'The run that read the sample.';
comment on column track_samples.track_id is 'The track''s name in its file.';
comment on column track_samples.time_utc is 'Time of the sample.';
comment on column track_samples.azimuth_deg is 'Azimuth in the sensor''s frame.';
comment on column track_samples.elevation_deg is 'Elevation in the sensor''s frame.';
comment on column track_samples.range_km is 'Measured range.';
comment on column track_samples.x_km is 'Measured GCRS position of the object, x.';
comment on column track_samples.y_km is 'Measured GCRS position of the object, y.';
comment on column track_samples.z_km is 'Measured GCRS position of the object, z.';
comment on column track_samples.smoothed_x_km is 'Position after the chain''s turn into one plane and its smoothing, x.';
comment on column track_samples.smoothed_y_km is 'Position after the chain''s turn into one plane and its smoothing, y.';
comment on column track_samples.smoothed_z_km is 'Position after the chain''s turn into one plane and its smoothing, z.';
comment on column track_samples.range_residual_m is 'Measured range minus that of the fit.';
comment on column track_samples.used is 'False if the fit rejected the sample.';
