create or replace view manoeuvres as
with models as (
    select
        error_models.run_id,
        error_models.history_start_utc,
        error_models.history_end_utc,
        runs.simulated
    from error_models
    inner join runs on error_models.run_id = runs.run_id
)

select
    detected_manoeuvres.norad_id,
    objects.name,
    detected_manoeuvres.earliest_utc,
    detected_manoeuvres.latest_utc,
    detected_manoeuvres.kind,
    detected_manoeuvres.axis_change_km,
    detected_manoeuvres.plane_change_deg,
    detected_manoeuvres.delta_v_m_s,
    detected_manoeuvres.significance,
    detected_manoeuvres.before_element_set_id,
    detected_manoeuvres.after_element_set_id,
    detected_manoeuvres.run_id,
    models.simulated,
    detected_manoeuvres.burn_utc
from detected_manoeuvres
inner join models on detected_manoeuvres.run_id = models.run_id
left join objects on detected_manoeuvres.norad_id = objects.norad_id
-- A later run that saw the same days, and as much after them, overrules this one.
where
    not exists (
        select 1 from models as later
        where
            later.run_id > models.run_id
            and later.simulated = models.simulated
            and later.history_start_utc <= detected_manoeuvres.earliest_utc
            and later.history_end_utc >= models.history_end_utc
    )
qualify row_number() over (partition by detected_manoeuvres.after_element_set_id order by models.run_id desc) = 1;

comment on view manoeuvres is
'One row per manoeuvre: a lasting change of an object''s orbit that needs thrust, at the step where it first shows.';
