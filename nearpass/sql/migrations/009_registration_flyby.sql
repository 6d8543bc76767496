create table registrations (
    run_id integer not null,
    image varchar not null,
    reference varchar not null,
    time_utc timestamp,
    latitude_deg double not null,
    longitude_deg double not null,
    sigma_m double not null,
    height_km double,
    sigma_height_m double,
    shift_east_m double not null,
    shift_north_m double not null,
    shift_column_px double not null,
    shift_row_px double not null,
    scale double not null,
    rotation_deg double not null,
    quality double not null,
    peak_strength double not null,
    ambiguity double not null,
    simulated boolean not null
);
comment on table registrations is 'One row per image that was located on a map.';
comment on column registrations.run_id is 'The run that registered the image.';
comment on column registrations.image is 'File of the image.';
comment on column registrations.reference is 'File of the map.';
comment on column registrations.time_utc is 'When the image was taken, if known.';
comment on column registrations.latitude_deg is 'WGS-84 latitude of the centre of the image.';
comment on column registrations.longitude_deg is 'WGS-84 longitude of the centre of the image, east positive.';
comment on column registrations.sigma_m is 'Standard error of that point on each axis, with that stated for map and pointing.';
comment on column registrations.height_km is 'Height of the camera: the assumed height times the scale.';
comment on column registrations.sigma_height_m is 'Standard error of that height.';
comment on column registrations.shift_east_m is 'How far east the centre lies of where the image claimed.';
comment on column registrations.shift_north_m is 'How far north the centre lies of where the image claimed.';
comment on column registrations.shift_column_px is 'The same shift in the image''s pixels, to the right.';
comment on column registrations.shift_row_px is 'The same shift in the image''s pixels, downwards.';
comment on column registrations.scale is 'True size of a pixel on the ground over its claimed size.';
comment on column registrations.rotation_deg is 'Turn, clockwise as the image is displayed, that lays it on the map.';
comment on column registrations.quality is 'Correlation of the aligned edges: 1 for a copy, about 0.3 between seasons.';
comment on column registrations.peak_strength is 'Height of the correlation peak, in standard deviations of chance.';
comment on column registrations.ambiguity is 'Height of the next peak as a fraction of the best.';
comment on column registrations.simulated is 'True if the image is simulated.';

create sequence network_ids;

create table flyby_networks (
    run_id integer not null,
    network_id integer not null,
    spacecraft_radius_km double not null,
    layers integer not null,
    neurons integer not null,
    seed integer not null,
    training_samples integer not null,
    iterations integer not null,
    parameter_count integer not null,
    rms_error_km double not null,
    radius_error_km double not null,
    plane_angle_error_deg double not null,
    paper_error_km double not null,
    weights double[][][] not null,
    biases double[][] not null
);
comment on table flyby_networks is 'One row per trained network that turns a flyby''s sightings into an orbit.';
comment on column flyby_networks.run_id is 'The run that trained the network.';
comment on column flyby_networks.network_id is 'Number of the network, never used twice.';
comment on column flyby_networks.spacecraft_radius_km is 'Radius of the spacecraft''s orbit in the training flybys.';
comment on column flyby_networks.layers is 'Number of hidden layers.';
comment on column flyby_networks.neurons is 'Neurons in each hidden layer.';
comment on column flyby_networks.seed is 'Seed of the starting weights.';
comment on column flyby_networks.training_samples is 'Number of simulated flybys it was trained on.';
comment on column flyby_networks.iterations is 'Limit on the steps of L-BFGS.';
comment on column flyby_networks.parameter_count is 'Number of weights and biases.';
comment on column flyby_networks.rms_error_km is 'RMS position error at t3 on the test set, which training never sees.';
comment on column flyby_networks.radius_error_km is 'RMS error of the object''s radius on the test set.';
comment on column flyby_networks.plane_angle_error_deg is 'RMS error of the angle between the planes on the test set.';
comment on column flyby_networks.paper_error_km is 'Published error of this shape, on ranges and by a measure not stated.';
comment on column flyby_networks.weights is 'A matrix for each layer, inputs by outputs. Hidden layers apply tanh.';
comment on column flyby_networks.biases is 'A vector for each layer.';

create table flybys (
    run_id integer not null,
    solution_id integer not null,
    flyby_id varchar not null,
    network_id integer,
    spacecraft_id integer,
    spacecraft_radius_km double not null,
    t1_utc timestamp not null,
    t2_utc timestamp not null,
    t3_utc timestamp not null,
    zenith1_deg double not null,
    zenith3_deg double not null,
    side integer not null,
    height_above_km double not null,
    plane_angle_deg double not null,
    node_passage_utc timestamp not null,
    in_trained_range boolean not null,
    distance_from_exact_km double not null,
    track_rms_arcsec double
);
comment on table flybys is 'One row per flyby and method: the network''s answer, and the exact refinement.';
comment on column flybys.run_id is 'The run that solved the flyby.';
comment on column flybys.solution_id is 'The orbit in orbit_solutions.';
comment on column flybys.flyby_id is 'The file''s name for the flyby.';
comment on column flybys.network_id is 'The network that gave this answer; null for the refinement.';
comment on column flybys.spacecraft_id is 'Catalogue number of the observing spacecraft, if it was given by number.';
comment on column flybys.spacecraft_radius_km is 'Radius of the spacecraft''s orbit at t1.';
comment on column flybys.t1_utc is 'When the object was abeam: in the plane normal to the spacecraft''s velocity.';
comment on column flybys.t2_utc is 'When the spacecraft was on the line where the two orbit planes meet.';
comment on column flybys.t3_utc is 'When the object crossed the spacecraft''s orbit plane.';
comment on column flybys.zenith1_deg is 'Zenith angle of the object at t1.';
comment on column flybys.zenith3_deg is 'Zenith angle of the object at t3.';
comment on column flybys.side is '1 if the object was on the side of the spacecraft''s orbit normal at t1, else -1.';
comment on column flybys.height_above_km is 'Radius of the object''s orbit less that of the spacecraft''s.';
comment on column flybys.plane_angle_deg is 'Angle between the two orbit planes.';
comment on column flybys.node_passage_utc is 'When the object last passed its ascending node before t3.';
comment on column flybys.in_trained_range is 'False if the flyby lies outside the ranges that networks are trained on.';
comment on column flybys.distance_from_exact_km is 'Distance at t3 from the exact refinement; zero for that row.';
comment on column flybys.track_rms_arcsec is 'RMS angle between the line-of-sight track, if one was given, and this orbit.';
