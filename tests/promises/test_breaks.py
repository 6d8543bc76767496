"""The checker of the interface, on functions and commands that are changed on purpose."""

from collections.abc import Sequence
from dataclasses import field, make_dataclass
from enum import StrEnum
from typing import Annotated

import pytest
import typer

from tests.promises.breaks import breaks
from tests.promises.interface import commands, signature

SCOPE = {
    "__name__": __name__,
    "Annotated": Annotated,
    "Sequence": Sequence,
    "Option": typer.Option,
    "One": StrEnum("One", ["csv"]),
    "Two": StrEnum("Two", ["csv", "json"]),
    "Three": StrEnum("Three", ["csv", "json", "table"]),
}
FUNCTION = "(a: int, b: list[int], c: float = 1.0) -> int | None"
COMMAND = "(a: str, b: str, hours: float = 1.0, form: Two = 'csv', limit: Annotated[int, Option(min=0)] = 5)"


def define(header):
    scope = dict(SCOPE)
    exec(f"def job{header}: ...", scope)
    return scope["job"]


def as_function(header):
    return {"job": signature(define(header))}


def as_command(header):
    app = typer.Typer(add_completion=False)
    app.command()(define(header))
    return dict(commands("job", typer.main.get_command(app)))


def check(record, header, old, new, complaint):
    assert old in header
    found = breaks(record(header), record(header.replace(old, new)))
    assert complaint in "\n".join(found) if complaint else found == []


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("1.0)", "1.0, d: int = 0)", None),
        ("a: int", "a: float | str", None),
        ("list[int]", "Sequence[int | str] = ()", None),
        ("list[int]", "'list[int]'", None),
        ("int | None", "int", None),
        ("1.0)", "1.0, *, d: int)", "d is newly required"),
        (" = 1.0", "", "c is newly required"),
        ("1.0", "2.0", "default of c"),
        ("a: int, b: list[int]", "b: list[int], a: int", "position of a"),
        ("c: float", "d: int = 0, c: float", "position of c"),
        ("c: float", "*, c: float", "position of c"),
        ("a: int,", "a: int, /,", "positional_only of a"),
        ("c: float", "d: float", "c is gone"),
        ("c: float", "c: int", "type of c"),
        ("list[int]", "list[str]", "type of b"),
        ("int | None", "int | str | None", "returns of return"),
    ],
)
def test_changes_to_a_function(old, new, complaint):
    check(as_function, FUNCTION, old, new, complaint)


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("hours", "new: bool = False, hours", None),
        ("Two", "Three", None),
        ("min=0", "min=-1", None),
        ("hours: float", "span: Annotated[float, Option('--span', '--hours')]", None),
        ("hours", "c: str, hours", "c is newly required"),
        ("hours", "c: Annotated[str, Option()], hours", "--c is newly required"),
        ("a: str, b: str", "b: str, a: str", "position of a"),
        ("b: str", "b: Annotated[str, Option()]", "b is gone"),
        ("hours", "span", "--hours is gone"),
        ("1.0", "2.0", "default of --hours"),
        ("float", "int", "type of --hours"),
        ("Two", "One", "type of --form"),
        ("min=0", "min=1", "min of --limit"),
        ("min=0", "min=0, max=9", "max of --limit"),
    ],
)
def test_changes_to_a_command(old, new, complaint):
    check(as_command, COMMAND, old, new, complaint)


def test_a_default_made_by_a_factory_may_gain_fields_but_not_change():
    def request(**defaults):
        settings = make_dataclass("Settings", [(name, int, value) for name, value in defaults.items()])
        fields = [("settings", settings, field(default_factory=settings))]
        return {"Request": signature(make_dataclass("Request", fields, namespace={"__module__": __name__}))}

    assert breaks(request(a=1), request(a=1, b=2)) == []
    assert "default of settings" in breaks(request(a=1), request(a=2))[0]


def test_changes_to_a_view_or_a_migration():
    def view(**types):
        return {"view v": {column: {"sql": sql_type} for column, sql_type in types.items()}}

    assert breaks(view(a="integer"), view(a="bigint", b="varchar")) == []
    assert breaks(view(a="bigint"), view(a="integer")) == ["view v: sql of a was 'bigint', and is 'integer'"]
    assert breaks(view(a="integer"), view(b="integer")) == ["view v: a is gone"]
    assert breaks(view(a="integer"), {}) == ["view v is gone"]
    assert breaks({"migration 001": {"text": {"sha256": "1"}}}, {"migration 001": {"text": {"sha256": "2"}}})
