create sequence trajectory_ids;

create table stored_trajectories (
    trajectory_id bigint not null,
    run_id integer not null,
    file_id integer,
    norad_id integer not null,
    name varchar,
    source varchar not null,
    method varchar not null,
    start_utc timestamp not null,
    end_utc timestamp not null,
    issued_utc timestamp not null,
    is_table boolean not null,
    has_covariance boolean not null,
    growth double[] not null,
    element_set_id bigint not null,
    base_element_set_id bigint,
    simulated boolean not null
);
comment on table stored_trajectories is
'One row per loaded ephemeris of an object, and per prediction.';
comment on column stored_trajectories.trajectory_id is 'Number of the trajectory.';
comment on column stored_trajectories.run_id is 'The run that loaded or predicted it.';
comment on column stored_trajectories.file_id is 'The file that held it; null for a prediction.';
comment on column stored_trajectories.norad_id is 'Catalogue number of the object.';
comment on column stored_trajectories.name is 'The file''s name for the object.';
comment on column stored_trajectories.source is 'ephemeris or prediction.';
comment on column stored_trajectories.method is 'The format of the file, or the method of the prediction.';
comment on column stored_trajectories.start_utc is 'First time covered.';
comment on column stored_trajectories.end_utc is 'Last time covered.';
comment on column stored_trajectories.issued_utc is
'When it became known: the date of the file, else its start; the time that a prediction was made for.';
comment on column stored_trajectories.is_table is 'True for a table of states, false for a predicted element set.';
comment on column stored_trajectories.has_covariance is 'True if it comes with covariances. Otherwise growth gives its error.';
comment on column stored_trajectories.growth is
'For the radial, along and cross axes in turn: sigma in km, its growth in km/day and km/day^2, and the tail dof.';
comment on column stored_trajectories.element_set_id is
'The predicted element set, or one fitted to the table. Results name the trajectory by it.';
comment on column stored_trajectories.base_element_set_id is
'The published set that a prediction replaces. It is used only while that set is the newest.';
comment on column stored_trajectories.simulated is 'True if it is simulated.';

create table trajectory_segments (
    run_id integer not null,
    trajectory_id bigint not null,
    segment integer not null,
    start_utc timestamp not null,
    end_utc timestamp not null,
    max_step_s double not null,
    max_covariance_step_s double
);
comment on table trajectory_segments is
'One row per segment of a tabulated trajectory: a time without gaps or impulsive burns.';
comment on column trajectory_segments.run_id is 'The run that loaded or predicted it.';
comment on column trajectory_segments.trajectory_id is 'Number of the trajectory.';
comment on column trajectory_segments.segment is 'Number of the segment, from 0. Where segments overlap, the later holds.';
comment on column trajectory_segments.start_utc is 'First time at which it holds.';
comment on column trajectory_segments.end_utc is 'Last time at which it holds.';
comment on column trajectory_segments.max_step_s is 'Longest time between two states.';
comment on column trajectory_segments.max_covariance_step_s is 'Longest time without a covariance; null if it has none.';

create table trajectory_states (
    run_id integer not null,
    trajectory_id bigint not null,
    segment integer not null,
    time_utc timestamp not null,
    x_km double not null,
    y_km double not null,
    z_km double not null,
    vx_km_s double not null,
    vy_km_s double not null,
    vz_km_s double not null
);
comment on table trajectory_states is
'One row per node of a tabulated trajectory.';
comment on column trajectory_states.run_id is 'The run that loaded or predicted it.';
comment on column trajectory_states.trajectory_id is 'Number of the trajectory.';
comment on column trajectory_states.segment is 'Number of the segment, from 0. Where segments overlap, the later holds.';
comment on column trajectory_states.time_utc is 'Time of the state.';
comment on column trajectory_states.x_km is 'GCRS position, x.';
comment on column trajectory_states.y_km is 'GCRS position, y.';
comment on column trajectory_states.z_km is 'GCRS position, z.';
comment on column trajectory_states.vx_km_s is 'GCRS velocity, x.';
comment on column trajectory_states.vy_km_s is 'GCRS velocity, y.';
comment on column trajectory_states.vz_km_s is 'GCRS velocity, z.';

