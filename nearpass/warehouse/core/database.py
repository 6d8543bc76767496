"""Connections to the warehouse file.

DuckDB allows one writing process or any number of reading ones. So connections are short: jobs compute
outside them and write in one transaction, and whoever finds the file locked waits.
"""

from __future__ import annotations

import logging
import os
import random
import tempfile
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import duckdb

from nearpass.astro.errors import NearpassError
from nearpass.formats.paths import user_path
from nearpass.warehouse.core import schema

if TYPE_CHECKING:
    import polars as pl

Connection = duckdb.DuckDBPyConnection
Parameters = Sequence[Any] | Mapping[str, Any] | None

LOCK_WAIT_S = 120.0

_WIDEST_INTEGER_BITS = 128
_ROWS_AN_INSERT = 245_760  # two of DuckDB's row groups
_FORMAT_WITH_SCENARIOS = 13
_CONFIG: dict[str, Any] = {
    "storage_compatibility_version": "v1.0.0",  # so that DuckDB 1.x clients open the file
    "autoinstall_known_extensions": False,
}
_LOCKED = ("could not set lock", "already open", "used by another process", "different configuration")
_WRITE_FAILURES = (
    duckdb.IOException,
    duckdb.TransactionException,
    duckdb.FatalException,
    duckdb.OutOfMemoryException,
)
# Threads of one process share a DuckDB instance, so the file lock does not keep their writes apart.
_WRITER = threading.RLock()
_VERIFIED: set[Path] = set()

log = logging.getLogger(__name__)


class Warehouse:
    """A Nearpass database: the given file, else `$NEARPASS_DB`, else `./nearpass.duckdb`.

    The file is created by the first job that writes to it. No connection stays open between calls.
    """

    def __init__(self, path: str | os.PathLike[str] | None = None, lock_wait_s: float = LOCK_WAIT_S) -> None:
        self.path = user_path(path or os.environ.get("NEARPASS_DB") or "nearpass.duckdb").absolute()
        self.lock_wait_s = lock_wait_s
        self._accepted = False

    def __repr__(self) -> str:
        return f"Warehouse({str(self.path)!r})"

    def exists(self) -> bool:
        return self.path.exists()

    def query(self, sql: str, parameters: Parameters = None) -> pl.DataFrame:
        """The rows of one query. Parameters bind to `?` or `$name`."""
        with self.reading() as connection:
            try:
                return fetch(connection, sql, parameters)
            except duckdb.OutOfMemoryException as error:
                raise MemoryError(str(error)) from error

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """A read-only connection. A file from an earlier version is upgraded first.

        Opening the file takes 30 ms, and reads within this block share one opening.
        """
        if not self.exists():
            raise NearpassError(
                f"There is no database at {self.path}. Make one with `nearpass ingest FILE` or "
                "`nearpass demo`, or name another with --db."
            )
        with self._connect(read_only=True) as connection:
            if self._is_current(connection):
                yield connection
                return
        with self.writing():
            pass
        with self._connect(read_only=True) as connection:
            yield connection

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """A connection inside one transaction, which is committed only if the block ends normally."""
        try:
            with _WRITER:
                if not self.exists():
                    self._create()
                # Opening for writing can alter a file, so one that must be refused is found by reading.
                if not self._accepted:
                    with self._connect(read_only=True) as connection:
                        self._is_current(connection)
                with self._connect(read_only=False) as connection:
                    self._is_current(connection)
                    connection.begin()
                    self._upgrade(connection)
                    yield connection
                    connection.commit()
        except _WRITE_FAILURES as error:
            raise NearpassError(f"Could not write to {self.path}; nothing was stored. {error}") from error

    def _is_current(self, connection: Connection) -> bool:
        current = schema.is_current(connection, self.path)
        self._accepted = True
        return current

    def _upgrade(self, connection: Connection) -> None:
        try:
            if schema.upgrade(connection) < _FORMAT_WITH_SCENARIOS:
                # Imported late, as it loads numpy.
                from nearpass.warehouse.core.settling import settle_upgraded

                settle_upgraded(connection)
        except duckdb.Error as error:
            raise NearpassError(f"Could not upgrade {self.path}; it is as it was. {error}") from error

    def _create(self) -> None:
        """Build the file under another name, so that nobody sees half a database."""
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=self.path.parent, prefix=".nearpass-") as folder:
                draft = Path(folder, "draft.duckdb")
                _write_empty(draft)
                _publish(draft, self.path)
        except OSError as error:
            raise NearpassError(f"Could not create {self.path}: {error.strerror}.") from error

    def _connect(self, read_only: bool) -> Connection:
        began, said = time.monotonic(), False
        while True:
            try:
                self._refuse_other_files()
                return duckdb.connect(self.path, read_only=read_only, config=_CONFIG)
            except (duckdb.Error, OSError) as error:
                if not self._is_locked(error):
                    cause = f": {error.strerror}." if isinstance(error, OSError) else f". {error}"
                    raise NearpassError(f"Could not open {self.path}{cause}") from error
                waited_s = time.monotonic() - began
                if waited_s > self.lock_wait_s:
                    raise NearpassError(
                        f"{self.path} is still in use after {waited_s:.0f} s. Close the program that has it "
                        "open, such as a DuckDB shell or a notebook, and try again."
                    ) from error
                if waited_s > 2.0 and not said:
                    log.info("Waiting for another program to release %s.", self.path)
                    said = True
                time.sleep(random.uniform(0.01, 0.05))

    def _is_locked(self, error: Exception) -> bool:
        if isinstance(error, PermissionError):
            # Windows denies even reading while another program writes, though the file's permissions allow it.
            return self.path.is_file() and os.access(self.path, os.R_OK)
        return any(sign in str(error).lower() for sign in _LOCKED)

    def _refuse_other_files(self) -> None:
        # DuckDB would open a CSV or Parquet file as a database in memory, and lose what is written to it.
        # The header is read only while no connection of ours is open: closing a file drops a process's lock.
        if self.path in _VERIFIED:
            return
        with self.path.open("rb") as file:
            magic = file.read(12)[8:]
        if magic != b"DUCK":
            raise NearpassError(f"{self.path} is not a Nearpass database. Name another file with --db.")
        _VERIFIED.add(self.path)


