"""Telling a file's kind by its content, and reading it. Each line is loaded, refused with its cause, or prose."""

import functools
from collections import Counter
from dataclasses import dataclass
from typing import Any

from nearpass.astro.errors import NearpassError
from nearpass.formats.decoding import UnknownKind
from nearpass.formats.json_records import check_nesting, is_json
from nearpass.formats.mixtures import Part, split
from nearpass.formats.source import Source, naming
from nearpass.formats.tle_records import has_tle_cells
from nearpass.warehouse.core.plugins import gather
from nearpass.warehouse.ingest import loaders
from nearpass.warehouse.ingest.loading import FileKind, Load, ReadFile


@dataclass(frozen=True)
class Mixture:
    """The records of a file of several kinds, in the order in which they are stored."""

    parts: list[ReadFile]

    def __len__(self) -> int:
        return sum(len(part.records) for part in self.parts)


@functools.cache
def file_kinds() -> list[FileKind]:
    return sorted(gather(loaders, "FILE_KINDS"), key=lambda kind: (not kind.whole, kind.order))


def read_file(source: Source) -> ReadFile:
    """The records of a file of any kind, or of several. It is an error if there are none."""
    kind = _kind_of(source)
    # A cell may hold a TLE's lines, and a web page is not searched for stray records.
    whole = (
        (kind and kind.whole)
        or has_tle_cells(source)
        or (kind is None and source.is_document and _is_web_page(source))
    )
    parts = [] if whole else split(source)
    distinct = [part for part in parts if part.what or _kind_of(part.source)]
    if len(distinct) > (kind is not None):
        return _read_parts(source, parts)
    if kind is None:
        raise UnknownKind(f"{source.name}: {_why_unknown(source)}")
    with naming(source.name):
        records = kind.read(source)
    if not len(records):
        source.require_all()
        raise source.error(f"it looks like {kind.name}, but holds no record.")
    return ReadFile(source, kind, records)


def _kind_of(source: Source) -> FileKind | None:
    return next((kind for kind in file_kinds() if kind.recognises(source)), None)


def _read_parts(source: Source, parts: list[Part]) -> ReadFile:
    kinds = [_kind_of(part.source) for part in parts]
    found = []
    for part, kind in zip(parts, kinds, strict=True):
        records = _read_part(part, kind)
        source.refusals += part.source.refusals
        source.skip(part.source.skipped)
        source.settings += part.source.settings
        if kind and len(records):
            found.append((kind, ReadFile(source, kind, records)))
    if not found:
        try:
            source.require_all()
        except NearpassError as error:
            raise (NearpassError if any(kinds) else UnknownKind)(str(error)) from None
        raise source.error("it holds no record.")
    if len(found) == 1:
        return found[0][1]
    found.sort(key=lambda pair: pair[0].order)
    mixture = Mixture([file for _, file in found])
    name = " + ".join(dict.fromkeys(kind.name for kind, _ in found))
    # It is stored with its last kind, when the stations of other files are there.
    kind = FileKind(name, lambda _: False, lambda _: mixture, _store_mixture, found[-1][0].order)
    return ReadFile(source, kind, mixture)


def _read_part(part: Part, kind: FileKind | None) -> Any:
    """Its records. What would be an error for a whole file refuses only this part."""
    source = part.source
    if kind is None and part.what is None:
        source.skip_prose((line, source.lines[line - 1]) for line in part.starts)
        return ()
    reason = f"it is {part.what}, which cannot be loaded"
    if kind:
        try:
            return kind.read(source)
        except NearpassError as error:
            reason = f"{kind.name}: {str(error).removeprefix(source.name).lstrip(':, ')}"
    source.refusals.clear()
    source.skipped = 0
    for line in part.starts:
        source.refuse(line, reason)
    return ()


def _store_mixture(load: Load, mixture: Mixture) -> Counter[str]:
    counts = Counter[str]()
    for part in mixture.parts:
        if part.kind:
            counts.update(part.kind.store(load, part.records))
    return counts


def _is_web_page(source: Source) -> bool:
    return source.head[:200].lower().startswith(("<!doctype html", "<html"))


def _why_unknown(source: Source) -> str:
    head = source.head
    if not head:
        return "the file is empty."
    if _is_web_page(source):
        return "it is a web page, not data. The download may have failed."
    # A limit that the file breaks is the better reason, so those are tried first.
    if is_json(source):
        check_nesting(source)
    first_line = head[:60] if source.is_document else next(line for line in source.lines if line.strip())[:60]
    kinds = ", ".join(dict.fromkeys(kind.name for kind in file_kinds()))
    return f"it is none of the kinds that can be loaded ({kinds}). It begins {first_line!r}."
