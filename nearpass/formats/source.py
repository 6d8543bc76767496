"""The text of a user's file, with the records that its reader refused. Every reader starts from here."""

import hashlib
import logging
import math
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import polars as pl

from nearpass.astro.errors import NearpassError
from nearpass.formats import limits
from nearpass.formats.archives import check_size, unpack
from nearpass.formats.decoding import check_encoding, decode
from nearpass.formats.paths import user_path

DATE_ORDERS = ("dmy", "mdy")

_HEAD_CHARACTERS = 65_536
_QUOTED_CHARACTERS = 200
# A line with this many digits, and this share of them, is no prose.
_DATA_DIGITS, _DATA_SHARE = 24, 0.6

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class ReadOptions:
    """What a user can say about a file where it does not say so itself."""

    encoding: str | None = None
    date_order: str | None = None
    ignore_checksums: bool = False
    session_gap_min: float = 10.0
    objects: tuple[tuple[str, str], ...] = ()
    """Pairs of a file's label for an object, which may be empty, and that object's number or name."""
    sigma_km: Sequence[float] = ()
    sigma_growth_km_day: Sequence[float] = ()

    def __post_init__(self) -> None:
        if self.encoding is not None:
            check_encoding(self.encoding)
        if self.date_order not in (None, *DATE_ORDERS):
            raise NearpassError(f"--date-order must be dmy or mdy, not {self.date_order!r}.")
        if not 0.0 < self.session_gap_min < math.inf:
            raise NearpassError(f"--session-gap-min must be more than 0, not {self.session_gap_min:g}.")
        if len(self.sigma_km) not in (0, 1, 3) or not all(0.0 < x < 1e6 for x in self.sigma_km):
            raise NearpassError("--sigma-km takes one number above 0, or three: radial, along and cross.")
        growth = self.sigma_growth_km_day
        if len(growth) not in (0, 1, 3) or not all(0.0 <= x < 1e6 for x in growth):
            raise NearpassError("--sigma-growth-km-day takes one number from 0 up, or three.")


DEFAULT_OPTIONS = ReadOptions()


class Refusal(NamedTuple):
    line: int | None
    reason: str
    text: str | None


