"""The `nearpass` command as a process, which `python -m nearpass` starts too."""

import atexit
import gc
import os
import sys
from contextlib import suppress

_INTERRUPTED = 130


def command() -> None:
    # The numerical libraries make a million objects that live for good. Collecting among them as they are
    # imported, and taking them apart at exit, would be a tenth of a plan's time.
    gc.set_threshold(1_000_000)
    # typer's parser would search every installed package for plug-ins.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")
    status = 1
    atexit.register(lambda: _leave(status))  # the first registered runs last
    try:
        from nearpass.app.cli.main import main

        main()
    except SystemExit as stop:
        status = int(stop.code or 0)
    except KeyboardInterrupt:
        status = _INTERRUPTED
    if status == _INTERRUPTED:
        # Every transaction is closed by now. A normal exit would wait for threads that are still compiling.
        print("Stopped.", file=sys.stderr)
        _leave(status)


def _leave(status: int) -> None:
    try:
        sys.stdout.flush()
    except OSError as error:
        status = status or 1
        if not isinstance(error, BrokenPipeError):
            print(f"Error: could not write the result: {error.strerror}.", file=sys.stderr)
    with suppress(OSError):
        sys.stderr.flush()
    os._exit(status)


if __name__ == "__main__":
    command()
