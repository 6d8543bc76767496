"""Storing files with their refusals. `loaders` has a module for each kind of file."""

import dataclasses
import json
import logging
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import polars as pl

from nearpass.astro.errors import NearpassError
from nearpass.astro.progress import SILENT, Progress
from nearpass.formats.source import Source, naming
from nearpass.warehouse.core.database import Connection, Warehouse, insert, next_id
from nearpass.warehouse.core.queries import fill
from nearpass.warehouse.core.runs import Counts, Run, RunSpec, write_run
from nearpass.warehouse.ingest.unloading.removal import remove, replacing_rows
from nearpass.warehouse.ingest.unloading.selection import Leaving
from nearpass.warehouse.ingest.unloading.uses import InUse

_REFUSALS_SHOWN = 5
_UNRECORDED = (
    "select run_id, file_id, content_hash, refused from source_files "
    "semi join unrecorded_files using (file_id)"
)

log = logging.getLogger(__name__)


class Batch(Protocol):
    """Rows of several files, held back because one statement for all is much quicker than one for each."""

    def flush(self) -> None: ...


@dataclass(frozen=True)
class Load:
    """A file being stored, within the transaction of its run. `batches` are flushed after the run's last file."""

    connection: Connection
    run_id: int
    file_id: int
    source: Source
    batches: dict[str, Any]


@dataclass(frozen=True)
class FileKind:
    """A kind of file that `ingest` loads.

    `recognises` looks at the head of a source. `read` gives its usable records, as anything with a length.
    `store` writes them and returns counts for the summary, such as `{"sessions": 12}`. Files overlap, so for
    a record that is stored already it must only note that this file holds it too. Its rows need a `file_id`
    beside their `run_id`, by which they pass to a copy of the file if this one is deleted. Both may refuse
    records; one that `store` refuses, say for an unknown station, is tried again whenever the file is loaded.

    Kinds are tried, and files stored, in rising `order`. A kind whose header claims the `whole` file is tried
    before the others, and its files are not searched for records of other kinds.
    """

    name: str
    recognises: Callable[[Source], bool]
    read: Callable[[Source], Any]
    store: Callable[[Load, Any], Mapping[str, int]]
    order: int = 50
    whole: bool = False


@dataclass(frozen=True)
class ReadFile:
    """A file that has been read. One that was refused as a whole has no kind."""

    source: Source
    kind: FileKind | None = None
    records: Any = ()


class _Repeat(NamedTuple):
    """A file whose content was loaded before. If it was `tried`, it has been stored, but gave no more records."""

    file_id: int
    path: str
    original_file_id: int
    original_run_id: int
    tried: bool


class _NothingNew(Exception):
    """Rolls back a run whose files were all loaded before."""

    def __init__(self, earlier: Run) -> None:
        self.earlier = earlier


def unusable_file(name: str, error: NearpassError) -> ReadFile:
    """A placeholder for a file that was refused as a whole."""
    source = Source(name, text=str(error))
    source.refuse(None, str(error).removeprefix(name).lstrip(":, "))
    return ReadFile(source)


def store_files(
    warehouse: Warehouse,
    spec: RunSpec,
    files: Sequence[ReadFile],
    strict: bool = False,
    progress: Progress = SILENT,
) -> Run:
    """Store as one run the files whose content is new. If none is, return the run that loaded it."""
    unusable = [file.source.text for file in files if not file.kind]
    if len(unusable) == len(files) or (strict and unusable):
        raise NearpassError("\n".join(unusable) or "None of these files is of a kind that can be loaded.")
    files = sorted(files, key=lambda file: file.kind.order if file.kind else 0)
    for file in files if strict else ():
        _require_all(file.source)

    sizes = [len(file.records) + len(file.source.refusals) for file in files]
    unrecorded: list[tuple[int, int, str, int]] = []

    def failures() -> dict[str, int]:
        """Files that gave nothing, including those whose every record was refused only on storing."""
        count = sum(len(file.source.refusals) >= size for file, size in zip(files, sizes, strict=True))
        return {"unusable_files": count} if count else {}

    def write(connection: Connection, run_id: int) -> Counts:
        counts, earlier_run_id, repeats = Counter(files=0), 0, []
        first_id = max(next_id(connection, table, "file_id") for table in ("source_files", "repeated_files"))
        unrecorded.extend(connection.execute(_UNRECORDED).fetchall())
        batches: dict[str, Batch] = {}
        for done, file in enumerate(files):
            progress("Storing files", done, len(files))
            load = Load(connection, run_id, first_id + done, file.source, batches)
            if repeat := _store_file(load, file, counts):
                repeats.append(repeat)
                earlier_run_id = max(earlier_run_id, repeat.original_run_id if file.kind else 0)
            if strict:
                _require_all(file.source)
        for batch in batches.values():
            batch.flush()
        if not counts["files"]:
            query = f"select kind, counts from runs where run_id = {earlier_run_id}"
            [(kind, stored)] = connection.execute(query).fetchall()
            raise _NothingNew(Run(earlier_run_id, kind, json.loads(stored), repeated=True))
        _store_repeats(connection, run_id, repeats)
        refused, skipped = counts.pop("refused", 0), counts.pop("skipped", 0)
        return {**counts, "refused": refused, "skipped": skipped, **failures()}

    # Repeats are found file by file, so the run itself must match no earlier one.
    spec = dataclasses.replace(spec, inputs=f"{spec.started_utc} {[f.source.content_hash for f in files]}")
    try:
        run = write_run(warehouse, spec, {}, write=write)
    except _NothingNew as repeat:
        counts = {name: count for name, count in repeat.earlier.counts.items() if name != "unusable_files"}
        run = dataclasses.replace(repeat.earlier, counts=counts | failures())
    _report(files)
    given = {file.source.content_hash: (file, len(file.source.refusals)) for file in files if file.kind}
    for run_id, file_id, content_hash, refused in unrecorded:
        again, refused_now = given.get(content_hash, (None, 0))
        if again and refused_now <= refused:
            _complete_record(warehouse, run_id, file_id, again)
        elif again:
            # A stricter reading than the first would drop rows that the file holds.
            name = again.source.name
            log.warning("%s: more is refused than in run %d, so its record there stays open.", name, run_id)
    return run


