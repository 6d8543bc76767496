create or replace view capture_calibration as
with judged as (
    select
        run_id,
        capture_probability,
        captured,
        simulated,
        least(floor(capture_probability * 5), 4)::integer as band
    from exposure_outcomes
    where captured is not null and capture_probability is not null
)

select
    run_id,
    band / 5 as min_probability,
    (band + 1) / 5 as max_probability,
    count(*) as exposures,
    count(*) filter (where captured) as captures,
    avg(capture_probability) as stated_share,
    avg(captured::integer) as captured_share,
    bool_or(simulated) as simulated
from judged
group by grouping sets ((band), (run_id, band))
order by run_id nulls first, band;

comment on view capture_calibration is
'One row per band of stated chance, for each plan and for all together: how often the target was captured.';
comment on column capture_calibration.run_id is 'The run of the plan; null for all plans together.';
comment on column capture_calibration.min_probability is 'Lower edge of the band of capture_probability, included.';
comment on column capture_calibration.max_probability is 'Upper edge of the band.';
comment on column capture_calibration.exposures is 'Exposures in the band whose outcome is known.';
comment on column capture_calibration.captures is 'Those that had their target.';
comment on column capture_calibration.stated_share is 'Their mean capture_probability.';
comment on column capture_calibration.captured_share is 'The share that had their target.';
comment on column capture_calibration.simulated is 'True if any of them rests on simulated data.';
