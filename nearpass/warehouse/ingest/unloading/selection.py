"""Which rows a deletion takes out, and the tables that it must look in."""

from dataclasses import dataclass

from nearpass.warehouse.core import schema
from nearpass.warehouse.core.database import Connection
from nearpass.warehouse.core.queries import fill

LOADING_ORDER = ["run_id", "file_id"]


@dataclass(frozen=True)
class Leaving:
    """The runs and files that go. `heir_ids` are files that took over another's rows, later in the order of loading."""

    run_ids: tuple[int, ...] = ()
    file_ids: tuple[int, ...] = ()
    heir_ids: tuple[int, ...] = ()

    @property
    def runs(self) -> str:
        """A condition on `run_id`."""
        return _among("run_id", self.run_ids)

    @property
    def rows(self) -> str:
        """A condition on `run_id` and `file_id`, never null."""
        return f"({self.runs} or {_among('file_id', self.file_ids)})"

    @property
    def touched(self) -> str:
        """Like `rows`, with the heirs' rows."""
        return f"({self.rows} or {_among('file_id', self.heir_ids)})"


def table_columns(connection: Connection) -> dict[str, set[str]]:
    """The columns of each of our tables that has a `run_id`. A user's own table in the file may have one too."""
    rows = connection.execute(
        "select table_name, list(column_name) from duckdb_columns() where schema_name = 'main' "
        "and database_name = current_database() group by table_name order by table_name"
    ).fetchall()
    return {
        table: set(columns) for table, columns in rows if table in schema.tables() and "run_id" in columns
    }


def _among(column: str, ids: tuple[int, ...]) -> str:
    return fill(f"coalesce({column} in $ids, false)", ids=ids) if ids else "false"
