"""Telling a file's kind by its content, and reading it."""

import functools

from nearpass.formats.decoding import UnknownKind
from nearpass.formats.json_records import check_nesting, is_json
from nearpass.formats.source import Source, naming
from nearpass.warehouse.core.plugins import gather
from nearpass.warehouse.ingest import loaders
from nearpass.warehouse.ingest.loading import FileKind, ReadFile


@functools.cache
def file_kinds() -> list[FileKind]:
    return sorted(gather(loaders, "FILE_KINDS"), key=lambda kind: kind.order)


def read_file(source: Source) -> ReadFile:
    """The records of a file of any kind. It is an error if there are none."""
    kind = next((kind for kind in file_kinds() if kind.recognises(source)), None)
    if kind is None:
        raise UnknownKind(f"{source.name}: {_why_unknown(source)}")
    with naming(source.name):
        records = kind.read(source)
    if not len(records):
        source.require_all()
        raise source.error(f"it looks like {kind.name}, but holds no record.")
    return ReadFile(source, kind, records)


def _why_unknown(source: Source) -> str:
    head = source.head
    if not head:
        return "the file is empty."
    if head[:200].lower().startswith(("<!doctype html", "<html")):
        return "it is a web page, not data. The download may have failed."
    # A limit that the file breaks is the better reason, so those are tried first.
    if is_json(source):
        check_nesting(source)
    first_line = head[:60] if source.is_document else next(line for line in source.lines if line.strip())[:60]
    kinds = ", ".join(dict.fromkeys(kind.name for kind in file_kinds()))
    return f"it is none of the kinds that can be loaded ({kinds}). It begins {first_line!r}."
