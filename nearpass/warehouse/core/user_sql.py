"""Users' own SQL, run read-only."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import duckdb

from nearpass.astro.errors import NearpassError
from nearpass.warehouse.core.database import Warehouse

Rows = Iterator[tuple[Any, ...]]

_BATCH_ROWS = 4096


@contextmanager
def run_sql(warehouse: Warehouse, sql: str) -> Iterator[tuple[list[str], Rows]]:
    """Column names and rows of the last statement, as plain Python values: this path loads no frame library.

    Rows are fetched as they are used, within the block.
    """
    with ExitStack() as opened:
        connection = opened.enter_context(warehouse.reading())

        def rows(batch: list[tuple[Any, ...]]) -> Rows:
            while len(batch) == _BATCH_ROWS:
                yield from batch
                batch = connection.fetchmany(_BATCH_ROWS)
            opened.close()  # so that jobs can write while a pager holds the last rows
            yield from batch

        try:
            if not connection.extract_statements(sql):
                raise NearpassError("The query is empty.")
            connection.execute("set timezone = 'UTC'")
            columns = [column[0] for column in connection.execute(sql).description or ()]
            yield columns, rows(connection.fetchmany(_BATCH_ROWS))
        except duckdb.Error as error:
            hint = " `nearpass sql` only reads." if "read-only mode" in str(error) else ""
            raise NearpassError(f"{error}{hint}") from error
