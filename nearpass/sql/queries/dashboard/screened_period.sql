-- One row: from the first to the last screening of a scenario. Both are null if there is none.
select
    min(start_utc) as start_utc,
    max(end_utc) as end_utc
from screenings
where scenario = $scenario
