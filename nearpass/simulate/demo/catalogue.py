"""The demo's catalogue: daily snapshots of a simulated population, with element noise and manoeuvres."""

from dataclasses import replace
from datetime import datetime, timedelta

import erfa
import numpy as np
import polars as pl

from nearpass.astro.arrays import Floats
from nearpass.astro.constants import DAY_S, TWO_PI
from nearpass.astro.earth.time import julian_date
from nearpass.astro.progress import Progress
from nearpass.astro.trajectories.elements import ElementSets
from nearpass.astro.trajectories.epochs import shift_epochs
from nearpass.formats.element_sets import to_elements, to_frame
from nearpass.simulate.demo.population import FIRST_NUMBER, simulate_population
from nearpass.warehouse.core.database import Warehouse
from nearpass.warehouse.stores.element_sets import store_snapshot

DEMO_START_UTC = datetime(2025, 3, 20)
DEMO_OBSERVER_ID = FIRST_NUMBER
DEMO_DAYS = 6

_SEED = 2025
_MANOEUVRING_SHARE = 0.04


def fill(warehouse: Warehouse, start_utc: datetime, progress: Progress) -> None:
    """Store one snapshot a day, the last at `start_utc`."""
    rng = np.random.default_rng(_SEED)
    objects = simulate_population(rng, float(np.degrees(erfa.gmst82(*julian_date(start_utc)))))
    truth = to_elements(objects.with_columns(epoch_utc=pl.lit(start_utc)))
    count = len(truth)
    burns = (objects["object_type"] == "payload").to_numpy() & (rng.random(count) < _MANOEUVRING_SHARE)
    burn_s = -DAY_S * rng.uniform(1.0, DEMO_DAYS - 2.0, count)
    raised_km = burns * rng.uniform(0.3, 1.5, count)
    # Docked craft are published with their station's elements, errors and all.
    orbits = objects.select("mean_motion_rev_day", "raan_deg", "mean_anomaly_deg").to_numpy()
    _, first, same = np.unique(orbits, axis=0, return_index=True, return_inverse=True)

    for day in range(DEMO_DAYS):
        days_back = DEMO_DAYS - 1 - day
        epoch_s = -DAY_S * (days_back + rng.uniform(0.05, 0.7, count))
        published = _with_noise(_undo_burns(shift_epochs(truth, epoch_s), epoch_s - burn_s, raised_km), rng)
        frame = to_frame(published[first[same]], objects["norad_id"], objects["name"].to_list())
        frame = frame.hstack(objects.select("object_type", "owner", "size"))
        store_snapshot(warehouse, frame, start_utc - timedelta(days=days_back), simulated=True)
        progress("Simulating the catalogue", day + 1, DEMO_DAYS)


def _undo_burns(elements: ElementSets, since_burn_s: Floats, raised_km: Floats) -> ElementSets:
    """Element sets from before a burn, when the orbit was lower and quicker."""
    quicker = (
        1.5 * elements.mean_motion_rad_s * raised_km / elements.semi_major_axis_km * (since_burn_s < 0.0)
    )
    return replace(
        elements,
        mean_motion_rad_s=elements.mean_motion_rad_s + quicker,
        mean_anomaly=elements.mean_anomaly + quicker * since_burn_s,
    )


def _with_noise(elements: ElementSets, rng: np.random.Generator) -> ElementSets:
    """Errors of some hundred metres at epoch, of about 300 m more each day along track, and of 10% in drag."""

    def error(size_km: float) -> Floats:
        return size_km / elements.semi_major_axis_km * rng.standard_t(6, len(elements))

    return replace(
        elements,
        mean_motion_rad_s=elements.mean_motion_rad_s + error(0.3) / DAY_S,
        eccentricity=np.abs(elements.eccentricity + error(0.05)),
        inclination=np.abs(elements.inclination + error(0.08)),
        raan=elements.raan + error(0.08),
        mean_anomaly=(elements.mean_anomaly + error(0.2)) % TWO_PI,
        bstar=elements.bstar * rng.normal(1.0, 0.1, len(elements)),
    )
