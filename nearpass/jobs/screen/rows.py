"""Close approaches and excluded objects, as rows."""

from datetime import datetime

import numpy as np
import polars as pl

from nearpass.astro.arrays import Bools, Floats
from nearpass.astro.earth.time import add_seconds
from nearpass.astro.parallel import chunks, thread_map
from nearpass.astro.probability.hard_body import hard_body_radius_km
from nearpass.astro.screening.description import SLOW_KM_S, describe_approaches
from nearpass.astro.screening.search import Approaches
from nearpass.astro.trajectories.interface import Trajectories
from nearpass.warehouse.stores.catalogue import Catalogue
from nearpass.warehouse.stores.trajectories import source_names

_APPROACHES_A_TASK = 8_000


def approach_rows(
    catalogue: Catalogue,
    trajectories: Trajectories,
    found: Approaches,
    is_primary: Bools,
    first_s: Floats,
) -> pl.DataFrame:
    """Rows for the `approaches` table, in order of time, with the co-located pairs first."""
    rows = np.concatenate([found.colocated, np.column_stack([found.one, found.other])])
    rows = np.where(is_primary[trajectories.rows.owner[rows[:, :1]]], rows, rows[:, ::-1])
    t_s = np.concatenate([first_s[found.colocated].max(axis=1), found.t_s])
    pairs, (set_ids, sources) = trajectories.rows.owner[rows], trajectories.sources(rows, t_s[:, None])
    frame = catalogue.frame
    radii_km = hard_body_radius_km(frame["size"], frame["object_type"], frame["radius_m"].to_numpy())
    radii_km = radii_km[trajectories.rows.owner]
    docked = np.arange(len(t_s)) < len(found.colocated)

    def describe(part: slice) -> pl.DataFrame:
        return pl.DataFrame(describe_approaches(trajectories, rows[part], t_s[part], radii_km, docked[part]))

    return pl.concat(thread_map(describe, chunks(len(t_s), _APPROACHES_A_TASK))).with_columns(
        primary_id=catalogue.norad_ids[pairs[:, 0]],
        secondary_id=catalogue.norad_ids[pairs[:, 1]],
        primary_element_set_id=set_ids[:, 0],
        secondary_element_set_id=set_ids[:, 1],
        primary_source=source_names(sources[:, 0]),
        secondary_source=source_names(sources[:, 1]),
        tca_utc=add_seconds(trajectories.origin_utc, t_s),
        simulated=frame["simulated"].to_numpy()[pairs].any(axis=1),
        kind=pl.when(pl.Series(docked))
        .then(pl.lit("co-located"))
        .when(pl.col("relative_speed_km_s") < SLOW_KM_S)
        .then(pl.lit("slow"))
        .otherwise(pl.lit("fast")),
    )


def erratic_rows(catalogue: Catalogue, found: Approaches, start_utc: datetime) -> pl.DataFrame:
    erratic = np.isfinite(found.erratic_from_s)
    times = add_seconds(start_utc, found.erratic_from_s[erratic]).astype("datetime64[s]")
    details = [f"SGP4 gives a path that is no orbit, first at {time}" for time in times]
    return catalogue.subset(~erratic, "erratic", details).exclusions.filter(reason="erratic")
