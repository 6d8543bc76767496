-- One row per row of $rows: the next file that may hold it too, of those in $table_name whose rows release 0.1 did not record.
select
    held.id,
    arg_min(files.run_id, (files.run_id, files.file_id)) as run_id,
    arg_min(files.file_id, (files.run_id, files.file_id)) as file_id
from $rows as held
inner join unrecorded_files as files
    on
        (files.run_id, files.file_id)
        > (held.run_id, coalesce(abs(held.file_id), 2147483647))
where
    files.table_name = $table_name and files.file_id in (
        select staying.file_id from $staying as staying
    )
group by held.id