class Source:
    """One decoded file. Its lines end in a newline alone, and are numbered from 1.

    A reader calls `refuse` for a bad record and goes on, and raises `error` if the whole file is unusable.
    """

    def __init__(
        self, name: str, text: str, encoding: str = "utf-8", options: ReadOptions = DEFAULT_OPTIONS
    ) -> None:
        self.name = name
        self.text = text
        self.encoding = encoding
        self.options = options
        self.refusals: list[Refusal] = []
        self.skipped = 0
        self.settings = ""
        """Whatever besides the text decides its records, as its reader notes it. With others, it is no repeat."""

    @cached_property
    def head(self) -> str:
        """Enough of the start to tell the kind of file by."""
        start = found.start() if (found := re.search(r"\S", self.text)) else len(self.text)
        return self.text[start : start + _HEAD_CHARACTERS]

    def with_text(self, text: str) -> "Source":
        return Source(self.name, text, self.encoding, self.options)

    @property
    def is_document(self) -> bool:
        """Whether it looks like JSON or XML, where a line can be the whole file."""
        return self.head.startswith(("<", "[", "{"))

    @cached_property
    def content_hash(self) -> str:
        return hashlib.sha256((self.text + self.settings).encode(errors="replace")).hexdigest()[:32]

    @cached_property
    def line_frame(self) -> pl.DataFrame:
        """Columns `line` and `text`, for readers that work on whole columns."""
        self._check_lines()
        text = pl.Series("text", [self.text]).str.split("\n").explode()
        return text.to_frame().with_row_index("line", offset=1).cast({"line": pl.Int64})

    @cached_property
    def bare_line_frame(self) -> pl.DataFrame:
        """Likewise, less a mail's marks of quotation, and the quotes and padding that a spreadsheet adds."""
        text = pl.col("text").str.replace(r"^[ \t]*(?:>[ \t]?)+", "").str.replace(r"[\s,;]+$", "")
        inner = (
            text.str.extract(r'^\s*"(.*)"$').str.replace_all('""', '"', literal=True).str.strip_chars_end()
        )
        return self.line_frame.with_columns(text=pl.coalesce(inner, text))

    def _check_lines(self) -> None:
        """Apply the limits before the text is split, which takes many times its memory."""
        text, longest, start = self.text, limits.LINE_CHARACTERS, 0
        while start + longest < len(text):
            if (end := text.rfind("\n", start, start + longest + 1)) < 0:
                reason = f"the line is longer than the limit of {longest:,} characters."
                raise self.error(reason, text.count("\n", 0, start) + 1)
            start = end + 1
        if text.count("\n") > limits.LINES:
            raise self.error(
                f"it has more than the limit of {limits.LINES:,} lines. Split it into smaller files."
            )

    @cached_property
    def lines(self) -> list[str]:
        return self.line_frame["text"].to_list()

    def forget_lines(self) -> None:
        """Free the copies of the text, which are made again if needed."""
        for name in ("line_frame", "bare_line_frame", "lines"):
            vars(self).pop(name, None)

    def refuse(self, line: int | None, reason: str, text: str | None = None) -> None:
        """Note a record that cannot be used. `text` defaults to that line of the file."""
        if text is None and line is not None and not self.is_document:
            text = self.line_frame["text"][line - 1]
        self.refusals.append(Refusal(line, reason.rstrip("."), text and text[:_QUOTED_CHARACTERS]))

    @contextmanager
    def refusing(self, line: int | None) -> Iterator[None]:
        """Turn a `NearpassError` within the block into a refusal of the record at that line."""
        try:
            yield
        except NearpassError as error:
            self.refuse(line, str(error))

    def skip(self, count: int = 1) -> None:
        """Count lines or items that are known to hold nothing to load."""
        self.skipped += count

    def skip_prose(self, lines: Iterable[tuple[int, str]]) -> None:
        """Count the numbered lines that a reader has no use for, but refuse any that is mostly digits."""
        for number, line in lines:
            text = "".join(line.split())
            digits = sum(map(str.isdigit, text.replace("123456789", "")))  # a ruler is prose
            if digits >= max(_DATA_DIGITS, _DATA_SHARE * len(text)) and not text.startswith(("#", "COM")):
                self.refuse(number, "the line holds data, but of no known kind or not in its place")
            else:
                self.skip(bool(text))

    def note_encoding(self, remedy: str = "save it as UTF-8 if its letters come out wrong") -> bool:
        """Log that the encoding was a guess, if it was."""
        if guessed := self.encoding.startswith("cp") and not self.options.encoding:
            log.info("%s is not UTF-8 and was read as %s; %s.", self.name, self.encoding, remedy)
        return guessed

    def error(self, reason: str, line: int | None = None) -> NearpassError:
        return NearpassError(f"{self.place(line)}: {reason}")

    def place(self, line: int | None) -> str:
        return self.name if line is None else f"{self.name}, line {line}"

    def require_all(self) -> None:
        """Raise the first refusal, for a caller that needs every record."""
        if self.refusals:
            line, reason, _ = min(self.refusals, key=lambda refusal: refusal.line or 0)
            others = len(self.refusals) - 1
            raise self.error(f"{reason}." + (f" {others:,} more were refused." if others else ""), line)


def sources_from_bytes(name: str, raw: bytes, options: ReadOptions = DEFAULT_OPTIONS) -> list[Source]:
    """One source, or one for each file in an archive."""
    with naming(name):
        members = unpack(name, raw)
    return [decoded_source(member, content, options) for member, content in members]


def decoded_source(name: str, raw: bytes, options: ReadOptions = DEFAULT_OPTIONS) -> Source:
    with naming(name):
        return Source(name, *decode(raw, options.encoding), options)


def read_source(path: str | os.PathLike[str]) -> Source:
    """The one file that a command was given, packed or not."""
    sources = sources_from_bytes(str(path), read_bytes(Path(path)))
    if len(sources) != 1:
        raise NearpassError(f"{path}: the archive holds {len(sources)} files, and one is needed here.")
    sources[0].note_encoding()
    return sources[0]


def read_bytes(path: Path) -> bytes:
    try:
        with naming(str(path)), user_path(path).open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            check_size(size)
            # A pipe has no size, and may have no end.
            return file.read(size or limits.UNPACKED_BYTES + 1)
    except OSError as error:
        raise NearpassError(f"{path}: {error.strerror}.") from None


@contextmanager
def naming(place: str) -> Iterator[None]:
    """Put the file's name before the message of a `NearpassError` within the block."""
    try:
        yield
    except NearpassError as error:
        if str(error).startswith(place):
            raise
        raise type(error)(f"{place}: {error}") from None
