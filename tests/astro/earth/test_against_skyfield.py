from datetime import UTC, datetime

import numpy as np
import pytest
from skyfield.api import load, wgs84
from skyfield.sgp4lib import TEME

from nearpass.astro.arrays import angle_between, norm
from nearpass.astro.constants import ARCSEC, AU_KM
from nearpass.astro.earth import frames
from nearpass.astro.earth.orientation import ut1_minus_utc_s
from nearpass.astro.earth.sun import sun_gcrs_km
from nearpass.astro.earth.time import as_times, to_utc
from nearpass.astro.errors import NearpassError

MOMENTS = [
    datetime(2009, 2, 10, 16, 56),
    datetime(2016, 12, 31, 23, 59),
    datetime(2017, 1, 1, 0, 1),
    datetime(2024, 9, 18),
]
UTC_TIMES = as_times(MOMENTS)
SKYFIELD_TIMES = load.timescale(builtin=True).from_datetimes(
    [moment.replace(tzinfo=UTC) for moment in MOMENTS]
)


def test_teme_matches_skyfield_within_5_mas():
    expected = np.transpose(TEME.rotation_at(SKYFIELD_TIMES), (2, 1, 0))
    assert np.abs(frames.gcrs_from_teme(UTC_TIMES) - expected).max() < 0.005 * ARCSEC


def test_ut1_matches_skyfield_within_1_ms_across_a_leap_second():
    assert ut1_minus_utc_s(UTC_TIMES) == pytest.approx(SKYFIELD_TIMES.dut1, abs=1e-3)


def test_a_ground_station_matches_skyfield_within_the_20_m_of_polar_motion():
    expected = wgs84.latlon(48.5, 22.4, 230.0).at(SKYFIELD_TIMES)
    site_km = frames.geodetic_to_itrf(np.radians(48.5), np.radians(22.4), 0.23)
    r_km, v_km_s = frames.itrf_to_gcrs(UTC_TIMES, site_km, np.zeros(3))
    assert norm(r_km - expected.position.km.T).max() < 0.02
    assert norm(v_km_s - expected.velocity.km_per_s.T).max() < 2e-6
    assert frames.gcrs_to_itrf(UTC_TIMES, r_km, v_km_s)[1] == pytest.approx(np.zeros((4, 3)), abs=1e-12)


def test_itrf_to_gcrs_matches_vallados_example_3_14_within_10_cm(monkeypatch):
    # The example takes the Earth's orientation at midnight, which is half a millisecond (30 cm) from the true one.
    monkeypatch.setattr(frames, "ut1_minus_utc_s", lambda _: -0.4399619)
    monkeypatch.setattr(frames, "polar_motion", lambda _: (-0.140682 * ARCSEC, 0.333309 * ARCSEC))
    r_itrf_km, v_itrf_km_s = (
        np.array([-1033.4793830, 7901.2952754, 6380.3565958]),
        np.array([-3.225636520, -2.872451450, 5.531924446]),
    )
    r_km, v_km_s = frames.itrf_to_gcrs(as_times("2004-04-06T07:51:28.386009"), r_itrf_km, v_itrf_km_s)
    assert norm(r_km - [5102.508958, 6123.011401, 6378.136928]) < 1e-4
    assert norm(v_km_s - [-4.74322016, 0.79053650, 5.53375528]) < 1e-6


def test_the_sun_is_at_the_equinox_of_march_2024_within_its_aberration():
    utc = as_times("2024-03-20T03:06:24")
    sun_km, equinox = sun_gcrs_km(utc), frames.gcrs_from_teme(utc)[:, 0]
    assert angle_between(sun_km, equinox) < 30 * ARCSEC
    assert norm(sun_km) / AU_KM == pytest.approx(0.9959, abs=1e-4)


@pytest.mark.parametrize(
    ("scale", "reading"), [("TAI", "00:00:37"), ("GPS", "00:00:18"), ("TT", "00:01:09.184")]
)
def test_time_scales_have_their_published_offsets(scale, reading):
    assert to_utc(as_times(f"2017-01-01T{reading}"), scale) == as_times("2017-01-01")


def test_an_unknown_time_scale_is_named():
    with pytest.raises(NearpassError, match="MET"):
        to_utc(UTC_TIMES, "MET")
