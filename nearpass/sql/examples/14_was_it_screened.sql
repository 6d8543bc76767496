-- On which days was an object screened, and out to what distance?
-- An empty answer to the other questions means something only for these spans. 70001 is the demo's imager.
select
    screenings.start_utc,
    screenings.end_utc,
    screenings.threshold_km,
    screened_objects.epoch_utc,
    screenings.run_id
from screenings
inner join screened_objects on screenings.run_id = screened_objects.run_id
where screened_objects.norad_id = 70001 and screened_objects.is_primary
order by screenings.start_utc;
