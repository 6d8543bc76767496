"""Delimited tables, as programs, people and spreadsheets write them."""

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import polars as pl

from nearpass.formats.columns import Column, convert, heading_key, refuse_rows
from nearpass.formats.source import Source

TITLE_LINES = 50
"""The header must be among this many lines at the top, blank ones aside."""

_DELIMITERS = (",", ";", "\t", "|", " ")
_HEADER_CHARACTERS = 20_000


@dataclass(frozen=True)
class Header:
    """A table's heading line: where it is, and the place of each wanted column that it has."""

    line: int
    delimiter: str
    headings: tuple[str, ...]
    places: dict[str, int]
    missing: tuple[str, ...]


def has_columns(source: Source, columns: Sequence[Column]) -> bool:
    """Whether the file is a table with every required column."""
    header = find_header(source, columns)
    return header is not None and not header.missing


def find_header(source: Source, columns: Sequence[Column]) -> Header | None:
    """The line near the top that names the most columns; None if no line names any."""
    lines = dict(itertools.islice(_filled_lines(source.text), TITLE_LINES))
    keys = {column.name: column.keys for column in columns}
    wanted = re.compile("|".join(key for aliases in keys.values() for key in aliases))
    headers = []
    for number, line in lines.items():
        if len(line) > _HEADER_CHARACTERS or '":' in line or not wanted.search(heading_key(line)):
            continue
        for delimiter in _DELIMITERS:
            headings = _headings(line, delimiter)
            found = {
                name: next((k for k in aliases if k in headings), None) for name, aliases in keys.items()
            }
            places = {name: headings.index(key) for name, key in found.items() if key}
            missing = tuple(c.name for c in columns if c.required and c.name not in places)
            if places:
                headers.append(Header(number, delimiter, headings, places, missing))
    # A comment above the table may list its columns too; the table's own header is the one without a #.
    return min(
        headers,
        key=lambda h: (len(h.missing), -len(h.places), lines[h.line].startswith("#")),
        default=None,
    )


def _filled_lines(text: str) -> Iterator[tuple[int, str]]:
    """Each line that is not empty, with its number. A document of one long line is not copied whole."""
    number, counted = 1, 0
    for found in re.finditer(r"[^\n]+", text):
        number, counted = number + text.count("\n", counted, found.start()), found.end()
        yield number, text[found.start() : min(found.end(), found.start() + _HEADER_CHARACTERS + 1)]


def read_table(source: Source, columns: Sequence[Column], screen: pl.Expr | None = None) -> pl.DataFrame:
    """`line` and each wanted column in its type, for the good rows; the others are refused.

    An optional column that the file lacks is null. Titles, comments after # and repeats of the header are
    skipped and counted. For `screen`, see `convert`.
    """
    header = find_header(source, columns)
    if header is None or header.missing:
        missing = header.missing if header else [column.name for column in columns if column.required]
        raise source.error(f"the table has no column {', '.join(missing)}.", header.line if header else None)
    for name, place in header.places.items():
        if header.headings.count(header.headings[place]) > 1:
            raise source.error(f"the table has the column {name} twice.", header.line)
    unpaired = pl.col("text").str.count_matches('"', literal=True) % 2 == 1
    reason = pl.when(unpaired).then(pl.lit("a quotation mark has no partner; a cell cannot span lines"))
    rows = _split(refuse_rows(source, _body(source, header), reason), header.delimiter)

    width, found = len(header.headings), pl.col("cells").list.len()
    beyond = pl.col("cells").list.slice(width).list.join("").str.contains(r'[^\s",;|]')
    hint = "; a decimal comma, or a comma in a name, needs quotes" if header.delimiter == "," else ""
    count = pl.format(f"the row has {{}} fields and the header has {width}", found)
    rows = refuse_rows(source, rows, pl.when(found < width).then(count).when(beyond).then(count + hint))

    cells = {name: _unquoted(pl.col("cells").list.get(place)) for name, place in header.places.items()}
    return convert(source, rows.select("line", **cells), columns, screen, comma=header.delimiter == ";")


def _field(delimiter: str) -> str:
    """Matches a field with the delimiter after it. A quoted field ends with its line."""
    mark = re.escape(delimiter) if delimiter == "|" else delimiter
    return rf' *"(?:[^"]|"")*" *{mark}|[^{mark}]*{mark}'


def _headings(line: str, delimiter: str) -> tuple[str, ...]:
    fields = (
        line.lstrip("# ").split() if delimiter == " " else re.findall(_field(delimiter), line + delimiter)
    )
    headings = [heading_key(field) for field in fields]
    while headings and not headings[-1]:
        headings.pop()
    return tuple(headings)


def _body(source: Source, header: Header) -> pl.DataFrame:
    text = pl.col("text")
    filled = source.line_frame.filter(text.str.contains(r'[^\s",;|]'), pl.col("line") != header.line)
    wanted = [header.headings[place] for place in header.places.values()]
    letters = text.str.to_lowercase().str.replace_all(r"[^\p{L}\p{N}]+", "")
    repeats = []
    # Joined files repeat the header. One in another order would put every later value in the wrong column.
    suspects = filled.filter(pl.col("line") > header.line, ~text.str.contains(r"[0-9]{3}|[0-9][.,][0-9]"))
    for number, line in suspects.filter(letters.str.contains_any(wanted)).iter_rows():
        headings = _headings(line, header.delimiter)
        if headings == header.headings:
            repeats.append(number)
        elif 2 * len(set(wanted) & set(headings)) > len(wanted) and not line.startswith("#"):
            raise source.error("a second table begins, with other columns. Give each its own file.", number)
    # A row may begin with # too, but then it has the fields of a row.
    is_comment = text.str.contains(r"^\s*#") & (
        text.str.contains(r"^\s*#[\s#]")
        | (text.str.count_matches(header.delimiter, literal=True) < len(header.headings) - 1)
    )
    body = filled.filter(pl.col("line") > header.line, ~pl.col("line").is_in(repeats), ~is_comment)
    source.skip_prose(filled.join(body, on="line", how="anti", maintain_order="left").iter_rows())
    return body


def _split(body: pl.DataFrame, delimiter: str) -> pl.DataFrame:
    text = pl.col("text")
    if delimiter == " ":
        cells = text.str.extract_all(r'"(?:[^"]|"")*"|\S+')
    elif body["text"].str.contains('"', literal=True).any():
        fields = (text + delimiter).str.extract_all(_field(delimiter))
        cells = fields.list.eval(pl.element().str.strip_suffix(delimiter))
    else:
        cells = text.str.split(delimiter)
    return body.select("line", cells=cells)


def _unquoted(cell: pl.Expr) -> pl.Expr:
    cell = cell.str.strip_chars()
    inner = cell.str.strip_prefix('"').str.strip_suffix('"').str.replace_all('""', '"', literal=True)
    return pl.when(cell.str.starts_with('"') & cell.str.ends_with('"')).then(inner).otherwise(cell)
