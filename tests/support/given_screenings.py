"""Screening runs with given results."""

from datetime import datetime, timedelta

import polars as pl

from nearpass.warehouse.core.runs import RunSpec, write_run
from nearpass.warehouse.stores.encounters import store_approaches

NOON = datetime(2025, 3, 10, 12)


def store(
    warehouse,
    age_days,
    found,
    hours=(-12, 12),
    threshold_km=5.0,
    objects=(1, 2, 3),
    primaries=None,
    source="elements",
    scenario="baseline",
    gaps=(),
):
    """A run that found rows of primary, secondary, seconds after noon, miss and, if not fast, the kind.

    `gaps` are rows of object, hours after noon at either end, and reason.
    """
    start_utc, end_utc = (NOON + timedelta(hours=h) for h in hours)
    span = {"start_utc": start_utc, "end_utc": end_utc, "threshold_km": threshold_km, "scenario": scenario}
    missed = pl.DataFrame(
        [(one, NOON + timedelta(hours=a), NOON + timedelta(hours=b), why) for one, a, b, why in gaps],
        schema={"norad_id": int, "start_utc": datetime, "end_utc": datetime, "reason": str},
        orient="row",
    )
    tables = {
        "screenings": pl.DataFrame([{**span, "all_against_all": not primaries, "error_model": "default"}]),
        "screened_objects": pl.DataFrame({"norad_id": objects}).with_columns(
            element_set_id=0,
            source=pl.lit(source),
            epoch_utc=NOON - timedelta(days=age_days),
            is_primary=pl.col("norad_id").is_in(primaries or objects),
        ),
        "coverage_gaps": missed,
        "exclusions": missed.select("norad_id", "reason"),
    }
    given = pl.DataFrame(
        [(a, b, NOON + timedelta(seconds=s), km, *(kind or ["fast"])) for a, b, s, km, *kind in found],
        schema={"primary_id": int, "secondary_id": int, "tca_utc": datetime, "miss_km": float, "kind": str},
        orient="row",
    ).with_columns(
        pc=pl.col("miss_km") * 1e-6, altitude_km=pl.col("secondary_id") * 260, primary_age_days=age_days
    )

    def write(connection, run_id):
        connection.execute("set memory_limit = '300MB'; set max_temp_directory_size = '0MB'; set threads = 2")
        required = connection.execute(
            "select column_name from duckdb_columns() where table_name = 'approaches' and not is_nullable"
        ).fetchall()
        zeros = {name: 0 for (name,) in required if name not in given.columns}
        store_approaches(connection, run_id, given.with_columns(**zeros))

    spec = RunSpec(
        "screen",
        [age_days, found, hours, threshold_km, objects, primaries, source, scenario],
        scenario=scenario,
    )
    return write_run(warehouse, spec, {}, tables, write).run_id
