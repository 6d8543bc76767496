-- One row: how many objects still in orbit a scenario's screenings of a period left out, for all or part of it.
select count(distinct exclusions.norad_id) as objects
from exclusions
inner join screenings on exclusions.run_id = screenings.run_id
where
    exclusions.reason != 'decayed'
    and screenings.scenario = $scenario
    and screenings.start_utc < $end_utc
    and screenings.end_utc > $start_utc
