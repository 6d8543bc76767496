"""Computed angles against Skyfield, which needs no download for these."""

from pathlib import Path

import astropy_iers_data
import numpy as np
import pytest
from skyfield.api import EarthSatellite, load, wgs84
from skyfield.constants import AU_KM, C_AUDAY
from skyfield.data import iers
from skyfield.relativity import add_aberration

from nearpass.astro.arrays import angle_between, unit
from nearpass.astro.constants import ARCSEC, DAY_S, EARTH_RADIUS_KM, MU_KM3_S2
from nearpass.astro.earth.angles import computed_angles, direction, geocentric_direction, sight_line_km
from nearpass.astro.earth.frames import geodetic_to_itrf, itrf_to_gcrs
from nearpass.astro.earth.sun import earth_velocity_km_s
from nearpass.astro.earth.time import add_seconds
from nearpass.astro.trajectories.elements import ElementSets
from nearpass.astro.trajectories.interface import Trajectories
from tests.support.reference_sgp4 import satrecs_of

EPOCH = np.datetime64("2023-03-05T00:00", "us")
SITE = (48.5, 22.4, 0.23)
ORBITS = {
    "low": (450, 0.001, 51.6),
    "GPS": (20_180, 0.01, 55),
    "GEO": (35_786, 0, 3),
    "Molniya": (20_200, 0.7, 63.4),
}


def sightings(orbit):
    height_km, eccentricity, inclination_deg = ORBITS[orbit]
    motion = np.sqrt(MU_KM3_S2 / (EARTH_RADIUS_KM + height_km) ** 3)
    values = [motion, eccentricity, np.radians(inclination_deg), 1.0, 4.7, 3.5, 1e-4]
    elements = ElementSets(np.array([EPOCH]), *np.array(values)[:, None])
    t_s = np.arange(0.0, 2 * DAY_S, 120.0)
    utc = add_seconds(EPOCH, t_s)
    site_km = geodetic_to_itrf(np.radians(SITE[0]), np.radians(SITE[1]), SITE[2])
    observer_km, _ = itrf_to_gcrs(utc, site_km, np.zeros(3))
    return elements, t_s, utc, *Trajectories(elements, EPOCH).gcrs(0, t_s), observer_km


def skyfield_directions(elements, t_s):
    """Skyfield's satellite and site, with the light time iterated."""
    scale = load.timescale(builtin=True)
    with Path(astropy_iers_data.IERS_A_FILE).open("rb") as file:
        iers.install_polar_motion_table(scale, iers.parse_x_y_dut1_from_finals_all(file))
    satellite = EarthSatellite.from_satrec(satrecs_of(elements)[0], scale)
    site_km = wgs84.latlon(*SITE[:2], SITE[2] * 1e3).at(scale.utc(2023, 3, 5, 0, 0, t_s)).xyz.km
    delay_s = 0.0
    for _ in range(3):
        apart_km = satellite.at(scale.utc(2023, 3, 5, 0, 0, t_s - delay_s)).xyz.km - site_km
        delay_s = np.linalg.norm(apart_km, axis=0) / (C_AUDAY * AU_KM / DAY_S)
    return apart_km.T, delay_s


@pytest.mark.parametrize("orbit", ORBITS)
def test_angles_match_skyfield_within_a_tenth_of_an_arcsecond(orbit):
    elements, t_s, utc, r_km, v_km_s, observer_km = sightings(orbit)
    ours = direction(*computed_angles(utc, r_km, v_km_s, observer_km, False))
    assert angle_between(ours, skyfield_directions(elements, t_s)[0]).max() < 0.1 * ARCSEC


def test_skyfield_aberration_turns_astrometric_angles_into_geocentric_ones_within_10_mas():
    elements, t_s, utc, r_km, v_km_s, observer_km = sightings("GPS")
    astrometric = direction(*computed_angles(utc, r_km, v_km_s, observer_km, True))
    apart_km, delay_s = skyfield_directions(elements, t_s)
    assert angle_between(astrometric, apart_km).max() > 20 * ARCSEC
    position_au = astrometric.T * (C_AUDAY * delay_s / DAY_S)
    add_aberration(position_au, earth_velocity_km_s(utc).T * DAY_S / AU_KM, delay_s / DAY_S)
    assert angle_between(position_au.T, apart_km).max() < 0.01 * ARCSEC


def test_geocentric_direction_undoes_the_aberration_within_2_mas():
    _, t_s, utc, r_km, v_km_s, observer_km = sightings("GEO")
    applies = t_s > DAY_S
    undone = geocentric_direction(utc, *computed_angles(utc, r_km, v_km_s, observer_km, applies), applies)
    assert angle_between(undone, unit(sight_line_km(r_km, v_km_s, observer_km))).max() < 0.002 * ARCSEC
