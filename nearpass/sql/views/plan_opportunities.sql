create or replace view plan_opportunities as
with scheduled as (
    select
        run_id,
        opportunity,
        min(rank) as rank
    from exposures
    group by run_id, opportunity
)

select
    predictions.opportunity,
    scheduled.rank,
    predictions.observer_id,
    plans.observer_name,
    predictions.target_id,
    targets.name as target_name,
    predictions.start_utc,
    predictions.end_utc,
    predictions.best_utc,
    predictions.range_km,
    predictions.rate_arcsec_s,
    predictions.phase_deg,
    predictions.duration_s,
    predictions.score,
    predictions.envelope_score,
    predictions.resolution_cm,
    predictions.relative_speed_km_s,
    predictions.encounter,
    predictions.earth_background,
    predictions.ra_deg,
    predictions.dec_deg,
    predictions.observer_age_days,
    predictions.target_age_days,
    predictions.pointing_error_deg,
    predictions.field_of_view_deg,
    reviews.verdict,
    reviews.note,
    predictions.observer_element_set_id,
    predictions.target_element_set_id,
    predictions.run_id,
    plans.simulated,
    predictions.observer_source,
    predictions.target_source,
    plans.scenario,
    predictions.capture_probability,
    predictions.expected_value,
    predictions.target_size_m,
    predictions.pixels_on_target,
    predictions.apparent_magnitude,
    predictions.error_major_deg,
    predictions.error_minor_deg,
    predictions.error_angle_deg,
    plans.rank_by
from opportunity_predictions as predictions
inner join plans on predictions.run_id = plans.run_id and predictions.observer_id = plans.observer_id
left join objects as targets on predictions.target_id = targets.norad_id
left join scheduled on predictions.run_id = scheduled.run_id and predictions.opportunity = scheduled.opportunity
left join plan_reviews as reviews
    on
        predictions.observer_id = reviews.observer_id
        and predictions.target_id = reviews.target_id
        and reviews.best_utc between predictions.start_utc - interval 1 minute and predictions.end_utc + interval 1 minute
qualify row_number() over (partition by predictions.run_id, predictions.opportunity order by reviews.review_id desc) = 1;

comment on view plan_opportunities is
'One row per opportunity that a plan chose among, scheduled or not, with the latest review of its pass.';
comment on column plan_opportunities.rank is 'Rank of its best exposure in the plan; null if it was not scheduled.';
comment on column plan_opportunities.target_name is 'Name of the target.';
