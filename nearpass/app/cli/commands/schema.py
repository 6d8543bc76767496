"""`schema`."""

from typing import Annotated

import typer

from nearpass.app.cli import options
from nearpass.app.cli.options import Format
from nearpass.app.cli.output import print_frame
from nearpass.app.cli.root import EXPLORE, app
from nearpass.astro.errors import NearpassError

_INTRODUCTION = """# Schema

Generated from the comments in the database by `make schema`. `nearpass schema NAME` prints one view or table.
Query the views: their names and columns stay from one version to the next. Times are UTC.
"""


@app.command(rich_help_panel=EXPLORE)
def schema(
    name: Annotated[str | None, typer.Argument(help="A view or table. Default: list them all.")] = None,
    markdown: Annotated[bool, typer.Option("--markdown", help="Print every column of everything.")] = False,
    form: options.OutputFormat = Format.TABLE,
    _db: options.Db = None,
) -> None:
    """Say what each view, table and column holds."""
    from nearpass.warehouse.core.description import describe_schema

    columns = describe_schema()
    if name is not None:
        columns = columns.filter(name=name.lower())
        if columns.is_empty():
            raise NearpassError(f"There is no view or table {name}. `nearpass schema` lists them.")
    relations = columns.select("kind", "name", "grain").unique(maintain_order=True)
    if not markdown:
        print_frame(relations if name is None else columns.select("column", "type", "meaning"), form)
        return
    print(_INTRODUCTION)
    for kind, names in relations.group_by("kind", maintain_order=True).agg("name").rows():
        print(f"**{kind.capitalize()}s:** " + ", ".join(f"[{one}](#{one})" for one in names) + "\n")
    for kind, relation, grain in relations.rows():
        print(f"## {relation}\n\n{kind.capitalize()}. {grain}\n\n| Column | Type | Meaning |\n|---|---|---|")
        for column, sql_type, meaning in (
            columns.filter(name=relation).select("column", "type", "meaning").rows()
        ):
            print(f"| `{column}` | {sql_type} | " + meaning.replace("|", "\\|") + " |")
        print()
