"""An object's projected area from the power that the sensor receives."""

import functools
import math

import numpy as np

from nearpass.astro.arrays import Floats, Times, Vectors, norm
from nearpass.astro.constants import SUN_RADIUS_KM
from nearpass.astro.earth.sun import phase_angle, sun_gcrs_km, sunlight_margin
from nearpass.astro.onboard.settings import TrackingSensor

_FIRST_RADIATION_W_M2_SR = 1.191042972e-16  # 2 h c^2
_SECOND_RADIATION_M_K = 1.438776877e-2  # h c / k
_SUN_TEMPERATURE_K = 5772.0


@functools.cache
def band_radiance_w_m2_sr(sensor: TrackingSensor, temperature_k: float) -> float:
    """In-band radiance of a black body: the integral of Planck's law times the sensor's response."""
    wavelength_m = 1e-6 * np.geomspace(*sensor.band_um, 2001)
    nodes_m = 1e-6 * np.linspace(*sensor.band_um, len(sensor.response))
    boltzmann = np.exp(-_SECOND_RADIATION_M_K / (wavelength_m * temperature_k))
    planck = _FIRST_RADIATION_W_M2_SR / wavelength_m**5 * boltzmann / (1.0 - boltzmann)
    return float(np.trapezoid(planck * np.interp(wavelength_m, nodes_m, sensor.response), wavelength_m))


def object_radiance_w_m2_sr(
    sensor: TrackingSensor, utc: Times, spacecraft_km: Vectors, object_km: Vectors
) -> Floats:
    """Radiant intensity towards the sensor, per square metre of projected area.

    The object is a black body, or a matt sphere in sunlight, which in the Earth's shadow gives nothing.
    """
    if sensor.light == "thermal":
        return np.full(len(utc), band_radiance_w_m2_sr(sensor, sensor.temperature_k))
    sun_km = sun_gcrs_km(utc[-1])
    sun_solid_angle = math.pi * (SUN_RADIUS_KM / norm(sun_km)) ** 2
    sunlight_w_m2 = band_radiance_w_m2_sr(sensor, _SUN_TEMPERATURE_K) * sun_solid_angle
    phase = phase_angle(spacecraft_km, object_km, sun_km)
    scattered = 2.0 / (3.0 * math.pi**2) * ((math.pi - phase) * np.cos(phase) + np.sin(phase))
    return np.where(sunlight_margin(object_km, sun_km) > 0.0, sensor.albedo * sunlight_w_m2 * scattered, 0.0)


def power_per_intensity_sr(sensor: TrackingSensor, range_km: Floats | float) -> Floats:
    """Received power over radiant intensity, in sr: transmission * pupil area / range^2."""
    return sensor.transmission * math.pi * (sensor.pupil_diameter_m / 2.0) ** 2 / np.square(1e3 * range_km)


def greatest_range_km(sensor: TrackingSensor, intensity_w_sr: float) -> float:
    """The range in km at which the received power equals threshold_ratio * noise-equivalent power."""
    threshold_w = sensor.threshold_ratio * sensor.noise_equivalent_power_w
    return math.sqrt(intensity_w_sr * power_per_intensity_sr(sensor, 1.0) / threshold_w)
