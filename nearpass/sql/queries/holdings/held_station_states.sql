-- One row per state of a station in $states and each record up to it, as settings carry over from earlier records.
select
    records.run_id,
    records.file_id,
    states.id
from $states as states
inner join station_records as records on states.station = records.station and states.record_id >= records.record_id
