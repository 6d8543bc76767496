"""`sql`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from nearpass.app.cli import options
from nearpass.app.cli.options import Format
from nearpass.app.cli.output import print_rows
from nearpass.app.cli.root import EXPLORE, app

_VIEWS = "select view_name, comment from duckdb_views() where not internal order by view_name"


@app.command(rich_help_panel=EXPLORE)
def sql(
    query: Annotated[
        str,
        typer.Argument(
            help="A query, a .sql file, or - for standard input. Default: list the views.", show_default=False
        ),
    ] = _VIEWS,
    form: options.OutputFormat = Format.TABLE,
    db: options.Db = None,
    limit: options.Limit = 1000,
) -> None:
    """Run a read-only query."""
    from nearpass.warehouse.core.database import Warehouse
    from nearpass.warehouse.core.user_sql import run_sql

    if query == "-":
        from nearpass.formats.decoding import decode

        query, _ = decode(sys.stdin.buffer.read())
    elif query.lower().endswith(".sql") and "\n" not in query and (" " not in query or Path(query).is_file()):
        from nearpass.formats.source import read_source

        query = read_source(query).text
    with run_sql(Warehouse(db), query) as (columns, rows):
        print_rows(columns, rows, form, limit)
