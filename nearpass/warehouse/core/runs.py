"""Runs: the record of a job, stored with its results in one transaction."""

from __future__ import annotations

import dataclasses
import hashlib
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import TYPE_CHECKING, Any

from nearpass.clock import utc_now
from nearpass.version import __version__
from nearpass.warehouse.core.database import Connection, Warehouse, insert
from nearpass.warehouse.core.queries import fill

if TYPE_CHECKING:
    import polars as pl

Counts = Mapping[str, int | float | bool | str | None]

BASELINE = "baseline"
"""The scenario that the main views show."""


@dataclass(frozen=True)
class Run:
    """A stored run. `repeated` says that an identical run was stored already, and this is that one."""

    run_id: int
    kind: str
    counts: Counts
    repeated: bool = False


@dataclass(frozen=True)
class RunSpec:
    """What makes a run the same as another. Make it when the job begins, as it notes the time.

    `parameters` is a dataclass or a mapping. `inputs` identifies the data read, as `digest` does.
    """

    kind: str
    parameters: Any
    inputs: str = ""
    simulated: bool = False
    started_utc: datetime = field(default_factory=utc_now)
    scenario: str = BASELINE

    @property
    def fingerprint(self) -> str:
        return digest(self.kind, self.parameters, self.inputs, __version__)


def digest(*parts: Any) -> str:
    """A stable hash of bytes, arrays, frames, dataclasses and whatever JSON can hold."""
    return hashlib.sha256(json.dumps(parts, default=_summary, sort_keys=True).encode()).hexdigest()[:32]


def find_run(warehouse: Warehouse, spec: RunSpec) -> Run | None:
    """The stored run with the same inputs, so that a job need not compute it again."""
    if not warehouse.exists():
        return None
    with warehouse.reading() as connection:
        return _stored(connection, spec)


def write_run(
    warehouse: Warehouse,
    spec: RunSpec,
    counts: Counts,
    tables: Mapping[str, pl.DataFrame] | None = None,
    write: Callable[[Connection, int], Counts | None] | None = None,
) -> Run:
    """Store a run with all of its rows, or nothing. A repeat of a stored run stores nothing.

    Each frame in `tables` is appended to the table of that name, with a `run_id` column added. `write` does
    whatever needs the connection and the run's number, and may return further counts.
    """
    import polars as pl

    with warehouse.writing() as connection:
        if run := _stored(connection, spec):
            return run
        [(run_id,)] = connection.execute("select nextval('run_ids')").fetchall()
        for table, rows in (tables or {}).items():
            if not rows.is_empty():
                insert(connection, table, rows.with_columns(run_id=pl.lit(run_id)))
        further = write(connection, run_id) if write else None
        counts_json = json.dumps({**counts, **(further or {})}, default=_plain)
        finished_utc = utc_now()
        record = {
            "run_id": run_id,
            "kind": spec.kind,
            "parameters": json.dumps(spec.parameters, default=_plain),
            "version": __version__,
            "started_utc": spec.started_utc,
            "finished_utc": finished_utc,
            "elapsed_s": (finished_utc - spec.started_utc).total_seconds(),
            "counts": counts_json,
            "simulated": bool(spec.simulated),
            "fingerprint": spec.fingerprint,
            "scenario": spec.scenario,
        }
        insert(connection, "runs", pl.DataFrame([record]))
    return Run(run_id, spec.kind, json.loads(counts_json))


def _stored(connection: Connection, spec: RunSpec) -> Run | None:
    rows = connection.execute(
        fill("select run_id, counts from runs where fingerprint = $fingerprint", fingerprint=spec.fingerprint)
    ).fetchall()
    return next((Run(run_id, spec.kind, json.loads(counts), repeated=True) for run_id, counts in rows), None)


def _plain(value: Any) -> Any:
    """What JSON stores for a value that it does not know."""
    if dataclasses.is_dataclass(value):
        return {item.name: getattr(value, item.name) for item in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, datetime):
        return value.isoformat()
    return value.tolist() if hasattr(value, "tolist") else str(value)


def _summary(value: Any) -> Any:
    """Like `_plain`, with bulk data reduced to its hash."""
    if hasattr(value, "write_csv"):
        value = value.write_csv().encode()
    elif hasattr(value, "tobytes"):
        value = value.tobytes()
    return hashlib.sha256(value).hexdigest() if isinstance(value, bytes) else _plain(value)
