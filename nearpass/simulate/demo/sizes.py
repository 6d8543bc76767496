"""The demo's sizes, drawn within each object's size class. They give no radius, so Pc keeps its defaults."""

from datetime import datetime

import numpy as np
import polars as pl

from nearpass.astro.progress import Progress
from nearpass.warehouse.core.database import Warehouse
from nearpass.warehouse.stores.sizes import store_sizes

_SEED = 19
_EXTENTS_M = {"small": (0.1, 0.35), "medium": (0.35, 1.1), "large": (1.5, 12.0)}
_UNKNOWN_SHARE = 0.1


def fill(warehouse: Warehouse, _start_utc: datetime, _progress: Progress) -> None:
    """They belong to the run of the last simulated snapshot."""
    objects = warehouse.query(
        "select norad_id, size from catalogue where simulated and size is not null order by norad_id"
    )
    run_id = warehouse.query("select max(run_id) from runs where kind = 'ingest' and simulated").item()
    rng = np.random.default_rng(_SEED)
    size_m = np.exp(rng.uniform(*np.log([_EXTENTS_M[size] for size in objects["size"]]).T))
    entries = objects.with_columns(source=pl.lit("simulated"), size_m=size_m.round(2))
    with warehouse.writing() as connection:
        store_sizes(connection, entries.filter(rng.random(objects.height) >= _UNKNOWN_SHARE), run_id)
