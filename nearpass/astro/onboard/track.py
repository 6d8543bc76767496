"""A sensor's samples of one object, turned into inertial vectors."""

from dataclasses import dataclass, fields

import numpy as np

from nearpass.astro.arrays import Bools, Floats, Ints, Matrices, Times, Vectors, rotate, unit
from nearpass.astro.earth.frames import rtn_axes
from nearpass.astro.earth.time import seconds_since


@dataclass(frozen=True)
class Track:
    """Samples in order of time, in GCRS. What the sensor did not report is NaN.

    The rows of each of `axes` are the line of sight, and the directions of rising azimuth and elevation.
    `sigma_angle` holds for both of those, as an angle on the sky.
    """

    times_utc: Times
    spacecraft_states: Floats
    axes: Matrices
    range_km: Floats
    sigma_angle: Floats
    sigma_range_km: Floats
    power_w: Floats
    largest_diameter_m: Floats
    smallest_diameter_m: Floats
    mass_kg: Floats

    def __len__(self) -> int:
        return len(self.times_utc)

    def __getitem__(self, index: Ints | Bools | slice) -> "Track":
        return Track(*(getattr(self, field.name)[index] for field in fields(self)))

    def joined(self, later: "Track") -> "Track":
        names = [field.name for field in fields(self)]
        return Track(*(np.concatenate([getattr(self, name), getattr(later, name)]) for name in names))

    def latest(self, window_s: float) -> "Track":
        return self[seconds_since(self.times_utc, self.times_utc[-1]) <= window_s]

    @property
    def offsets_km(self) -> Vectors:
        """The object's position relative to the spacecraft, in GCRS."""
        return self.axes[:, 0] * self.range_km[:, None]

    @property
    def positions_km(self) -> Vectors:
        return self.spacecraft_states[:, :3] + self.offsets_km


def orbital_frame(spacecraft_states: Floats) -> Matrices:
    """Rows x, y and z of the default sensor frame: forwards, along the orbit's normal, and radially out."""
    return rtn_axes(spacecraft_states[:, :3], spacecraft_states[:, 3:])[:, [1, 2, 0]]


def attitude_frame(quaternions: Floats) -> Matrices:
    """Rows x, y and z of the sensor in GCRS. Each quaternion, scalar first, turns sensor vectors into GCRS."""
    versors = unit(quaternions)
    scalar, axis = versors[:, None, :1], versors[:, None, 1:]
    turn = np.cross(axis, np.eye(3))
    return np.eye(3) + 2.0 * (scalar * turn + np.cross(axis, turn))


def sight_axes(frame: Matrices, azimuth: Floats, elevation: Floats) -> Matrices:
    """`Track.axes`, from the sensor's frame and its angles."""
    sight = np.stack(
        [np.cos(elevation) * np.cos(azimuth), np.cos(elevation) * np.sin(azimuth), np.sin(elevation)], -1
    )
    level = np.stack([-np.sin(azimuth), np.cos(azimuth), np.zeros_like(azimuth)], -1)
    return np.stack([sight, level, np.cross(sight, level)], axis=1) @ frame


def sight_angles(frame: Matrices, directions: Vectors) -> tuple[Floats, Floats]:
    """Azimuth and elevation of GCRS directions in the sensor's frame, in radians."""
    x, y, z = rotate(frame, directions).T
    return np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))
