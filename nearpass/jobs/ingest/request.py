"""The settings of `ingest`."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from nearpass.astro.errors import NearpassError
from nearpass.formats.ephemerides.owners import named_owners
from nearpass.formats.source import ReadOptions


@dataclass(frozen=True)
class IngestRequest:
    """Files, folders and globs to load. With `strict`, any refusal means that nothing is stored.

    `objects` and `object_table` say whose ephemerides are, as `--object` and `--object-table` do. Sigmas are one
    number or three: radial, along and cross. The other settings are those of `ReadOptions`.
    """

    paths: Sequence[str | os.PathLike[str]]
    strict: bool = False
    encoding: str | None = ReadOptions.encoding
    date_order: str | None = ReadOptions.date_order
    ignore_checksums: bool = ReadOptions.ignore_checksums
    session_gap_min: float = ReadOptions.session_gap_min
    objects: Sequence[int | str] = ()
    object_table: str | os.PathLike[str] | None = None
    sigma_km: Sequence[float] = ()
    sigma_growth_km_day: Sequence[float] = ()

    def __post_init__(self) -> None:
        paths = [self.paths] if isinstance(self.paths, str | os.PathLike) else self.paths
        object.__setattr__(self, "paths", tuple(map(os.fspath, paths)))
        if not self.paths:
            raise NearpassError("Name at least one file, folder or glob to load.")
        objects = [self.objects] if isinstance(self.objects, int | str) else self.objects
        object.__setattr__(self, "objects", tuple(objects))
        for name in ("sigma_km", "sigma_growth_km_day"):
            object.__setattr__(self, name, tuple(np.ravel(getattr(self, name)).astype(float).tolist()))
        self.options()

    def options(self) -> ReadOptions:
        settings = {field.name: getattr(self, field.name) for field in fields(ReadOptions)}
        settings["objects"] = named_owners(self.objects, self.object_table)
        return ReadOptions(**settings)
