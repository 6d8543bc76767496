"""Writing the rows of a view to a file. `exporters` has a module for each family of file types."""

import logging
import os
import re
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import duckdb
import polars as pl

from nearpass.astro.errors import NearpassError
from nearpass.formats.atomic import replacing
from nearpass.formats.paths import user_path
from nearpass.formats.spelling import suggestion
from nearpass.warehouse.core.database import Connection, Warehouse
from nearpass.warehouse.core.plugins import gather
from nearpass.warehouse.export import exporters

NOT_REJECTED = "verdict is distinct from 'rejected'"
POINTING = "pointing"
"""Exported like a view, but computed from the rows of `observation_plan`."""

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Selection:
    """The rows of a view that a user asked for, and a read-only connection for whatever else a file needs."""

    connection: Connection
    view: str
    where: str | None
    relation: duckdb.DuckDBPyRelation
    count: int

    def rows(self) -> pl.DataFrame:
        return pl.DataFrame(self.relation.to_arrow_table())


@dataclass(frozen=True)
class FileType:
    """A type of file that `export` writes, such as `.csv`.

    `write` gets a draft path, and raises `NearpassError` for rows that it cannot write. A type that names
    its `views` serves only those, and goes before one of the same suffix that serves any.
    """

    suffix: str
    write: Callable[[Selection, Path], None]
    views: tuple[str, ...] = ()


def export(
    warehouse: Warehouse,
    view: str,
    path: str | os.PathLike[str],
    where: str | None = None,
    accepted: bool = False,
) -> int:
    """Write a view or table, or its rows that meet an SQL condition, and return their number.

    The suffix gives the type of file. A file of that name is replaced only once the new one is whole.
    `observation_plan` is written without its rejected exposures, unless the condition names `verdict`.
    `pointing` is the track that flies those exposures, and never a rejected one; its condition is on
    `observation_plan`. `accepted` narrows either to the exposures that a reviewer has accepted.
    """
    view = view.lower()
    source = "observation_plan" if view == POINTING else view
    if accepted and source != "observation_plan":
        raise NearpassError(f"--accepted is for pointing and observation_plan, not for {view}.")
    if user_path(path).resolve() == warehouse.path.resolve():
        raise NearpassError(f"{path} is the database itself. Name another file.")
    with warehouse.reading() as connection:
        _check_view(connection, view)
        file_type = _file_type(view, Path(path).suffix.lower())
        try:
            relation = connection.sql(f'select * from "{source}"')
            relation = relation.filter(where) if where and where.strip() else relation
            names_verdict = re.search(r"\bverdict\b", where or "", re.IGNORECASE)
            if accepted:
                relation = relation.filter("verdict = 'accepted'")
            elif view == POINTING or (view == "observation_plan" and not names_verdict):
                relation = _without_rejected(relation)
            if view == POINTING:
                relation = _pointing(connection, relation)
            [(count,)] = relation.count("*").fetchall()
        except duckdb.Error as error:
            raise NearpassError(f"Could not select from {source} where {where}. {error}") from None
        try:
            with replacing(path) as draft:
                file_type.write(Selection(connection, view, where, relation, count), draft)
        except duckdb.Error as error:
            raise NearpassError(f"Could not write {path}. {error}") from None
    return int(count)


def pointing_file(
    warehouse: Warehouse, suffix: str, where: str | None = None, accepted: bool = False
) -> bytes:
    """What `export` writes for `pointing` to a file of that suffix, such as `.csv` or `.aem`."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"{POINTING}{suffix}")
        export(warehouse, POINTING, path, where, accepted)
        return path.read_bytes()


def _pointing(connection: Connection, exposures: duckdb.DuckDBPyRelation) -> duckdb.DuckDBPyRelation:
    # Imported late, as no other export of a table needs the compiler.
    from nearpass.warehouse.export.pointing import pointing_rows

    return connection.from_arrow(
        pointing_rows(connection, pl.DataFrame(exposures.to_arrow_table())).to_arrow()
    )


def _without_rejected(exposures: duckdb.DuckDBPyRelation) -> duckdb.DuckDBPyRelation:
    """The file is what the camera's operators fly."""
    [(rejected,)] = exposures.filter(f"not ({NOT_REJECTED})").count("*").fetchall()
    if rejected:
        log.info("Rejected exposures left out: %d.", rejected)
    return exposures.filter(NOT_REJECTED)


def _check_view(connection: Connection, view: str) -> None:
    names = [POINTING, *(name for (name,) in connection.execute("show tables").fetchall())]
    if view not in names:
        raise NearpassError(f"There is no view or table {view!r}. {suggestion(view, names)}")


def _file_type(view: str, suffix: str) -> FileType:
    known: list[FileType] = gather(exporters, "FILE_TYPES")
    fitting = [kind for kind in known if view in kind.views] + [kind for kind in known if not kind.views]
    if found := next((kind for kind in fitting if kind.suffix == suffix), None):
        return found
    if views := [name for kind in known if kind.suffix == suffix for name in kind.views]:
        raise NearpassError(f"A {suffix} file can be made from {' or '.join(views)}, not from {view}.")
    suffixes = ", ".join(sorted({kind.suffix for kind in fitting}))
    raise NearpassError(f"The name of the file must end in one of {suffixes}.")
