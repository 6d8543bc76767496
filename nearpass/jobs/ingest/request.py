"""The settings of `ingest`."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, fields

from nearpass.astro.errors import NearpassError
from nearpass.formats.source import ReadOptions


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
