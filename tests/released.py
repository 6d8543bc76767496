"""What releases have promised. `python -m tests.released` adds today's interface to `released.json`."""

import hashlib
import inspect
import json
from pathlib import Path

import typer

import nearpass
from nearpass.app.cli.main import app
from nearpass.warehouse.core import schema
from nearpass.warehouse.core.description import describe_schema

FILE = Path(__file__).with_name("released.json")


def interface():
    """Each command, view, public name and migration, with the words that must stay."""
    found = dict(_commands("nearpass", typer.main.get_command(app)))
    for view, columns in describe_schema().filter(kind="view").group_by("name").agg("column").rows():
        found[f"view {view}"] = columns
    for name in nearpass.__all__:
        thing = getattr(nearpass, name)
        has_signature = callable(thing) and thing is not nearpass.NearpassError
        found[f"python {name}"] = list(inspect.signature(thing).parameters) if has_signature else []
    for number, script in schema.migrations().items():
        found[f"migration {number:03}"] = [hashlib.sha256(script.encode()).hexdigest()[:16]]
    return found


def promised():
    return {name: words.split() for name, words in json.loads(FILE.read_text()).items()}


def _commands(name, command):
    yield (
        name,
        [
            flag
            for option in command.params
            for flag in (*option.opts, *option.secondary_opts)
            if flag[0] == "-"
        ],
    )
    for word, child in getattr(command, "commands", {}).items():
        yield from _commands(f"{name} {word}", child)


if __name__ == "__main__":
    known = promised() if FILE.exists() else {}
    for name, words in interface().items():
        known[name] = list(dict.fromkeys([*known.get(name, []), *words]))
    FILE.write_text(json.dumps({name: " ".join(known[name]) for name in sorted(known)}, indent=1) + "\n")
