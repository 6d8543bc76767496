import numpy as np
import pytest

from nearpass.astro.earth.frames import itrf_to_gcrs
from nearpass.astro.errors import NearpassError
from nearpass.formats.ccsds_frames import covariance_to_gcrs, earth_frame, times_to_utc, to_gcrs
from tests.support import orekit

TIME = np.datetime64("2019-09-09T03:25:45.250000")
R_KM, V_KM_S = np.array([3156.6, -5911.7, -1096.4]), np.array([4.6998, 1.4281, 5.8860])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["EME2000", "MOD", "TOD", "TEME", "CIRF", "GTOD", "TIRF", "ITRF"])
def test_states_match_orekit_within_10_cm(name):
    orekit.start()
    from org.hipparchus.geometry.euclidean.threed import Vector3D
    from org.orekit.frames import FramesFactory
    from org.orekit.utils import IERSConventions, PVCoordinates

    arguments = {"EME2000": (), "TEME": (), "MOD": (IERSConventions.IERS_2010,)}
    frame = getattr(FramesFactory, f"get{name}")(*arguments.get(name, (IERSConventions.IERS_2010, True)))
    given = PVCoordinates(Vector3D(*1e3 * R_KM), Vector3D(*1e3 * V_KM_S))
    transform = frame.getTransformTo(FramesFactory.getGCRF(), orekit.date(TIME))
    expected = orekit.state_km(transform.transformPVCoordinates(given))
    r_km, v_km_s = to_gcrs(name, TIME, R_KM, V_KM_S)
    # Orekit builds TEME on the 1980 nutation, here without its corrections: 0.06 arcsec.
    slack = 30 if name == "TEME" else 1
    assert np.linalg.norm(r_km - expected[:3]) < 1e-4 * slack
    assert np.linalg.norm(v_km_s - expected[3:]) < 2e-7 * slack


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "scale"),
    [*((name, name) for name in ("TAI", "TT", "GPS", "TDB", "TCG")), ("GALILEO", "GST"), ("BEIDOU", "BDT")],
)
def test_times_match_orekit_within_50_microseconds(name, scale):
    expected = orekit.time_utc(orekit.date(TIME, scale))
    assert abs(times_to_utc(name, TIME) - expected) < np.timedelta64(50, "us")


def test_tcb_and_ut1_match_the_sofa_cookbook():
    # "SOFA Time Scale and Calendar Tools": 2006-01-15 21:24:37.5 UTC in each scale.
    utc = np.datetime64("2006-01-15T21:24:37.5")
    assert abs(times_to_utc("TCB", np.datetime64("2006-01-15T21:25:56.893952")) - utc) < np.timedelta64(
        5, "us"
    )
    assert abs(times_to_utc("ut1", np.datetime64("2006-01-15T21:24:37.8341")) - utc) < np.timedelta64(1, "ms")


@pytest.mark.parametrize(
    ("name", "frame"),
    [
        *[("TOD_EARTH", "TOD"), ("mod_earth", "MOD"), ("TEMEOFDATE", "TEME"), ("TEME OF DATE", "TEME")],
        *[
            ("ITRF-97", "ITRF"),
            ("ITRF2020", "ITRF"),
            ("ICRF3", "GCRS"),
            ("TDR", "GTOD"),
            ("J2000", "EME2000"),
        ],
    ],
)
def test_spellings(name, frame):
    assert earth_frame(name) == frame


@pytest.mark.parametrize("name", ["TOD_MOON", "MCI", "RTN", "TOE_EARTH", "TEMEOFEPOCH", ""])
def test_other_frames_are_refused(name):
    with pytest.raises(NearpassError, match="the frame"):
        earth_frame(name)


def test_an_epoch_freezes_a_frame_of_date():
    later = TIME + np.array([0, 400], "timedelta64[D]")
    r_km, _ = to_gcrs("TOE_EARTH", later, np.tile(R_KM, (2, 1)), np.tile(V_KM_S, (2, 1)), TIME)
    assert r_km == pytest.approx(np.tile(to_gcrs("TOD", TIME, R_KM, V_KM_S)[0], (2, 1)), abs=1e-9)


def test_a_covariance_turns_as_its_samples_do():
    samples = np.random.default_rng(1).normal(size=(50, 6))
    turned = np.hstack(itrf_to_gcrs(TIME, samples[:, :3], samples[:, 3:]))
    assert covariance_to_gcrs("ITRF", TIME, np.cov(samples.T)) == pytest.approx(np.cov(turned.T), abs=1e-10)
    position = covariance_to_gcrs("ITRF", TIME, np.cov(samples.T)[:3, :3])
    assert position == pytest.approx(np.cov(turned.T)[:3, :3], abs=1e-10)
