"""A plan made in a process of its own, so that the dashboard stays quick and the plan can be stopped.

The process is this module. The request arrives on standard input, and lines of JSON report on standard output.
"""

import json
import logging
import pickle
import subprocess
import sys
import threading
from contextlib import suppress
from typing import Any

from nearpass.astro.errors import NearpassError
from nearpass.jobs.plan.request import PlanRequest
from nearpass.processes import start_module
from nearpass.warehouse.core.database import Warehouse


class PlanProcess:
    """Starts at once. When `finished`, it has either a `run_id` or an `error`."""

    def __init__(self, warehouse: Warehouse, request: PlanRequest) -> None:
        self.stage, self.share = "Reading the catalogue", 0.0
        self.notes: list[str] = []
        self.run_id: int | None = None
        self.error = "The plan ended without a result."
        self._child = start_module(__name__, str(warehouse.path), errors=subprocess.STDOUT)
        self._listener = threading.Thread(target=self._listen, args=(request,), daemon=True)
        self._listener.start()

    @property
    def finished(self) -> bool:
        return not self._listener.is_alive()

    def stop(self) -> None:
        self.error = "The plan was stopped."
        self._child.kill()
        self._listener.join()

    def _listen(self, request: PlanRequest) -> None:
        with suppress(BrokenPipeError), self._child as child:
            assert child.stdin and child.stdout
            child.stdin.write(pickle.dumps(request))
            child.stdin.close()
            for line in child.stdout:
                self._take(line.decode(errors="replace"))

    def _take(self, line: str) -> None:
        try:
            report = json.loads(line)
        except ValueError:
            report = None
        match report:
            case {"stage": stage, "share": share}:
                self.stage, self.share = stage, share
            case {"note": note}:
                self.notes.append(note)
            case {"run_id": run_id}:
                self.run_id = run_id
            case {"error": error}:
                self.error = error
            case _:  # a traceback, which belongs on the dashboard's terminal
                sys.stderr.write(line)


def _report(**fields: Any) -> None:
    with suppress(OSError):  # the plan is still worth storing if the dashboard has gone
        print(json.dumps(fields), flush=True)


class _NoteHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        _report(note=record.getMessage())


def _make_plan(path: str) -> None:
    from nearpass.jobs.plan.run import plan

    logger = logging.getLogger("nearpass")
    logger.setLevel(logging.INFO)
    logger.addHandler(_NoteHandler())
    try:
        run = plan(
            Warehouse(path),
            pickle.load(sys.stdin.buffer),
            lambda stage, done, total: _report(stage=stage, share=min(done / max(total, 1), 1.0)),
        )
    except NearpassError as error:
        _report(error=str(error))
    else:
        _report(run_id=run.run_id)


if __name__ == "__main__":
    with suppress(KeyboardInterrupt):  # Ctrl-C on the dashboard's terminal reaches this process too
        _make_plan(sys.argv[1])