def _write_empty(path: Path) -> None:
    with duckdb.connect(path, config=_CONFIG) as connection:
        connection.begin()
        schema.upgrade(connection)
        connection.commit()
        connection.execute("checkpoint")


def _publish(draft: Path, path: Path) -> None:
    try:
        # Unlike a rename, a link fails if another job has made the file meanwhile.
        with suppress(FileExistsError):
            os.link(draft, path)
    except OSError:  # a file system without links
        if not path.exists():
            draft.rename(path)


def fetch(connection: Connection, sql: str, parameters: Parameters = None) -> pl.DataFrame:
    import polars as pl

    values = parameters.values() if isinstance(parameters, Mapping) else parameters or ()
    for value in values:
        if isinstance(value, int) and value.bit_length() >= _WIDEST_INTEGER_BITS:
            raise NearpassError(f"The number {value} is too large.")
    return pl.DataFrame(connection.sql(sql, params=parameters).to_arrow_table())


def insert(connection: Connection, table: str, rows: pl.DataFrame) -> None:
    """Append a frame to a table, matching columns by name. NaN is stored as null."""
    # In slices, as handing a frame over copies it twice.
    for part in rows.iter_slices(_ROWS_AN_INSERT):
        connection.register("new_rows", part.fill_nan(None))
        connection.execute(f"insert into {table} by name select * from new_rows")
        connection.unregister("new_rows")


def next_values(connection: Connection, sequence: str, count: int) -> pl.Series:
    """Numbers from a sequence, for ids that must never be used again once their rows are deleted."""
    return fetch(connection, f"select nextval('{sequence}') as number from range({count})")["number"].sort()


def next_id(connection: Connection, table: str, column: str) -> int:
    """The first unused number in a column, valid within the writing transaction."""
    [(highest,)] = connection.execute(f"select coalesce(max({column}), 0) from {table}").fetchall()
    return int(highest) + 1
