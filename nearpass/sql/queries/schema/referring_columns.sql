-- One row per column whose name ends in $suffix, in the tables that hold runs' results.
-- `snapshot_members` and `observations` hold what was loaded, not results.
select
    c.table_name,
    c.column_name
from duckdb_columns() as c
inner join duckdb_tables() as t on c.table_oid = t.table_oid
where
    t.schema_name = 'main'
    and suffix(c.column_name, $suffix)
    and c.table_name not in ('snapshot_members', 'observations')
    and c.table_oid in (
        select keys.table_oid from duckdb_columns() as keys
        where keys.column_name = 'run_id'
    )
