"""The example queries that ship with Nearpass."""

from typing import NamedTuple

from nearpass.warehouse.core.schema import SQL_FOLDER


class Example(NamedTuple):
    name: str
    question: str
    sql: str


def examples() -> list[Example]:
    """In the order of their file names. A file's first line is its question, as a comment."""
    texts = {path.stem: path.read_text(encoding="utf-8") for path in (SQL_FOLDER / "examples").glob("*.sql")}
    return [
        Example(name, sql.splitlines()[0].removeprefix("-- "), sql) for name, sql in sorted(texts.items())
    ]