def _store_file(load: Load, file: ReadFile, counts: Counter[str]) -> _Repeat | None:
    """Store a file and add its counts; or, if it has nothing new, say which file it repeats."""
    source, connection = file.source, load.connection
    # An earlier version may have read only one kind of record from a file that has several.
    kind = file.kind.name if file.kind else "unusable"
    earlier = connection.execute(
        fill(
            "select run_id, refused, file_id from source_files where content_hash = $hash and kind = $kind "
            "order by refused, run_id, file_id limit 1",
            hash=source.content_hash,
            kind=kind,
        )
    ).fetchall()

    def is_new() -> bool:
        return not earlier or len(source.refusals) < earlier[0][1]

    refused_on_reading, added = len(source.refusals), {}
    tried = bool(file.kind) and is_new()
    if file.kind and tried:
        with naming(source.name):
            added = dict(file.kind.store(load, file.records))
    if not is_new():
        if file.kind:
            log.info("%s: the same content was loaded before, in run %d.", source.name, earlier[0][0])
        return _Repeat(load.file_id, source.name, earlier[0][2], earlier[0][0], tried)

    records = len(file.records) - (len(source.refusals) - refused_on_reading)
    record = {
        "path": source.name,
        "kind": kind,
        "encoding": source.encoding if file.kind else None,
        "content_hash": source.content_hash,
        "records": max(records, 0),
        "refused": len(source.refusals),
        "skipped": source.skipped,
    }
    schema = {"line": pl.Int32, "reason": pl.String, "text": pl.String}
    refusals = pl.DataFrame(source.refusals, schema=schema, orient="row").sort("line", maintain_order=True)
    for table, rows in (("source_files", pl.DataFrame([record])), ("refusals", refusals)):
        insert(connection, table, rows.with_columns(run_id=load.run_id, file_id=load.file_id))
    if file.kind:
        counts.update(added, files=1, refused=len(source.refusals), skipped=source.skipped)
    return None


def _store_repeats(connection: Connection, run_id: int, repeats: Sequence[_Repeat]) -> None:
    """Note the files that were passed over. Their originals hold their rows for them."""
    if tried := tuple(repeat.file_id for repeat in repeats if repeat.tried):
        remove(connection, Leaving(file_ids=tried))
    if repeats:
        rows = pl.DataFrame(repeats, list(_Repeat._fields), orient="row").drop("original_run_id", "tried")
        insert(connection, "repeated_files", rows.with_columns(run_id=run_id))


def _complete_record(warehouse: Warehouse, run_id: int, file_id: int, file: ReadFile) -> None:
    """Store a file again under the numbers that release 0.1 gave it, so that it holds exactly its own rows."""

    def store(connection: Connection) -> None:
        assert file.kind
        with naming(file.source.name):
            file.kind.store(Load(connection, run_id, file_id, file.source, {}), file.records)

    try:
        with warehouse.writing() as connection, replacing_rows(connection, file_id):
            store(connection)
        log.info("%s: its rows in run %d are now all on record.", file.source.name, run_id)
    except InUse as cause:
        with warehouse.writing() as connection:
            store(connection)
            remove(connection, Leaving(heir_ids=(file_id,)))
        log.warning("%s keeps rows that it does not hold. %s Then load it again.", file.source.name, cause)


def _require_all(source: Source) -> None:
    try:
        source.require_all()
    except NearpassError as error:
        raise NearpassError(f"{error} Nothing was loaded, as --strict asks.") from None


def _report(files: Sequence[ReadFile]) -> None:
    """Log the assumptions made, every unusable file, and the first refused records."""
    refusals = []
    for file in files:
        source = file.source
        if not file.kind:
            log.warning("Not loaded: %s", source.text)
            continue
        source.note_encoding("--encoding names another")
        refusals += [(source, refusal) for refusal in sorted(source.refusals, key=lambda r: r.line or 0)]
    for source, (line, reason, _) in refusals[:_REFUSALS_SHOWN]:
        log.warning("Refused %s: %s.", source.place(line), reason)
    if len(refusals) > _REFUSALS_SHOWN:
        log.warning(
            "%d more were refused; the view refused_records lists all.", len(refusals) - _REFUSALS_SHOWN
        )
