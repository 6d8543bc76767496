"""Fixes, and the model that computes them from a satellite's state."""

from dataclasses import dataclass, replace

import numpy as np

from nearpass.astro.arrays import Floats, Matrices, Times, Vectors, dot, rotate, unit
from nearpass.astro.earth.frames import enu_axes, geodetic_to_itrf, itrf_from_gcrs, itrf_to_geodetic

_SEMI_AXES_KM = np.array([6378.137, 6378.137, 6356.752314245])


@dataclass(frozen=True)
class Fixes:
    """WGS-84 points at the centres of images, one entry per image.

    `height_km` is the satellite's, NaN where it was not measured. The camera looks along the ellipsoid's
    normal, turned ahead by `pitch` and then to the right by `roll`; ahead is along the inertial velocity.
    `ground_km` is the height of the ground point, which matters off nadir only.
    """

    time_utc: Times
    latitude: Floats
    longitude: Floats
    sigma_km: Floats
    height_km: Floats
    sigma_height_km: Floats
    roll: Floats
    pitch: Floats
    ground_km: Floats

    def __len__(self) -> int:
        return len(self.time_utc)


class FixModel:
    """Residuals of fixes, given the satellite's GCRS state at each."""

    def __init__(self, fixes: Fixes) -> None:
        self.fixes = fixes
        self._itrf_from_gcrs = itrf_from_gcrs(fixes.time_utc)
        self._points_km = geodetic_to_itrf(fixes.latitude, fixes.longitude, fixes.ground_km)
        self._axes = enu_axes(fixes.latitude, fixes.longitude)
        self.sigmas_km = np.stack([fixes.sigma_km, fixes.sigma_km, fixes.sigma_height_km], axis=-1)
        self.measured = np.isfinite(np.stack([fixes.latitude, fixes.longitude, fixes.height_km], axis=-1))

    def __call__(self, states: Floats) -> Floats:
        """In sigmas; zero for a height that was not measured."""
        return np.where(self.measured, self.residuals_km(states) / self.sigmas_km, 0.0)

    def residuals_km(self, states: Floats) -> Floats:
        """Observed less computed: east, north and height."""
        if not np.isfinite(states).all():
            return np.full((len(states), 3), np.nan)
        points_km, height_km = _seen(self.fixes, self._itrf_from_gcrs, states)
        misses_km = rotate(self._axes, self._points_km - points_km)
        # Stretched to the length of the chord; else the antipode would fit as well as the point itself.
        level2 = misses_km[:, 0] ** 2 + misses_km[:, 1] ** 2
        misses_km *= np.sqrt(1.0 + misses_km[:, 2] ** 2 / (level2 + 1e-6))[:, None]
        misses_km[:, 2] = self.fixes.height_km - height_km
        return misses_km


def exact_fixes(
    times_utc: Times, states: Floats, sigma_km: float, sigma_height_km: float = np.nan, roll: float = 0.0
) -> Fixes:
    """What a camera would measure from these states without error; heights too, given their sigma."""
    zeros = np.zeros(len(times_utc))
    fixes = Fixes(
        times_utc, zeros, zeros, zeros + sigma_km, zeros, zeros + sigma_height_km, zeros + roll, zeros, zeros
    )
    points_km, height_km = _seen(fixes, itrf_from_gcrs(times_utc), states)
    latitude, longitude, _ = itrf_to_geodetic(points_km)
    height_km = np.where(np.isnan(sigma_height_km), np.nan, height_km)
    return replace(fixes, latitude=latitude, longitude=longitude, height_km=height_km)


def with_noise(fixes: Fixes, rng: np.random.Generator) -> Fixes:
    """The fixes with Gaussian errors of their own sigmas, on each axis."""
    east, north, up = rng.standard_normal((3, len(fixes)))
    axes = enu_axes(fixes.latitude, fixes.longitude)
    errors_km = fixes.sigma_km[:, None] * (east[:, None] * axes[:, 0] + north[:, None] * axes[:, 1])
    points_km = geodetic_to_itrf(fixes.latitude, fixes.longitude, fixes.ground_km)
    latitude, longitude, _ = itrf_to_geodetic(points_km + errors_km)
    height_km = fixes.height_km + up * fixes.sigma_height_km
    return replace(fixes, latitude=latitude, longitude=longitude, height_km=height_km)


def _seen(fixes: Fixes, to_itrf: Matrices, states: Floats) -> tuple[Vectors, Floats]:
    """The ITRF point that the camera sees, NaN if it looks past the Earth, and the satellite's height."""
    r_km = rotate(to_itrf, states[:, :3])
    latitude, longitude, height_km = itrf_to_geodetic(r_km)
    if not (fixes.roll.any() or fixes.pitch.any()):
        return geodetic_to_itrf(latitude, longitude, fixes.ground_km), height_km
    down = -enu_axes(latitude, longitude)[:, 2]
    right = unit(np.cross(down, rotate(to_itrf, states[:, 3:])))
    roll, pitch = fixes.roll[:, None], fixes.pitch[:, None]
    look = np.cos(pitch) * (np.cos(roll) * down + np.sin(roll) * right) + np.sin(pitch) * np.cross(
        right, down
    )
    # Scaled so that the ground is the unit sphere.
    semi_axes_km = _SEMI_AXES_KM + fixes.ground_km[:, None]
    origin, ray = r_km / semi_axes_km, look / semi_axes_km
    square, half = dot(ray, ray), dot(origin, ray)
    with np.errstate(invalid="ignore"):
        range_km = (-half - np.sqrt(half**2 - square * (dot(origin, origin) - 1.0))) / square
    return r_km + range_km[:, None] * look, height_km
