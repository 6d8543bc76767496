-- Which predicted close calls of the last month screened went away with fresher elements?
select
    tca_utc,
    primary_name,
    secondary_name,
    miss_km,
    best_pc,
    pc_method,
    mean_age_days,
    withdrawn_by
from conjunction_predictions
where
    status = 'withdrawn'
    and scenario = 'baseline'
    and tca_utc >= (select max(screenings.end_utc) - interval 30 day from screenings)
order by miss_km
limit 20;
