"""Stored error models."""

from datetime import datetime, timedelta
from itertools import product

import polars as pl

from nearpass.astro.uncertainty.model import AXES, BEHAVIOURS, TERMS, ErrorModel
from nearpass.astro.uncertainty.populations import REGIMES
from nearpass.warehouse.database import Warehouse, fetch

# After this, what an object did says little of what it does. Its population's growth still holds.
_OBJECT_MEMORY = timedelta(days=90)
_FACTORS = [f"{axis}_factor" for axis in AXES]


def load_error_model(warehouse: Warehouse, at_utc: datetime) -> ErrorModel:
    """The latest model learned from history that ends by `at_utc`, else the default.

    So a job on a past day knows nothing of later days. A model learned from simulated history is used only
    while the warehouse holds no real snapshot.
    """
    if not warehouse.exists():
        return ErrorModel()
    with warehouse.reading() as connection:
        latest = connection.execute(
            f"""
            select run_id, last_epoch_utc from error_models join runs using (run_id)
            where last_epoch_utc <= timestamp '{at_utc.isoformat()}'
                and (not simulated or not exists (select 1 from snapshots where not snapshots.simulated))
            order by last_epoch_utc desc, run_id desc limit 1
            """
        ).fetchall()
        if not latest:
            return ErrorModel()
        [(run_id, last_epoch_utc)] = latest
        stored = fetch(connection, f"select * from error_growth where run_id = {run_id}")
        objects = fetch(connection, f"select * from object_errors where run_id = {run_id} order by norad_id")
    if at_utc - last_epoch_utc > _OBJECT_MEMORY:
        objects = objects.clear()
    growth = _cells().join(stored, on=_cells().columns, maintain_order="left").select(TERMS).to_numpy()
    return ErrorModel(
        f"learned in run {run_id}",
        growth.reshape(len(REGIMES), len(BEHAVIOURS), len(AXES), len(TERMS)),
        objects["norad_id"].cast(pl.Int64).to_numpy(),
        objects["kept_probability"].to_numpy(),
        objects.select(_FACTORS).to_numpy(),
    )


def _cells() -> pl.DataFrame:
    """The keys of `error_growth`, in the order of `ErrorModel.growth`."""
    cells = list(product(REGIMES, BEHAVIOURS, AXES))
    return pl.DataFrame(cells, schema=["population", "behaviour", "axis"], orient="row")
