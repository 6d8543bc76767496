-- One row per column of the views, then of the tables, with the comments on it and on its relation.
with relations as (
    select
        'view' as kind,
        view_name as name,
        comment as grain
    from duckdb_views()
    where not internal
    union all
    select
        'table' as kind,
        table_name as name,
        comment as grain
    from duckdb_tables()
)

select
    r.kind,
    r.name,
    r.grain,
    c.column_name as "column",
    lower(c.data_type) as type,
    c.comment as meaning
from relations as r
inner join duckdb_columns() as c on r.name = c.table_name and not c.internal
order by r.kind desc, r.name asc, c.column_index asc
