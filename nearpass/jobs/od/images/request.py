"""The settings of `od images`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime

from nearpass.astro.dynamics.forces import Forces
from nearpass.astro.errors import NearpassError
from nearpass.astro.navigation.choices import Frame, Optimiser, Simplex
from nearpass.astro.navigation.fixes import Fixes
from nearpass.astro.navigation.solve import GuessErrors
from nearpass.warehouse.stores.snapshots import MAX_AGE_DAYS

MIN_FIXES = 3


@dataclass(frozen=True)
class GivenState:
    """A first guess: position in km, then velocity in km/s. Its time is by default that of the first fix."""

    values: Sequence[float]
    frame: Frame = Frame.GCRS
    epoch_utc: datetime | None = None

    def __post_init__(self) -> None:
        if len(self.values) != 6 or not all(abs(value) < 1e7 for value in self.values):
            raise NearpassError("A state is six numbers: x, y and z in km, then their rates in km/s.")


@dataclass(frozen=True)
class ImagesRequest:
    """The first guess is `state` if given, else the catalogue's orbit of `satellite`."""

    fixes: Fixes
    satellite: int | str | None = None
    state: GivenState | None = None
    epoch_utc: datetime | None = None
    optimiser: Optimiser = Optimiser.BOTH
    simplex: Simplex = Simplex.TIMING
    errors: GuessErrors = field(default_factory=GuessErrors)
    use_prior: bool = True
    forces: Forces = field(default_factory=Forces)
    max_age_days: float = MAX_AGE_DAYS
    simulated: bool = False

    def __post_init__(self) -> None:
        if len(self.fixes) < MIN_FIXES:
            raise NearpassError(
                f"Too few fixes: an orbit needs at least {MIN_FIXES}, and there are {len(self.fixes)}. "
                "Six over several hours give a good one."
            )
        if self.satellite is None and self.state is None:
            raise NearpassError("A first guess is needed. Name the satellite with --object, or give --state.")
