"""How a target looks from the observer around one row of a plan, from the trajectories that the plan used."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
import polars as pl

from nearpass.astro.arrays import rotate, unit
from nearpass.astro.earth.frames import rtn_axes
from nearpass.astro.earth.time import add_seconds
from nearpass.astro.planning.conditions import Viewpoint
from nearpass.astro.planning.sensor import Sensor
from nearpass.warehouse.core.database import Warehouse
from nearpass.warehouse.stores.trajectories import used_trajectories

_SAMPLES = 500
_JUST_OUTSIDE_S = 0.05
# For each column of `Sight.margins`: how an opportunity opens, and how it closes.
_CAUSES = (
    ("it comes within range", "it goes out of range"),
    ("it slows enough to be followed", "it moves too fast to be followed"),
    ("enough of its lit side turns to the camera", "its lit side turns away"),
    ("it leaves the Earth's shadow", "it enters the Earth's shadow"),
    ("it rises over the Earth's limb", "it sets behind the Earth"),
    ("it moves clear of the Sun", "it comes too near the Sun"),
)


@dataclass(frozen=True)
class Trace:
    """Times are seconds after the row's best instant. Vectors are in the observer's radial, along, cross frame."""

    samples: pl.DataFrame
    opens_s: float
    closes_s: float
    opens_when: str
    closes_when: str
    sun_rtn: tuple[float, ...]


def follow(warehouse: Warehouse, row: Mapping[str, Any], sensor: Sensor) -> Trace:
    """The whole opportunity that holds the row, and some time on either side."""
    edges: tuple[datetime, ...] = warehouse.query(
        "select start_utc, end_utc from opportunity_predictions where run_id = ? and opportunity = ?",
        [row["run_id"], row["opportunity"]],
    ).row(0)
    opens_s, closes_s = ((utc - row["best_utc"]).total_seconds() for utc in edges)
    crossing_s = sensor.max_range_km / max(row["relative_speed_km_s"], 1e-6)
    extra_s = max(min(1.5 * crossing_s, 600.0), 0.15 * (closes_s - opens_s))
    t_s = np.union1d(np.linspace(opens_s - extra_s, closes_s + extra_s, _SAMPLES), [opens_s, 0.0, closes_s])

    with warehouse.reading() as connection:
        ids, kinds = (
            [row[f"{role}_{name}"] for role in ("observer", "target")]
            for name in ("element_set_id", "source")
        )
        span_utc = add_seconds(row["best_utc"], t_s[[0, -1]])
        trajectories, (observer, target) = used_trajectories(
            connection, ids, kinds, row["best_utc"], span_utc
        )
    view = Viewpoint(trajectories, observer, t_s[0], t_s[-1])
    sight = view.look(target, t_s)
    axes = rtn_axes(sight.observer_km, sight.observer_km_s)
    radial_km, along_km, cross_km = rotate(axes, sight.offset_km).T
    samples = pl.DataFrame(
        {
            "t_s": t_s,
            "range_km": sight.range_km,
            "rate_arcsec_s": sight.rate_arcsec_s,
            "phase_deg": sight.phase_deg,
            "radial_km": radial_km,
            "along_km": along_km,
            "cross_km": cross_km,
            "open": (t_s >= opens_s) & (t_s <= closes_s),
        }
    )
    outside = view.look(target, np.array([opens_s - _JUST_OUTSIDE_S, closes_s + _JUST_OUTSIDE_S]))
    before, after = (
        [causes for causes, margin in zip(_CAUSES, margins, strict=True) if margin < 0.0]
        for margins in outside.margins(sensor)
    )
    return Trace(
        samples.drop_nans(),
        opens_s,
        closes_s,
        opens_when=before[0][0] if before else "the span searched begins",
        closes_when=after[0][1] if after else "the span searched ends",
        sun_rtn=tuple(rotate(axes, unit(sight.sun_km - sight.observer_km))[np.searchsorted(t_s, 0.0)]),
    )
