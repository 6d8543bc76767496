"""SGP4 mean elements of many objects."""

from dataclasses import dataclass, fields

import numpy as np

from nearpass.astro.arrays import Bools, Floats, Ints, Times
from nearpass.astro.constants import EARTH_RADIUS_KM, MU_KM3_S2


@dataclass(frozen=True)
class ElementSets:
    """One entry of each array per element set. The mean motion is Kozai's, as a TLE prints it."""

    epoch_utc: Times
    mean_motion_rad_s: Floats
    eccentricity: Floats
    inclination: Floats
    raan: Floats
    arg_perigee: Floats
    mean_anomaly: Floats
    bstar: Floats

    def __len__(self) -> int:
        return len(self.epoch_utc)

    def __getitem__(self, index: Ints | Bools | slice | list[int]) -> "ElementSets":
        return ElementSets(*(getattr(self, field.name)[index] for field in fields(self)))

    def docked_groups(self) -> Ints:
        """A number that sets share only if they are equal. Catalogues give docked craft identical sets."""
        values = np.column_stack([getattr(self, field.name).astype(float) for field in fields(self)])
        keys = values.view(f"V{values.itemsize * values.shape[1]}").ravel()
        return np.unique(keys, return_inverse=True)[1]

    @property
    def semi_major_axis_km(self) -> Floats:
        return np.cbrt(MU_KM3_S2 / self.mean_motion_rad_s**2)

    @property
    def perigee_km(self) -> Floats:
        """Height above the equatorial radius."""
        return self.semi_major_axis_km * (1.0 - self.eccentricity) - EARTH_RADIUS_KM

    @property
    def apogee_km(self) -> Floats:
        return self.semi_major_axis_km * (1.0 + self.eccentricity) - EARTH_RADIUS_KM
