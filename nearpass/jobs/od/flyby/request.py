"""The settings of `od flyby` and `od flyby-study`."""

import os
from dataclasses import dataclass, field

from nearpass.astro.constants import EARTH_RADIUS_KM
from nearpass.astro.errors import NearpassError
from nearpass.astro.flyby.network import (
    SPACECRAFT_RADIUS_RANGE_KM,
)
from nearpass.warehouse.stores.snapshots import MAX_AGE_DAYS


@dataclass(frozen=True)
class Training:
    """How hard a network is trained."""

    samples: int = 2_000
    iterations: int = 1_500

    def __post_init__(self) -> None:
        if not 50 <= self.samples <= 1_000_000:
            raise NearpassError(f"--samples must be from 50 to 1,000,000, not {self.samples}.")
        if not 1 <= self.iterations <= 1_000_000:
            raise NearpassError(f"--iterations must be from 1 to 1,000,000, not {self.iterations}.")


@dataclass(frozen=True)
class FlybyStudyRequest:
    spacecraft_radius_km: float = EARTH_RADIUS_KM + 600.0
    training: Training = field(default_factory=Training)
    repeats: int = 1
    simulated: bool = False

    def __post_init__(self) -> None:
        low, high = SPACECRAFT_RADIUS_RANGE_KM
        if not low <= self.spacecraft_radius_km <= high:
            raise NearpassError(
                f"--radius-km is measured from the Earth's centre, and must be from {low:.0f} to "
                f"{high:.0f}, not {self.spacecraft_radius_km:g}."
            )
        if not 1 <= self.repeats <= 100:
            raise NearpassError(f"--repeats must be from 1 to 100, not {self.repeats}.")


@dataclass(frozen=True)
class FlybyRequest:
    """A file of sightings or tracks. `spacecraft` and the sigmas serve flybys that state none."""

    path: str | os.PathLike[str]
    spacecraft: int | str | None = None
    sigma_arcsec: float = 10.0
    sigma_time_s: float = 0.001
    training: Training = field(default_factory=Training)
    max_age_days: float = MAX_AGE_DAYS
    simulated: bool = False
    eccentricity: float = 0.001
    """That the object may have, which sightings cannot show. It widens the covariance and changes no orbit."""

    def __post_init__(self) -> None:
        if not 0.0 <= self.eccentricity <= 0.1:
            raise NearpassError(f"--eccentricity must be from 0 to 0.1, not {self.eccentricity:g}.")
        if not 0.0 < self.sigma_arcsec <= 36_000.0:
            raise NearpassError(f"--sigma-arcsec must be over 0 and up to 36,000, not {self.sigma_arcsec:g}.")
        if not 0.0 <= self.sigma_time_s <= 100.0:
            raise NearpassError(f"--sigma-time-s must be from 0 to 100, not {self.sigma_time_s:g}.")
