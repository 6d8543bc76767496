"""The downloads that gave data, which decide what a service is asked for next, and when."""

from datetime import datetime

import polars as pl

from nearpass.warehouse.core.database import Warehouse, insert
from nearpass.warehouse.core.queries import fill


def past_downloads(warehouse: Warehouse, base_address: str) -> list[tuple[str, datetime]]:
    """The path and time of each download from a service."""
    if not warehouse.exists():
        return []
    sql = "select address, downloaded_utc from downloads where starts_with(address, $base)"
    rows = warehouse.query(fill(sql, base=base_address)).rows()
    return [(address.removeprefix(base_address), time_utc) for address, time_utc in rows]


def note_downloads(warehouse: Warehouse, times: dict[str, datetime]) -> None:
    with warehouse.writing() as connection:
        insert(
            connection,
            "downloads",
            pl.DataFrame({"address": list(times), "downloaded_utc": list(times.values())}),
        )
