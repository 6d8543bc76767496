"""The statements in `sql/queries/`, and the one way to write a value into SQL.

Values become literals, because binding a parameter makes DuckDB import pandas, which slows a command's start.
"""

import functools
import re
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from nearpass.clock import as_utc
from nearpass.warehouse.core.schema import SQL_FOLDER

QUERY_FOLDER = SQL_FOLDER / "queries"

# Comments and quoted text match first, so a `$` inside them is left alone.
_PLACEHOLDER = re.compile(r"""--.*|/\*(?s:.*?)\*/|'[^']*'|"[^"]*"|\$(\w+)""")


@dataclass(frozen=True)
class Fragment:
    """SQL that is written in unquoted: a condition, a relation or a subquery. Never a user's text."""

    sql: str


def load_query(name: str, /, **values: Any) -> str:
    """The statement in `sql/queries/<name>.sql`, with its placeholders filled."""
    return fill(_read(name), **values)


def fill(sql: str, /, **values: Any) -> str:
    """The SQL with each `$name` replaced by the literal of that value."""
    return _PLACEHOLDER.sub(lambda match: literal(values[match[1]]) if match[1] else match[0], sql)


def literal(value: Any) -> str:
    """A value as SQL of its own type. A time is a UTC `timestamp`, and a float an exact `double`."""
    match value.tolist() if hasattr(value, "tolist") else value:
        case Fragment(sql):
            return sql
        case None:
            return "null"
        case bool(flag):
            return "true" if flag else "false"
        case int(number):
            return f"({number})" if number < 0 else str(number)  # after a minus, `-1` would begin a comment
        case float(number):
            return f"'{number!r}'::double"
        case str(text):
            quoted = text.replace("'", "''").replace("\0", "' || chr(0) || '")
            return f"('{quoted}')" if "\0" in text else f"'{quoted}'"
        case datetime() as time:
            return f"timestamp '{as_utc(time)}'"
        case date() as day:
            return f"date '{day}'"
        case list(items) | tuple(items):
            return f"[{', '.join(map(literal, items))}]"
    raise TypeError(f"A {type(value).__name__} has no SQL literal.")


@functools.cache
def _read(name: str) -> str:
    return (QUERY_FOLDER / f"{name}.sql").read_text(encoding="utf-8")
