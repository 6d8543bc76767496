create sequence solution_ids;

create table solutions (
    solution_id integer not null,
    run_id integer not null,
    method varchar not null,
    norad_id integer not null,
    catalogued boolean not null,
    label varchar,
    epoch_utc timestamp not null,
    x_km double not null,
    y_km double not null,
    z_km double not null,
    vx_km_s double not null,
    vy_km_s double not null,
    vz_km_s double not null,
    semi_major_axis_km double not null,
    eccentricity double not null,
    inclination_deg double not null,
    raan_deg double not null,
    arg_perigee_deg double not null,
    mean_anomaly_deg double,
    covariance double[],
    sigma_radial_km double,
    sigma_along_km double,
    sigma_cross_km double,
    gravity_degree integer not null,
    drag_m2_kg double not null,
    radiation_m2_kg double not null,
    first_utc timestamp,
    last_utc timestamp,
    measurements integer,
    rejected integer,
    rms double,
    rms_unit varchar,
    normalised_rms double,
    converged boolean not null,
    poorly_determined boolean not null,
    notice varchar,
    source_element_set_id bigint,
    element_set_id bigint,
    element_set_rms_km double,
    element_set_max_km double
);
comment on table solutions is 'One row per fitted orbit, by any method. The view orbit_solutions adds names.';
comment on column solutions.solution_id is 'Number of the solution, never used twice; --solution takes it.';
comment on column solutions.run_id is 'The run that made the fit.';
comment on column solutions.method is 'angles, images, flyby-network or flyby-refined.';
comment on column solutions.norad_id is 'Catalogue number; an uncatalogued object gets one from 330000 to 339999.';
comment on column solutions.catalogued is 'False if Nearpass gave the object its number.';
comment on column solutions.label is 'What the input calls the object, such as a flyby or a candidate new object.';
comment on column solutions.epoch_utc is 'Time of the state.';
comment on column solutions.x_km is 'Position along the GCRS x axis.';
comment on column solutions.y_km is 'Position along the GCRS y axis.';
comment on column solutions.z_km is 'Position along the GCRS z axis.';
comment on column solutions.vx_km_s is 'Velocity along the GCRS x axis.';
comment on column solutions.vy_km_s is 'Velocity along the GCRS y axis.';
comment on column solutions.vz_km_s is 'Velocity along the GCRS z axis.';
comment on column solutions.semi_major_axis_km is 'Osculating semi-major axis.';
comment on column solutions.eccentricity is 'Osculating eccentricity.';
comment on column solutions.inclination_deg is 'Osculating inclination to the GCRS equator.';
comment on column solutions.raan_deg is 'Osculating right ascension of the ascending node, in GCRS.';
comment on column solutions.arg_perigee_deg is 'Osculating argument of perigee.';
comment on column solutions.mean_anomaly_deg is 'Osculating mean anomaly.';
comment on column solutions.covariance is 'Covariance of the GCRS state in km and km/s: 6 by 6, row by row.';
comment on column solutions.sigma_radial_km is 'One sigma of the position at epoch, radial.';
comment on column solutions.sigma_along_km is 'One sigma of the position at epoch, along track.';
comment on column solutions.sigma_cross_km is 'One sigma of the position at epoch, across track.';
comment on column solutions.gravity_degree is 'Degree and order of the gravity field; 0 is two-body motion.';
comment on column solutions.drag_m2_kg is 'Drag coefficient times area over mass, fitted or assumed.';
comment on column solutions.radiation_m2_kg is 'Reflection coefficient times area over mass, fitted or assumed.';
comment on column solutions.first_utc is 'Time of the first measurement.';
comment on column solutions.last_utc is 'Time of the last measurement.';
comment on column solutions.measurements is 'Number of measurement times, the rejected included.';
comment on column solutions.rejected is 'Number of measurement times left out as outliers.';
comment on column solutions.rms is 'Root mean square of the residuals used, in rms_unit; heights are left out.';
comment on column solutions.rms_unit is 'Unit of rms: arcsec for angles, m for images.';
comment on column solutions.normalised_rms is 'Root mean square of residual over sigma; about 1 if both are right.';
comment on column solutions.converged is 'False if the optimiser stopped short of a minimum.';
comment on column solutions.poorly_determined is 'True if the measurements leave part of the orbit open; see notice.';
comment on column solutions.notice is 'What to know before trusting this solution.';
comment on column solutions.source_element_set_id is 'The element set that gave the first guess, or the orbit of the observer.';
comment on column solutions.element_set_id is 'The SGP4 element set fitted to this orbit; null if none fits.';
comment on column solutions.element_set_rms_km is 'RMS distance of that element set from this orbit, over three days from epoch.';
comment on column solutions.element_set_max_km is 'Greatest distance of that element set from this orbit, over those days.';

create table residuals (
    run_id integer not null,
    solution_id integer not null,
    time_utc timestamp not null,
    session_id bigint,
    component varchar not null,
    residual double not null,
    sigma double not null,
    unit varchar not null,
    used boolean not null
);
comment on table residuals is 'One row per component of each measurement in an orbit solution.';
comment on column residuals.run_id is 'The run that made the fit.';
comment on column residuals.solution_id is 'The orbit solution.';
comment on column residuals.time_utc is 'Time of the measurement.';
comment on column residuals.session_id is 'The optical session, for angles.';
comment on column residuals.component is 'ra (times cos dec) or dec for angles; east, north or height for images.';
comment on column residuals.residual is 'Observed less computed, in unit.';
comment on column residuals.sigma is 'Standard deviation given to the measurement, in unit.';
comment on column residuals.unit is 'Unit of residual and sigma, such as arcsec or m.';
comment on column residuals.used is 'False for a rejected outlier.';

create table iterations (
    run_id integer not null,
    solution_id integer not null,
    step integer not null,
    optimiser varchar not null,
    evaluations integer not null,
    cost double not null
);
comment on table iterations is 'One row per recorded step of the optimisers that found an orbit solution.';
comment on column iterations.run_id is 'The run that made the fit.';
comment on column iterations.solution_id is 'The orbit solution.';
comment on column iterations.step is 'Order of the step, from 0.';
comment on column iterations.optimiser is 'nelder-mead or gauss-newton.';
comment on column iterations.evaluations is 'Orbits propagated so far.';
comment on column iterations.cost is 'Sum of squared residuals over sigma, with the prior.';

create table convergence_trials (
    run_id integer not null,
    norad_id integer not null,
    element_set_id bigint not null,
    optimiser varchar not null,
    variant varchar not null,
    offset_s double not null,
    converged boolean not null,
    error_km double,
    evaluations integer not null
);
comment on table convergence_trials is
'One row per attempt of an optimiser to recover a known orbit from a mistimed first guess.';
comment on column convergence_trials.run_id is 'The run of the study.';
comment on column convergence_trials.norad_id is 'The satellite whose orbit is the truth.';
comment on column convergence_trials.element_set_id is 'The element set that gave that orbit.';
comment on column convergence_trials.optimiser is 'nelder-mead or gauss-newton.';
comment on column convergence_trials.variant is
'The starting simplex (injection, timing), or the variables of Gauss-Newton (cartesian, elements).';
comment on column convergence_trials.offset_s is 'How far ahead along the orbit the first guess is.';
comment on column convergence_trials.converged is 'True if the known orbit was recovered.';
comment on column convergence_trials.error_km is
'Distance of the result from the known position; null if the attempt broke down.';
comment on column convergence_trials.evaluations is 'Orbits propagated.';