create table trajectory_covariances (
    run_id integer not null,
    trajectory_id bigint not null,
    segment integer not null,
    time_utc timestamp not null,
    cr_r double not null,
    ct_r double not null,
    ct_t double not null,
    cn_r double not null,
    cn_t double not null,
    cn_n double not null,
    crdot_r double not null,
    crdot_t double not null,
    crdot_n double not null,
    crdot_rdot double not null,
    ctdot_r double not null,
    ctdot_t double not null,
    ctdot_n double not null,
    ctdot_rdot double not null,
    ctdot_tdot double not null,
    cndot_r double not null,
    cndot_t double not null,
    cndot_n double not null,
    cndot_rdot double not null,
    cndot_tdot double not null,
    cndot_ndot double not null
);
comment on table trajectory_covariances is
'One row per covariance of a tabulated trajectory, on RTN axes as in a CDM, in km and km/s.';
comment on column trajectory_covariances.run_id is 'The run that loaded or predicted it.';
comment on column trajectory_covariances.trajectory_id is 'Number of the trajectory.';
comment on column trajectory_covariances.segment is 'Number of the segment, from 0. Where segments overlap, the later holds.';
comment on column trajectory_covariances.time_utc is 'Time of the covariance.';
comment on column trajectory_covariances.cr_r is 'Variance of radial position.';
comment on column trajectory_covariances.ct_r is 'Covariance of along-track position and radial position.';
comment on column trajectory_covariances.ct_t is 'Variance of along-track position.';
comment on column trajectory_covariances.cn_r is 'Covariance of cross-track position and radial position.';
comment on column trajectory_covariances.cn_t is 'Covariance of cross-track position and along-track position.';
comment on column trajectory_covariances.cn_n is 'Variance of cross-track position.';
comment on column trajectory_covariances.crdot_r is 'Covariance of radial velocity and radial position.';
comment on column trajectory_covariances.crdot_t is 'Covariance of radial velocity and along-track position.';
comment on column trajectory_covariances.crdot_n is 'Covariance of radial velocity and cross-track position.';
comment on column trajectory_covariances.crdot_rdot is 'Variance of radial velocity.';
comment on column trajectory_covariances.ctdot_r is 'Covariance of along-track velocity and radial position.';
comment on column trajectory_covariances.ctdot_t is 'Covariance of along-track velocity and along-track position.';
comment on column trajectory_covariances.ctdot_n is 'Covariance of along-track velocity and cross-track position.';
comment on column trajectory_covariances.ctdot_rdot is 'Covariance of along-track velocity and radial velocity.';
comment on column trajectory_covariances.ctdot_tdot is 'Variance of along-track velocity.';
comment on column trajectory_covariances.cndot_r is 'Covariance of cross-track velocity and radial position.';
comment on column trajectory_covariances.cndot_t is 'Covariance of cross-track velocity and along-track position.';
comment on column trajectory_covariances.cndot_n is 'Covariance of cross-track velocity and cross-track position.';
comment on column trajectory_covariances.cndot_rdot is 'Covariance of cross-track velocity and radial velocity.';
comment on column trajectory_covariances.cndot_tdot is 'Covariance of cross-track velocity and along-track velocity.';
comment on column trajectory_covariances.cndot_ndot is 'Variance of cross-track velocity.';

alter table solutions add column extended_covariance double[];
comment on column solutions.extended_covariance is
'8 x 8, row by row: the GCRS state, then the areas for drag and radiation pressure. Null if those were not fitted.';

-- Every earlier result came from an element set, if only from one fitted to a solution.
alter table approaches add column primary_source varchar default 'elements';
comment on column approaches.primary_source is
'What gave the orbit of the primary: elements, prediction, ephemeris or solution.';
alter table approaches add column secondary_source varchar default 'elements';
comment on column approaches.secondary_source is
'What gave the orbit of the secondary: elements, prediction, ephemeris or solution.';
alter table screened_objects add column source varchar default 'elements';
comment on column screened_objects.source is
'What gave the orbit of the object: elements, prediction, ephemeris or solution.';
alter table plan_spans add column observer_source varchar default 'elements';
comment on column plan_spans.observer_source is
'What gave the orbit of the observer: elements, prediction, ephemeris or solution.';
alter table moid_samples add column observer_source varchar default 'elements';
comment on column moid_samples.observer_source is
'What gave the orbit of the observer: elements, prediction, ephemeris or solution.';
alter table moid_samples add column target_source varchar default 'elements';
comment on column moid_samples.target_source is
'What gave the orbit of the target: elements, prediction, ephemeris or solution.';
alter table moid_fits add column observer_source varchar default 'elements';
comment on column moid_fits.observer_source is
'What gave the orbit of the observer: elements, prediction, ephemeris or solution.';
alter table moid_fits add column target_source varchar default 'elements';
comment on column moid_fits.target_source is
'What gave the orbit of the target: elements, prediction, ephemeris or solution.';
alter table window_predictions add column observer_source varchar default 'elements';
comment on column window_predictions.observer_source is
'What gave the orbit of the observer: elements, prediction, ephemeris or solution.';
alter table window_predictions add column target_source varchar default 'elements';
comment on column window_predictions.target_source is
'What gave the orbit of the target: elements, prediction, ephemeris or solution.';
alter table pass_predictions add column observer_source varchar default 'elements';
comment on column pass_predictions.observer_source is
'What gave the orbit of the observer: elements, prediction, ephemeris or solution.';
alter table pass_predictions add column target_source varchar default 'elements';
comment on column pass_predictions.target_source is
'What gave the orbit of the target: elements, prediction, ephemeris or solution.';
alter table opportunity_predictions add column observer_source varchar default 'elements';
comment on column opportunity_predictions.observer_source is
'What gave the orbit of the observer: elements, prediction, ephemeris or solution.';
alter table opportunity_predictions add column target_source varchar default 'elements';
comment on column opportunity_predictions.target_source is
'What gave the orbit of the target: elements, prediction, ephemeris or solution.';
alter table exposures add column observer_source varchar default 'elements';
comment on column exposures.observer_source is
'What gave the orbit of the observer: elements, prediction, ephemeris or solution.';
alter table exposures add column target_source varchar default 'elements';
comment on column exposures.target_source is
'What gave the orbit of the target: elements, prediction, ephemeris or solution.';
alter table session_candidates add column source varchar default 'elements';
comment on column session_candidates.source is
'What gave the orbit of the object: elements, prediction, ephemeris or solution.';
alter table session_results add column source varchar;
comment on column session_results.source is
'What gave the orbit of the object: elements, prediction, ephemeris or solution.';
alter table warning_updates add column spacecraft_source varchar;
comment on column warning_updates.spacecraft_source is
'What gave the orbit of the spacecraft: elements, prediction, ephemeris or solution.';
alter table warning_updates add column object_source varchar;
comment on column warning_updates.object_source is
'What gave the orbit of the object: elements, prediction, ephemeris or solution.';

update session_results set source = 'elements'
where element_set_id is not null;
-- Not an update, after which later migrations could not alter the table.
alter table warning_updates alter spacecraft_source type varchar
using if(spacecraft_element_set_id is null, 'ephemeris', 'elements');
alter table warning_updates alter object_source type varchar using if(object_element_set_id is null, null, 'elements');
