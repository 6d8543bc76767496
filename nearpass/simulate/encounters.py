"""Seeded tracks with a known truth."""

import math
from dataclasses import dataclass

import numpy as np

from nearpass.astro.arrays import Floats, Times, Vectors, norm, unit, unrotate
from nearpass.astro.constants import ARCSEC
from nearpass.astro.dynamics.forces import Forces
from nearpass.astro.earth.frames import rtn_axes
from nearpass.astro.earth.time import TimeLike, seconds_since
from nearpass.astro.onboard.motion import RelativeMotion
from nearpass.astro.onboard.radiometry import object_radiance_w_m2_sr, power_per_intensity_sr
from nearpass.astro.onboard.settings import TrackingSensor
from nearpass.astro.onboard.track import Track, orbital_frame, sight_angles, sight_axes

GEOMETRIES = ("head-on", "crossing", "coplanar", "slow")

# Truth is richer than the fit's model: a finer gravity field, and a light fragment against a dense spacecraft.
_SPACECRAFT = Forces(gravity_degree=20, drag_m2_kg=0.02, radiation_m2_kg=0.02)
_FRAGMENT = Forces(gravity_degree=20, drag_m2_kg=0.4, radiation_m2_kg=0.25)
_OUTLIER_SIGMAS = (20.0, 2000.0)
_POWER_SCATTER = 0.1


@dataclass(frozen=True)
class Encounter:
    """The GCRS states of the spacecraft and of the object relative to it, at closest approach."""

    tca_utc: TimeLike
    spacecraft_state: Floats
    relative_state: Floats

    def offsets_km(self, times_utc: Times) -> Vectors:
        t_s = seconds_since(self.tca_utc, times_utc)
        motion = RelativeMotion(self.tca_utc, self.spacecraft_state, t_s, _SPACECRAFT)
        return motion.states(self.relative_state, _FRAGMENT)[:, :3]


def random_encounter(
    rng: np.random.Generator, tca_utc: TimeLike, spacecraft_state: Floats, geometry: str, miss_km: float
) -> Encounter:
    """Head-on is within 10 degrees of it, coplanar 50 to 400 m/s within the plane, and slow 1 to 10 m/s."""
    axes = rtn_axes(spacecraft_state[:3], spacecraft_state[3:])
    own_km_s, side = axes @ spacecraft_state[3:], rng.choice([-1.0, 1.0])
    if geometry == "slow":
        relative_km_s = rng.uniform(1e-3, 1e-2) * unit(rng.normal(size=3))
    elif geometry == "coplanar":
        # Never slower than the spacecraft, which would bring the object down within the revolution.
        heading = rng.uniform(0.0, math.pi)
        relative_km_s = rng.uniform(0.05, 0.4) * np.array([math.cos(heading), math.sin(heading), 0.0])
    else:
        turn = side * math.radians(
            rng.uniform(170.0, 180.0) if geometry == "head-on" else rng.uniform(20.0, 160.0)
        )
        level_km_s = own_km_s[1] * rng.uniform(1.0, 1.02) * np.array([0.0, math.cos(turn), math.sin(turn)])
        relative_km_s = level_km_s + np.array([rng.normal(0.0, 0.05), 0.0, 0.0]) - own_km_s
    across = np.array([0.0, 0.0, side]) if geometry == "coplanar" else rng.normal(size=3)
    offset_km = miss_km * unit(np.cross(relative_km_s, across))
    return Encounter(tca_utc, spacecraft_state, unrotate(axes, np.stack([offset_km, relative_km_s])).ravel())


def observe(
    rng: np.random.Generator,
    times_utc: Times,
    spacecraft_states: Floats,
    offsets_km: Vectors,
    sensor: TrackingSensor,
    outlier_share: float = 0.0,
    area_m2: float = math.nan,
) -> Track:
    """What the sensor reports of an object at these offsets. Without an area it reports no power."""
    count, frame, true_km = len(times_utc), orbital_frame(spacecraft_states), norm(offsets_km)
    sigma_angle, sigma_km = (
        np.full(count, sensor.sigma_angle_arcsec * ARCSEC),
        np.full(count, sensor.sigma_range_m / 1e3),
    )
    gross = np.exp(rng.uniform(math.log(_OUTLIER_SIGMAS[0]), math.log(_OUTLIER_SIGMAS[1]), count))
    noise = rng.normal(size=(count, 3)) * np.where(rng.random(count) < outlier_share, gross, 1.0)[:, None]
    pointing = np.column_stack([np.ones(count), noise[:, 1:] * sigma_angle[:, None]])
    directions = unrotate(sight_axes(frame, *sight_angles(frame, offsets_km)), pointing)

    spacecraft_km = spacecraft_states[:, :3]
    radiance = object_radiance_w_m2_sr(sensor, times_utc, spacecraft_km, spacecraft_km + offsets_km)
    power_w = (
        area_m2 * radiance * power_per_intensity_sr(sensor, true_km) * rng.normal(1.0, _POWER_SCATTER, count)
    )
    power_w += rng.normal(0.0, sensor.noise_equivalent_power_w, count)
    axes, range_km = (
        sight_axes(frame, *sight_angles(frame, directions)),
        np.abs(true_km + noise[:, 0] * sigma_km),
    )
    unmeasured = np.full(count, np.nan)
    return Track(
        times_utc,
        spacecraft_states,
        axes,
        range_km,
        sigma_angle,
        sigma_km,
        power_w,
        unmeasured,
        unmeasured,
        unmeasured,
    )
