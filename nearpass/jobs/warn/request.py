"""The settings of `warn`."""

from dataclasses import dataclass, field

from nearpass.astro.errors import NearpassError
from nearpass.astro.onboard.settings import WarningSettings
from nearpass.astro.trajectories.ephemeris import Ephemeris
from nearpass.warehouse.stores.snapshots import MAX_AGE_DAYS
from nearpass.warehouse.stores.trajectories import check_source

_MAX_UPDATES = 10_000


@dataclass(frozen=True)
class WarnRequest:
    """The spacecraft's orbit is the best that is stored, unless there is an `ephemeris`.

    From a file, each track gets this many `updates`, evenly spread over its samples.
    """

    spacecraft: int | str
    settings: WarningSettings = field(default_factory=WarningSettings)
    ephemeris: Ephemeris | None = None
    updates: int = 10
    max_age_days: float = MAX_AGE_DAYS
    source: str = "best"

    def __post_init__(self) -> None:
        check_source(self.source)
        if not 1 <= self.updates <= _MAX_UPDATES:
            raise NearpassError(f"--updates must be from 1 to {_MAX_UPDATES:,}, not {self.updates}.")
        if not self.max_age_days > 0.0:
            raise NearpassError(f"--max-age-days must be more than 0, not {self.max_age_days:g}.")
