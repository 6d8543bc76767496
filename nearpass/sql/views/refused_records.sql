create or replace view refused_records as
select
    source_files.path as file,
    refusals.line,
    refusals.reason,
    refusals.text,
    source_files.kind,
    runs.finished_utc as loaded_utc,
    refusals.run_id
from refusals
inner join source_files on refusals.file_id = source_files.file_id
inner join runs on refusals.run_id = runs.run_id
-- A file that was loaded again, say after adding a station, has only the refusals of that load.
where refusals.file_id in (
    select max(loads.file_id) from source_files as loads
    group by loads.content_hash
);

comment on view refused_records is 'One row per record that was not loaded, with its file, line and reason.';
comment on column refused_records.file is 'Path or address of the file that held the record.';
comment on column refused_records.loaded_utc is 'When the rest of the file was loaded.';
