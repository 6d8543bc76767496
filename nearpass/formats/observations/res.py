"""RES, the blocks of positions that geostationary surveys exchange."""

import itertools
import re

import polars as pl

from nearpass.astro.errors import NearpassError
from nearpass.formats.observations.records import Observation, as_frame, catalogue_label, packed
from nearpass.formats.source import Source
from nearpass.formats.times import parse_time

_ROW = re.compile(
    r"(\d\d)(\d\d)(\d\d)\s+(\d\d)(\d\d)(\d\d)(\d{2,3})\s+(\d{8})\s+([+-])(\d{8})(?:\s+\d{3}(\d{3}))?",
    re.ASCII,
)
SURE_LINE = r"^[ \t]*[0-9]{6}[ \t]+[0-9]{8,9}[ \t]+[0-9]{8}[ \t]"
_CODE_PAGES = ("utf-8", "cp1251", "cp866", "koi8-r", "cp1252", "latin-1")
# Files joined from several programs hold a word in one code page, once saved as if it were in another.
_OPENINGS, _CLOSINGS = (
    {
        word.encode(written, "replace").decode(read, "replace").casefold()
        for written, read in itertools.product(_CODE_PAGES, repeat=2)
    }
    for word in ("СИСТ", "КОНЕЦ")
)
_WORDS = "|".join("".join(rf"\x{{{ord(c):x}}}" for c in word) for word in sorted(_OPENINGS | _CLOSINGS))
LIKELY_LINE = rf"(?i)^\s*(?:[0-9]{{6}}\s+[0-9]|(?:{_WORDS})(?:\s|$))"


def is_res(source: Source) -> bool:
    return re.search(SURE_LINE, source.head, re.MULTILINE) is not None


def read_res(source: Source) -> pl.DataFrame:
    observations, block = [], None
    for number, line in source.bare_line_frame.iter_rows():
        words = line.split()
        if not words or words[0].startswith("#"):
            source.skip(bool(words))
        elif words[0][0].isdigit() and (block or sum(map(str.isdigit, line)) > len(line) / 2):
            with source.refusing(number):
                if block is None:
                    raise NearpassError("the row is in no block. A block opens with `СИСТ station label`")
                observations.append(_observation(number, line.strip(), *block))
        elif words[0].casefold() in _OPENINGS and len(words) > 1:
            block = words[1], f"block at line {number}", catalogue_label(" ".join(words[2:]))
        else:
            # Not only КОНЕЦ ends a block: after a damaged opening, rows must not join the object before.
            if words[0].casefold() not in _CLOSINGS:
                source.skip_prose([(number, line)])
            block = None
    return as_frame(observations)


def _observation(number: int, row: str, station: str, track: str, label: str | None) -> Observation:
    if not (found := _ROW.fullmatch(row)):
        raise NearpassError("the row is not `DDMMYY HHMMSSsss HHMMSSss ±DDMMSSss EEEMMM`")
    *stamp, ra, sign, dec, tenths = found.groups()
    return Observation(
        number,
        station,
        track,
        label,
        parse_time("{}.{}.{} {}:{}:{}.{}".format(*stamp)),
        packed("right ascension", ra, "HHMMSSss") * 15.0,
        packed("declination", dec, "DDMMSSss") * int(sign + "1"),
        magnitude=int(tenths or 0) / 10.0 or None,
    )
