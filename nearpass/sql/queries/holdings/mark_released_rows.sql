-- Gives the rows that release 0.1 stored their file, where that is certain. A migration cannot, as DuckDB would then
-- refuse later migrations' changes to these tables. A SATCAT is dated at midnight, and an OMM file by its epochs.
update observations
set first_run_id = run_id
where first_run_id is null;

update observations
set file_id = files.file_id
from source_files as files
where observations.file_id is null and observations.run_id = files.run_id and observations.file = files.path;

update station_records
set file_id = sole.file_id
from (
    select
        run_id,
        min(file_id) as file_id
    from source_files
    where kind in ('MPC observatory codes', 'sites.txt', 'stations CSV')
    group by run_id
    having count(*) = 1
) as sole
where station_records.file_id is null and station_records.run_id = sole.run_id;

update satcat_entries
set file_id = sole.file_id
from (
    select
        run_id,
        kind,
        min(file_id) as file_id
    from source_files
    where kind in ('SATCAT', 'OMM')
    group by run_id, kind
    having count(*) = 1
) as sole
where
    satcat_entries.file_id is null
    and satcat_entries.run_id = sole.run_id
    and (satcat_entries.as_of_utc::time = time '00:00:00') = (sole.kind = 'SATCAT')
