"""The schema in words, from the comments on its tables, views and columns."""

import duckdb
import polars as pl

from nearpass.warehouse.core import schema
from nearpass.warehouse.core.database import fetch


def describe_schema() -> pl.DataFrame:
    """`kind`, `name`, `grain`, `column`, `type` and `meaning` of each column of the views, then of the tables."""
    with duckdb.connect() as connection:
        schema.upgrade(connection)
        return fetch(
            connection,
            """
            with relations as (
                select 'view' as kind, view_name as name, comment as grain from duckdb_views() where not internal
                union all
                select 'table', table_name, comment from duckdb_tables()
            )
            select kind, name, grain, column_name as "column", lower(data_type) as type, comment as meaning
            from relations join duckdb_columns() on table_name = name and not internal
            order by kind desc, name, column_index
            """,
        )
