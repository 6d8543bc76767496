create or replace view observation_plan as
select
    rank,
    observer_id,
    observer_name,
    target_id,
    target_name,
    start_utc,
    end_utc,
    best_utc,
    range_km,
    rate_arcsec_s,
    phase_deg,
    duration_s,
    score,
    envelope_score,
    resolution_cm,
    relative_speed_km_s,
    encounter,
    earth_background,
    ra_deg,
    dec_deg,
    observer_age_days,
    target_age_days,
    pointing_error_deg,
    field_of_view_deg,
    priority,
    opportunity,
    verdict,
    note,
    observer_element_set_id,
    target_element_set_id,
    run_id,
    simulated,
    observer_source,
    target_source,
    case
        when bool_or(rank_by = 'expected') over (partition by observer_id)
            then row_number() over (
                partition by observer_id order by round(expected_value, 9) desc, resolution_cm asc, best_utc asc
            )
        else row_number() over (partition by observer_id order by round(score, 9) desc, resolution_cm asc, best_utc asc)
    end as overall_rank,
    capture_probability,
    expected_value,
    target_size_m,
    pixels_on_target,
    apparent_magnitude,
    error_major_deg,
    error_minor_deg,
    error_angle_deg,
    rank_by
from plan_history
where is_current and scenario = 'baseline'
order by run_id desc, rank asc;

comment on view observation_plan is
'One row per current exposure of the baseline. Ranks count within a run. An export omits the rejected.';
comment on column observation_plan.overall_rank is
'Place among all of the observer''s current exposures: by expected value if any was ranked so, else by score.';
