create or replace view fresher_plan_spans as
select
    older.run_id,
    older.observer_id,
    fresher.run_id as fresher_run_id,
    fresher.start_utc,
    fresher.end_utc,
    fresher.max_range_km,
    fresher.sensor_digest = older.sensor_digest as same_sensor
from plan_spans as older
inner join plan_spans as fresher
    on
        older.observer_id = fresher.observer_id
        and older.scenario = fresher.scenario
        and older.start_utc <= fresher.end_utc
        and older.end_utc >= fresher.start_utc
where
    fresher.elements_utc > older.elements_utc
    or (fresher.elements_utc = older.elements_utc and fresher.run_id > older.run_id);

comment on view fresher_plan_spans is
'One row per observer and pair of overlapping planning runs of a scenario, the second with the newer elements_utc.';
comment on column fresher_plan_spans.fresher_run_id is
'The second run; the span and range are its own. Events are judged by their own pair''s orbits, not by this.';
comment on column fresher_plan_spans.same_sensor is 'True if both runs used one sensor.';
