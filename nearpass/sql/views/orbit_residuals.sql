create or replace view orbit_residuals as
select
    orbit_solutions.solution_id,
    orbit_solutions.method,
    orbit_solutions.norad_id,
    orbit_solutions.name,
    residuals.time_utc,
    residuals.session_id,
    residuals.component,
    residuals.residual,
    residuals.sigma,
    residuals.unit,
    residuals.used,
    orbit_solutions.run_id,
    orbit_solutions.simulated
from residuals
inner join orbit_solutions on residuals.solution_id = orbit_solutions.solution_id;

comment on view orbit_residuals is 'One row per component of each measurement in an orbit solution: observed less computed.';
