create or replace view element_errors as
select
    error_growth.population,
    error_growth.behaviour,
    error_growth.axis,
    error_growth.scatter_km,
    error_growth.linear_km_day,
    error_growth.quadratic_km_day2,
    error_growth.drag_share,
    error_growth.tail_dof,
    error_growth.objects,
    error_growth.comparisons,
    error_growth.learned,
    error_models.history_end_utc,
    error_growth.run_id,
    runs.simulated
from error_growth
inner join error_models on error_growth.run_id = error_models.run_id
inner join runs on error_growth.run_id = runs.run_id
qualify dense_rank() over (order by error_models.history_end_utc desc, error_models.run_id desc) = 1;

comment on view element_errors is 'One row per population, behaviour and axis of the newest learned error model.';
