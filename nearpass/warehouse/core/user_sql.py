"""Users' own SQL, run read-only."""

from typing import Any

import duckdb

from nearpass.astro.errors import NearpassError
from nearpass.warehouse.core.database import Warehouse


def run_sql(warehouse: Warehouse, sql: str) -> tuple[list[str], list[tuple[Any, ...]]]:
    """Column names and rows of the last statement, as plain Python values: this path loads no frame library."""
    with warehouse.reading() as connection:
        try:
            if not connection.extract_statements(sql):
                raise NearpassError("The query is empty.")
            connection.execute("set timezone = 'UTC'")
            result = connection.execute(sql)
            return [column[0] for column in result.description or ()], result.fetchall()
        except duckdb.Error as error:
            hint = " `nearpass sql` only reads." if "read-only mode" in str(error) else ""
            raise NearpassError(f"{error}{hint}") from error
