-- One row per method that a predict run chose, with medians over its objects.
select
    method,
    count(*) as objects,
    median(newest_past_error_km) as newest_past_error_km,
    median(past_error_km) as past_error_km,
    median(newest_past_error_km / past_error_km) as past_gain,
    median(expected_gain) as expected_gain
from prediction_choices
where run_id = $run_id
group by method
order by objects desc, method asc;
