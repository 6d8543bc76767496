"""When a service was last asked, so that it is not asked again sooner than it allows."""

import json
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import polars as pl

from nearpass.astro.errors import NearpassError
from nearpass.formats.atomic import replacing
from nearpass.warehouse.core.database import Warehouse, insert


def last_download(warehouse: Warehouse, address: str, or_longer: bool = False) -> datetime | None:
    """When that address, or with `or_longer` any that begins with it, last gave data."""
    if not warehouse.exists():
        return None
    test = "starts_with(address, ?)" if or_longer else "address = ?"
    return warehouse.query(f"select max(downloaded_utc) from downloads where {test}", [address]).item()


def note_downloads(warehouse: Warehouse, times: dict[str, datetime]) -> None:
    with warehouse.writing() as connection:
        insert(
            connection,
            "downloads",
            pl.DataFrame({"address": list(times), "downloaded_utc": list(times.values())}),
        )


def last_refusal(warehouse: Warehouse, base_address: str) -> datetime | None:
    """When the service last said that it is asked too often."""
    with suppress(KeyError, TypeError, ValueError):
        return datetime.fromisoformat(_refusals(warehouse)[base_address])
    return None


def note_refusal(warehouse: Warehouse, base_address: str, time_utc: datetime) -> None:
    refusals = {**_refusals(warehouse), base_address: time_utc.isoformat()}
    # The refusal itself is the message that matters, even in a folder that cannot be written.
    with suppress(NearpassError), replacing(refusals_path(warehouse)) as draft:
        draft.write_text(json.dumps(refusals), encoding="utf-8")


def refusals_path(warehouse: Warehouse) -> Path:
    """Beside the database, because a failed download must leave that as it was."""
    return warehouse.path.with_name(f"{warehouse.path.name}.backoff")


def _refusals(warehouse: Warehouse) -> dict[str, str]:
    with suppress(OSError, TypeError, ValueError):
        return dict(json.loads(refusals_path(warehouse).read_text(encoding="utf-8")))
    return {}
