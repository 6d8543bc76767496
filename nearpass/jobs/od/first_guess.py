"""The first guess of a fit, with its object and element set."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from nearpass.astro.dynamics.arc import Orbit
from nearpass.astro.dynamics.forces import Forces
from nearpass.astro.earth.time import as_times
from nearpass.warehouse.core.database import Warehouse
from nearpass.warehouse.stores.catalogue import catalogue_at


@dataclass(frozen=True)
class Guess:
    orbit: Orbit
    norad_id: int | None = None
    element_set_id: int | None = None
    simulated: bool = False


def catalogue_guess(
    warehouse: Warehouse, norad_id: int, at_utc: datetime, max_age_days: float, forces: Forces
) -> Guess:
    """The SGP4 state of an object at a time."""
    catalogue = catalogue_at(warehouse, at_utc, max_age_days, norad_ids=[norad_id])
    index = catalogue.index_of(norad_id)
    orbit = Orbit(
        as_times(at_utc), np.concatenate(catalogue.trajectories(at_utc).gcrs_in_orbit(index, at_utc)), forces
    )
    return Guess(orbit, norad_id, int(catalogue.element_set_ids[index]), catalogue.simulated)
