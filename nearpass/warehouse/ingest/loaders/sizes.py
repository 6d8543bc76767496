"""Loads tables of sizes, before the CDMs of the same command, which may need them."""

import polars as pl

from nearpass.formats import sizes
from nearpass.formats.satcat import is_satcat
from nearpass.formats.source import Source
from nearpass.warehouse.ingest.loading import FileKind, Load
from nearpass.warehouse.stores.sizes import store_sizes


def _is_own_table(source: Source) -> bool:
    """A SATCAT's loader takes the sizes that stand beside its fields."""
    return sizes.is_size_table(source) and not is_satcat(source)


def _store(load: Load, entries: pl.DataFrame) -> dict[str, int]:
    return {"sizes": store_sizes(load.connection, entries, load.run_id, load.file_id)}


FILE_KINDS = [
    FileKind("CARA radii", sizes.is_cara, sizes.read_cara, _store, order=4),
    FileKind("McCants magnitudes", sizes.is_mccants, sizes.read_mccants, _store, order=4),
    FileKind("sizes CSV", _is_own_table, sizes.read_size_table, _store, order=4),
]
