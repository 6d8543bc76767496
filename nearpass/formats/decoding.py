"""From bytes to plain text, whatever program saved them."""

import codecs
import re
import unicodedata
from contextlib import suppress

from nearpass.astro.errors import NearpassError

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_PROGRAMS = {
    b"\xd0\xcf\x11\xe0": "an Excel or Word file. Save it as CSV or plain text",
    b"%PDF-": "a PDF document. Save its data as plain text",
    b"{\\rtf": "a rich-text document. Save it as plain text",
    b"PAR1": "a Parquet file. Save it as CSV",
    b"7z\xbc\xaf": "a 7-Zip archive. Unpack it first",
    b"Rar!\x1a": "a RAR archive. Unpack it first",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard. Unpack it first",
}
_DECLARED = re.compile(rb"\s*<\?xml[^>]{0,100}encoding=[\"']([\w.-]{1,40})")
_LOOKALIKES = {
    **dict.fromkeys("\u00a0\u2002\u2003\u2007\u2009\u202f", " "),
    **dict.fromkeys("\ufeff\u200b\u200e\u200f\u2060", ""),
    **dict.fromkeys("\u2212\u2010\u2011", "-"),
}
_STRAY = re.compile("[\udc80-\udcff]")
_SAMPLE = 4096


class UnknownKind(NearpassError):
    """A file of no kind that can be loaded, as against a damaged one of a known kind."""


def decode(raw: bytes, encoding: str | None = None) -> tuple[str, str]:
    """The text with plain line ends, spaces and minus signs, and the name of the encoding it was in."""
    for start, what in _OTHER_PROGRAMS.items():
        if raw.startswith(start):
            raise UnknownKind(f"it is {what}.")
    text, encoding = _decoded(raw, _marked(raw) or encoding)
    text = text.rstrip("\x00\x1a")  # padding, and the end-of-file mark of DOS
    if "\x00" in text[:_SAMPLE]:
        raise UnknownKind("it is not a text file.")
    if "\r" in text:
        # Doubled carriage returns come from writing CRLF through a file opened as text on Windows.
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if not text.isascii():
        for lookalike, plain in _LOOKALIKES.items():
            text = text.replace(lookalike, plain)
        text = unicodedata.normalize("NFC", text)
    return text, encoding


def check_encoding(encoding: str) -> None:
    try:
        b"a".decode(encoding, "ignore")
    except (LookupError, ValueError):
        raise NearpassError(f"There is no encoding {encoding!r}. Try utf-8, cp1251 or cp1252.") from None


def _marked(raw: bytes) -> str | None:
    """UTF-16 or UTF-32, known by its mark or by the zero byte beside each ASCII character."""
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    even, odd = raw[0:_SAMPLE:2], raw[1:_SAMPLE:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if 2 * zeros.count(0) > len(zeros) and 0 not in others:
            return encoding
    return None


def _decoded(raw: bytes, encoding: str | None) -> tuple[str, str]:
    if encoding:
        try:
            return raw.decode(encoding), encoding
        except UnicodeError as error:
            raise NearpassError(f"it is not valid {encoding}, or is cut short ({error}).") from None
    try:
        return raw.decode("utf-8"), "utf-8"
    except UnicodeDecodeError:
        pass
    if declared := _DECLARED.match(raw):
        with suppress(LookupError, ValueError):
            if not (name := codecs.lookup(declared[1].decode()).name).startswith(("utf", "unicode", "raw")):
                return raw.decode(name), name
    # Files that were joined can mix UTF-8 with a code page, so each line is decoded on its own.
    lines = raw.splitlines(keepends=True)
    legacy = {line for line in lines if not line.isascii() and not _is_mostly_utf8(line)}
    page = _code_page(b"".join(legacy))
    text = "".join(
        line.decode(page, "replace") if line in legacy else line.decode("utf-8", "surrogateescape")
        for line in lines
    )
    return _STRAY.sub(lambda stray: bytes([ord(stray[0]) & 0xFF]).decode(page, "replace"), text), page


def _is_mostly_utf8(line: bytes) -> bool:
    """An editor may have put one letter of its code page among those of UTF-8."""
    valid = line.decode("utf-8", "ignore")
    return len(line) - len(valid.encode()) < len(valid) - len(valid.encode("ascii", "ignore"))


def _code_page(raw: bytes) -> str:
    """Cyrillic words are runs of high bytes, while an accented letter stands among ASCII ones."""
    runs = [len(run) for run in re.findall(rb"[\xc0-\xff]+", raw[: 100 * _SAMPLE])]
    return "cp1251" if 2 * sum(length for length in runs if length > 2) > sum(runs) else "cp1252"
