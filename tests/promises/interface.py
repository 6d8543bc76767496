"""Today's interface, in the form of `tests/released.json`.

`python -m tests.promises.interface` adds what is new to that file, unless a promise in it is broken.
"""

import dataclasses
import enum
import hashlib
import inspect
import json
import re
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path

import typer

import nearpass
from nearpass.app.cli.main import app
from tests.promises.breaks import breaks

FILE = Path(__file__).parents[1] / "released.json"


def interface():
    """The facts about each member of each command, Python name, view and migration."""
    return {
        **dict(commands("nearpass", typer.main.get_command(app))),
        **dict(_python_names()),
        **_views(),
        **_migrations(),
    }


def promised():
    return json.loads(FILE.read_text(encoding="utf-8"))


def commands(name, command):
    members, position = {}, 0
    for parameter in command.params:
        facts = {"type": _command_type(parameter.type_descriptor.annotation)}
        facts |= {"required": True} if parameter.required else {"default": _value(parameter.default)}
        facts |= {
            end: getattr(parameter, end) for end in ("min", "max") if getattr(parameter, end) is not None
        }
        if parameter.param_type_name == "argument":
            members[parameter.name] = facts | {"position": position}
            position += 1
        else:
            members |= dict.fromkeys([*parameter.opts, *parameter.secondary_opts], facts)
    yield name, members
    for word, child in getattr(command, "commands", {}).items():
        yield from commands(f"{name} {word}", child)


def signature(function):
    """A parameter with a `position` can be given by position, and any by keyword unless `positional_only`."""
    scope = vars(sys.modules[function.__module__])
    found, members = inspect.signature(function), {}
    fields = dataclasses.fields(function) if dataclasses.is_dataclass(function) else ()
    factories = {f.name: f.default_factory for f in fields if f.default_factory is not dataclasses.MISSING}
    for position, (name, parameter) in enumerate(found.parameters.items()):
        facts = members[name] = {"type": _type(parameter.annotation, scope)}
        if parameter.default is not parameter.empty:
            facts["default"] = _value(factories[name]() if name in factories else parameter.default)
        elif parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            facts["required"] = True
        if parameter.kind in (parameter.POSITIONAL_ONLY, parameter.POSITIONAL_OR_KEYWORD):
            facts["position"] = position
        if parameter.kind is parameter.POSITIONAL_ONLY:
            facts["positional_only"] = True
    if not inspect.isclass(function):
        members["return"] = {"returns": _type(found.return_annotation, scope)}
    return members | {f".{field.name}": {} for field in fields}


def _python_names():
    for name in nearpass.__all__:
        thing = getattr(nearpass, name)
        has_signature = callable(thing) and thing is not nearpass.NearpassError
        members = signature(thing) if has_signature else {}
        if instance := {"Warehouse": nearpass.Warehouse(), "Run": nearpass.Run(1, "plan", {})}.get(name):
            for attribute in (word for word in dir(instance) if not word.startswith("_")):
                members[f".{attribute}"] = {}
                if inspect.ismethod(method := getattr(instance, attribute)):
                    yield f"python {name}.{attribute}", signature(method)
        yield f"python {name}", members


def _views():
    with (
        tempfile.TemporaryDirectory() as folder,
        nearpass.Warehouse(Path(folder, "empty.duckdb")).writing() as connection,
    ):
        columns = connection.execute(
            "select view_name, column_name, lower(data_type) from duckdb_views() as views "
            "join duckdb_columns() on table_oid = view_oid where not views.internal order by column_index"
        ).fetchall()
    views = {}
    for view, column, sql_type in columns:
        views.setdefault(f"view {view}", {})[column] = {"sql": sql_type}
    return views


def _migrations():
    return {
        f"migration {path.name[:3]}": {
            "text": {"sha256": hashlib.sha256(path.read_text(encoding="utf-8").encode()).hexdigest()[:16]}
        }
        for path in Path(nearpass.__file__).parent.glob("sql/migrations/*.sql")
    }


def _type(annotation, scope):
    """With aliases expanded and modules left out, so that a class may move."""
    if annotation is inspect.Parameter.empty:
        return "Any"
    if isinstance(annotation, str):
        try:
            annotation = eval(annotation, dict(scope))
        except NameError:  # imported for type checking only
            return re.sub(r"(\w+\.)+", "", annotation)
    return re.sub(r"(\w+\.)+", "", inspect.formatannotation(annotation))


def _command_type(annotation):
    if isinstance(annotation, enum.EnumType):
        return f"Literal{[choice.value for choice in annotation]}"
    return _type(annotation, {})


def _value(value):
    """A default as JSON. A public class that is left at its own defaults has them in its own entry."""
    if isinstance(value, enum.Enum):
        return value.value
    if dataclasses.is_dataclass(value):
        name = type(value).__name__
        if getattr(nearpass, name, None) is type(value) and value == type(value)():
            return f"{name}()"
        return {field.name: _value(getattr(value, field.name)) for field in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        return {str(key): _value(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [_value(item) for item in value]
    if callable(value):
        return "a function"
    return value if isinstance(value, str | int | float | None) else str(value)


def _as_text(record):
    """A member a line, so that a diff shows what was added."""
    entries = []
    for name in sorted(record):
        lines = [f"\n  {json.dumps(member)}: {json.dumps(facts)}" for member, facts in record[name].items()]
        entries.append(f" {json.dumps(name)}: {{{','.join(lines)}\n }}")
    return "{\n" + ",\n".join(entries) + "\n}\n"


if __name__ == "__main__":
    today = interface()
    if FILE.exists() and (broken := breaks(promised(), today)):
        sys.exit("\n".join(["Nothing was written, as promises are broken:", *broken]))
    FILE.write_text(_as_text(today), encoding="utf-8")
