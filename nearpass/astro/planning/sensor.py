"""What a camera can do."""

import math
from dataclasses import dataclass, field, fields

from nearpass.astro.errors import NearpassError
from nearpass.astro.scoring.mamdani import FuzzySystem

_MAY_BE_ZERO = ("sun_exclusion_deg", "settle_s", "min_exposure_s", "min_pixels")
_MAXIMA = {"max_range_km": 100_000.0, "max_phase_deg": 180.0, "sun_exclusion_deg": 180.0}


@dataclass(frozen=True)
class Sensor:
    """A camera's limits, optics and agility, and the fuzzy system that scores its chances."""

    max_range_km: float = 100.0
    max_rate_arcsec_s: float = 3600.0
    max_phase_deg: float = 120.0
    sun_exclusion_deg: float = 30.0
    resolution_arcsec: float = 0.4
    field_of_view_deg: float = 1.0
    slew_rate_deg_s: float = 2.0
    settle_s: float = 5.0
    min_exposure_s: float = 0.0
    max_exposure_s: float = 60.0
    fuzzy: FuzzySystem = field(default_factory=FuzzySystem)
    min_pixels: float = 0.0
    max_magnitude: float | None = None

    def __post_init__(self) -> None:
        for name in (item.name for item in fields(Sensor) if item.name not in ("fuzzy", "max_magnitude")):
            value = getattr(self, name)
            if not math.isfinite(value) or value < 0.0 or (value == 0.0 and name not in _MAY_BE_ZERO):
                allowed = "zero or more" if name in _MAY_BE_ZERO else "above zero"
                raise NearpassError(f"{name} must be a number {allowed}, not {value:g}.")
            if value > _MAXIMA.get(name, math.inf):
                raise NearpassError(f"{name} must be at most {_MAXIMA[name]:g}, not {value:g}.")
        if self.min_exposure_s > self.max_exposure_s:
            raise NearpassError("min_exposure_s must not exceed max_exposure_s.")
        if self.max_magnitude is not None and not math.isfinite(self.max_magnitude):
            raise NearpassError(f"max_magnitude must be a number, not {self.max_magnitude:g}.")

    @property
    def has_requirements(self) -> bool:
        """Whether it asks for pixels or brightness. These limit the schedule, and not the opportunities."""
        return self.min_pixels > 0.0 or self.max_magnitude is not None
