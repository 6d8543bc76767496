"""The files within gzip, bzip2, xz, zip and tar, told by their content."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import PurePosixPath
from typing import Any

from nearpass.astro.errors import NearpassError
from nearpass.formats import limits
from nearpass.formats.decoding import UnknownKind

_STREAMS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ\x00": lzma.open,
    **{b"BZh%d1AY&SY" % level: bz2.open for level in range(1, 10)},
}
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_OFFICE_MEMBERS = {"[Content_Types].xml", "META-INF/manifest.xml"}
# zipfile raises RuntimeError for a password or an unknown method, and ValueError for a bad offset.
_DAMAGE = (OSError, EOFError, RuntimeError, ValueError, zlib.error, lzma.LZMAError)
_CHUNK_BYTES = 2**22
_HELD_BYTES = 2**27


def unpack(name: str, raw: bytes) -> list[tuple[str, bytes]]:
    """The name and content of each plain file; the file itself if it is not packed."""
    check_size(len(raw))
    try:
        return list(_Unpacker().files(name, raw, depth=0))
    except (*_DAMAGE, zipfile.BadZipFile, tarfile.TarError) as error:
        raise NearpassError(f"it cannot be unpacked; it may be damaged or cut short ({error}).") from None


def check_size(size: int) -> None:
    if size > limits.UNPACKED_BYTES:
        raise NearpassError(
            f"it holds more than the limit of {limits.UNPACKED_BYTES / 2**20:,.0f} MiB unpacked. "
            "Split it into smaller files."
        )


def is_hidden(path: PurePosixPath) -> bool:
    """What operating systems and office programs leave beside a user's files."""
    litter = ("__MACOSX", "Thumbs.db", "desktop.ini")
    return any(part != ".." and (part.startswith((".", "~$")) or part in litter) for part in path.parts)


class _Unpacker:
    """Counts bytes and members over all the levels of one file."""

    def __init__(self) -> None:
        self.plain_bytes = 0
        self.members = 0

    def files(self, name: str, raw: bytes, depth: int) -> Iterator[tuple[str, bytes]]:
        opener = next((opener for start, opener in _STREAMS.items() if raw.startswith(start)), None)
        if opener:
            inner = iter([(name, self._read(lambda: opener(io.BytesIO(raw))))])
        elif raw.startswith(_ZIP):
            inner = self._zip_members(name, raw)
        elif raw[257:262] == b"ustar" and b"\x00" in raw[:257]:
            inner = self._tar_members(name, raw)
        else:
            self.plain_bytes += len(raw)
            yield name, raw
            return
        if depth == limits.ARCHIVE_DEPTH:
            raise NearpassError(f"it is packed more than the limit of {limits.ARCHIVE_DEPTH} levels deep.")
        for member, content in inner:
            self.members += 1
            if self.members > limits.ARCHIVE_MEMBERS:
                raise NearpassError(f"it holds more than the limit of {limits.ARCHIVE_MEMBERS:,} files.")
            yield from self.files(member, content, depth + 1)

    def _zip_members(self, name: str, raw: bytes) -> Iterator[tuple[str, bytes]]:
        archive = zipfile.ZipFile(io.BytesIO(raw))
        if _OFFICE_MEMBERS.intersection(archive.namelist()):
            raise UnknownKind("it is a spreadsheet or an office document. Save it as CSV or plain text.")
        check_size(self.plain_bytes + sum(member.file_size for member in archive.infolist()))
        for member in archive.infolist():
            if not member.filename.endswith("/") and not is_hidden(PurePosixPath(member.filename)):
                yield f"{name}/{member.filename}", self._read(partial(archive.open, member))

    def _tar_members(self, name: str, raw: bytes) -> Iterator[tuple[str, bytes]]:
        with tarfile.open(fileobj=io.BytesIO(raw), mode="r:") as archive:
            for member in archive:
                if member.isfile() and not is_hidden(PurePosixPath(member.name)):
                    yield f"{name}/{member.name}", self._read(partial(archive.extractfile, member))

    def _read(self, open_stream: Callable[[], Any]) -> bytes:
        """A large stream is measured before it is kept, so that one beyond the limit takes no memory."""
        with open_stream() as stream:
            content: bytes = stream.read(_HELD_BYTES)
            size = len(content)
            while chunk := stream.read(_CHUNK_BYTES):
                size += len(chunk)
                check_size(self.plain_bytes + size)
        check_size(self.plain_bytes + size)
        if size > len(content):
            with open_stream() as stream:
                content = stream.read()
        return content
