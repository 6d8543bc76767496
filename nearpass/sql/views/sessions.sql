create or replace view sessions as
select
    session_id,
    min(label) as label,
    min(station) as station,
    min(track) as track,
    min(time_utc) as start_utc,
    max(time_utc) as end_utc,
    count(*) as observation_count,
    avg(magnitude) as magnitude,
    arg_min(file, (run_id, file_id, observation_id)) as file,
    min(run_id) as run_id,
    bool_or(simulated) as simulated
from observations
group by session_id;

comment on view sessions is 'One row per session: the observations of one object from one station, with no long gap.';
comment on column sessions.start_utc is 'Time of the first observation.';
comment on column sessions.end_utc is 'Time of the last observation.';
comment on column sessions.observation_count is 'Number of observations.';
comment on column sessions.magnitude is 'Mean apparent magnitude.';
