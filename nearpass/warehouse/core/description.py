"""The schema in words, from the comments on its tables, views and columns."""

import duckdb
import polars as pl

from nearpass.warehouse.core import schema
from nearpass.warehouse.core.database import fetch
from nearpass.warehouse.core.queries import load_query


def describe_schema() -> pl.DataFrame:
    """`kind`, `name`, `grain`, `column`, `type` and `meaning` of each column of the views, then of the tables."""
    with duckdb.connect() as connection:
        schema.upgrade(connection)
        return fetch(connection, load_query("schema/columns"))
