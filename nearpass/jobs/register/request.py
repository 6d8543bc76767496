"""The settings of `register`."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from nearpass.astro.errors import NearpassError

_LIMITS = {
    "search_km": (0.001, 20_000.0),
    "pixel_size_m": (0.001, 100_000.0),
    "height_km": (100.0, 100_000.0),
    "map_sigma_m": (0.0, 100_000.0),
}


@dataclass(frozen=True)
class RegisterRequest:
    """An image, and the georeferenced map to find it on. Bands count from 1.

    `height_km` is the height for which the image's pixel size holds. `map_sigma_m` is the error of the map
    and of the camera's pointing, which the image cannot show. `pixel_size_m` is for an image that states none.
    """

    image: str | os.PathLike[str]
    reference: str | os.PathLike[str]
    time_utc: datetime | None = None
    height_km: float | None = None
    map_sigma_m: float = 0.0
    search_km: float | None = None
    pixel_size_m: float | None = None
    bands: Sequence[int] = ()
    reference_bands: Sequence[int] = ()
    simulated: bool = False

    def __post_init__(self) -> None:
        for name, (low, high) in _LIMITS.items():
            if (value := getattr(self, name)) is not None and not low <= value <= high:
                raise NearpassError(
                    f"--{name.replace('_', '-')} must be from {low:g} to {high:,g}, not {value:g}."
                )
