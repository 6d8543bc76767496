"""Entry point: gathers the commands, and turns a user's mistake into one message."""

import gc
import importlib
import os
import pkgutil
import sys
from collections.abc import Sequence

from nearpass.app.cli import commands
from nearpass.app.cli.console import note, show_notes
from nearpass.app.cli.root import app
from nearpass.astro.errors import NearpassError

_INTERRUPTED = 130

for _module in pkgutil.iter_modules(commands.__path__):
    importlib.import_module(f"{commands.__name__}.{_module.name}")


def command() -> None:
    """`main` as a whole process."""
    # Importing the numerical libraries makes a million objects that live for good. The collector would spend a
    # tenth of a second on them at the start, and as much again at exit.
    gc.set_threshold(100_000)
    try:
        main()
    except SystemExit as stop:
        if stop.code == _INTERRUPTED:
            # Every transaction is closed by now. A normal exit would wait for threads that are still compiling.
            note("Stopped.")
            sys.stdout.flush()
            os._exit(_INTERRUPTED)
        raise
    finally:
        gc.freeze()


def main(arguments: Sequence[str] | None = None) -> None:
    with show_notes():
        try:
            app(args=arguments, prog_name="nearpass")
        except NearpassError as error:
            note(f"Error: {error}")
            sys.exit(1)
        except OSError as error:
            note(f"Error: {error.strerror}: {error.filename}" if error.filename else f"Error: {error}")
            sys.exit(1)
