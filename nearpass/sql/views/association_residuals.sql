create or replace view association_residuals as
select
    residuals.session_id,
    residuals.observation_id,
    observations.time_utc,
    residuals.norad_id,
    residuals.along_arcsec,
    residuals.across_arcsec,
    residuals.fitted_along_arcsec,
    residuals.fitted_across_arcsec,
    residuals.outlier,
    residuals.run_id
from session_residuals as residuals
inner join latest_session_results as latest on residuals.session_id = latest.session_id and residuals.run_id = latest.run_id
inner join observations on residuals.observation_id = observations.observation_id;

comment on view association_residuals is 'One row per observation: its residuals against the likeliest candidate of its session.';
