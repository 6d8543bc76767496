"""Loading users' files, of whatever kind, as one run."""

import logging
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from pathlib import Path

from nearpass.astro.errors import NearpassError
from nearpass.astro.progress import SILENT, Progress
from nearpass.warehouse.database import Warehouse
from nearpass.warehouse.formats.archives import unpack
from nearpass.warehouse.formats.decoding import UnknownKind
from nearpass.warehouse.formats.source import ReadOptions, decoded_source, expand, naming, read_bytes
from nearpass.warehouse.loading import ReadFile, read_file, store_files, unusable_file
from nearpass.warehouse.runs import Run, RunSpec

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class IngestRequest:
    """Files, folders and globs to load. With `strict`, any refusal means that nothing is stored.

    The other settings are those of `ReadOptions`.
    """

    paths: Sequence[str | os.PathLike[str]]
    strict: bool = False
    encoding: str | None = ReadOptions.encoding
    date_order: str | None = ReadOptions.date_order
    ignore_checksums: bool = ReadOptions.ignore_checksums
    session_gap_min: float = ReadOptions.session_gap_min

    def __post_init__(self) -> None:
        paths = [self.paths] if isinstance(self.paths, str | os.PathLike) else self.paths
        object.__setattr__(self, "paths", tuple(map(os.fspath, paths)))
        if not self.paths:
            raise NearpassError("Name at least one file, folder or glob to load.")
        self.options()

    def options(self) -> ReadOptions:
        return ReadOptions(**{field.name: getattr(self, field.name) for field in fields(ReadOptions)})


def ingest(warehouse: Warehouse, request: IngestRequest, progress: Progress = SILENT) -> Run:
    """Load every usable record, and store each refusal with its file, line and reason.

    A file with no usable record is an error. If other files can be loaded, they are, and the count
    `unusable_files` says how many could not. Files of unknown kinds in a folder or archive are passed over.
    """
    spec = RunSpec("ingest", request)
    paths = expand(request.paths)
    files: list[ReadFile] = []
    for done, (path, named) in enumerate(paths.items()):
        progress("Reading files", done, len(paths))
        files.extend(_read(path, named, request.options()))
    return store_files(warehouse, spec, files, request.strict, progress)


def _read(path: Path, named: bool, options: ReadOptions) -> Iterator[ReadFile]:
    try:
        with naming(str(path)):
            members = unpack(str(path), read_bytes(path))
            if not members:
                raise UnknownKind("the archive holds no files.")
    except NearpassError as error:
        yield from _failed(str(path), error, named)
        return
    for name, content in members:
        try:
            yield read_file(decoded_source(name, content, options))
        except NearpassError as error:
            yield from _failed(name, error, named and len(members) == 1)


def _failed(name: str, error: NearpassError, named: bool) -> Iterator[ReadFile]:
    if isinstance(error, UnknownKind) and not named:
        log.warning("Passed over %s", error)
    else:
        yield unusable_file(name, error)
