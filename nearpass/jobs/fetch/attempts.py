"""Requests that gave no data. They count towards a service's intervals, as the service counts them too."""

import json
from contextlib import suppress
from datetime import datetime, timedelta
from enum import StrEnum
from typing import NamedTuple

from nearpass.formats.atomic import replacing
from nearpass.warehouse.core.database import Warehouse

_KEPT = timedelta(days=30)


class Outcome(StrEnum):
    NO_DATA = "no data"
    """The service works, but has nothing for this query."""
    FAILED = "failed"
    """Also a request that was interrupted, or whose reply could not be stored."""


class Attempt(NamedTuple):
    time_utc: datetime
    outcome: Outcome


class Attempts:
    """The last attempt at each address, in a file beside the database, which a failure must leave as it was.

    The service's base address stands for a refusal of the whole client.
    """

    def __init__(self, warehouse: Warehouse) -> None:
        self.path = warehouse.path.with_name(f"{warehouse.path.name}.backoff")

    def read(self) -> dict[str, Attempt]:
        attempts = {}
        with suppress(OSError, TypeError, ValueError):
            for address, entry in dict(json.loads(self.path.read_text(encoding="utf-8"))).items():
                time, _, outcome = str(entry).partition(" ")
                attempts[address] = Attempt(datetime.fromisoformat(time), Outcome(outcome or Outcome.FAILED))
        return attempts

    def note(self, address: str, time_utc: datetime, outcome: Outcome = Outcome.FAILED) -> None:
        recent = {key: last for key, last in self.read().items() if last.time_utc > time_utc - _KEPT}
        self._write(recent | {address: Attempt(time_utc, outcome)})

    def forget(self, *addresses: str) -> None:
        self._write({address: last for address, last in self.read().items() if address not in addresses})

    def _write(self, attempts: dict[str, Attempt]) -> None:
        if not attempts:
            self.path.unlink(missing_ok=True)
            return
        entries = {address: f"{time.isoformat()} {outcome}" for address, (time, outcome) in attempts.items()}
        with suppress(OSError):  # `replacing` reports it
            self.path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(self.path) as draft:
            draft.write_text(json.dumps(entries, indent=1), encoding="utf-8")
