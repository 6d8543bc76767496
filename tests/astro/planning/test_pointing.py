import numpy as np
import pytest
from scipy.spatial.transform import Rotation, Slerp

from nearpass.astro.arrays import angle_between, dot, norm, unit
from nearpass.astro.earth.sun import sun_gcrs_km
from nearpass.astro.earth.time import add_seconds, as_times
from nearpass.astro.errors import NearpassError
from nearpass.astro.planning.pointing import EXPOSURE, SETTLE, Exposure, pointing_track
from nearpass.astro.planning.sensor import Sensor
from nearpass.astro.planning.slews import around_sun, path_angle

ORIGIN = as_times("2025-03-20T09:01")  # the equinox: the Sun is near +X
SENSOR = Sensor()


def towards(ra_deg, dec_deg=0.0):
    ra, dec = np.radians([ra_deg, dec_deg])
    return np.array([np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)])


def passing(start_s, direction, v_km_s=(0.0, 0.0, 0.0), length_s=10.0, sensor=SENSOR):
    def state(t_s):
        return 50.0 * direction + np.outer(t_s - start_s, v_km_s), np.tile(v_km_s, (len(t_s), 1))

    return Exposure("rank 1", start_s, start_s + length_s, sensor, state)


def flown(track, t_s):
    return Slerp(track.t_s, Rotation.from_quat(track.quaternion))(t_s).apply([0.0, 0.0, 1.0])


def min_sun_deg(track):
    t_s = np.interp(np.arange(0, len(track.t_s) - 1, 0.1), np.arange(len(track.t_s)), track.t_s)
    return np.degrees(angle_between(flown(track, t_s), sun_gcrs_km(add_seconds(ORIGIN, t_s)))).min()


def body_rates(track):
    turns = Rotation.from_quat(track.quaternion)
    return (turns[:-1].inv() * turns[1:]).as_rotvec() / np.diff(track.t_s)[:, None]


@pytest.mark.parametrize("seed", range(4))
def test_random_exposures_are_flown_within_every_limit(seed):
    rng = np.random.default_rng(seed)
    sensor = Sensor(field_of_view_deg=rng.choice([0.05, 1.0]), sun_exclusion_deg=rng.choice([30.0, 60.0]))
    directions = [towards(rng.choice([-1, 1]) * rng.uniform(75, 120), rng.uniform(-80, 80)) for _ in range(8)]
    exposures = [
        passing(200.0 * k, d, rng.normal(0, 0.2, 3), sensor=sensor) for k, d in enumerate(directions)
    ]
    track = pointing_track(exposures, ORIGIN)

    assert not any(track.notices)
    assert min_sun_deg(track) >= sensor.sun_exclusion_deg
    rates = body_rates(track)
    assert np.degrees(norm(rates)).max() <= sensor.slew_rate_deg_s * (1 + 1e-6)
    assert np.abs(rates[:, 2]).max() < 1e-9
    assert (dot(track.quaternion[1:], track.quaternion[:-1]) > 0.99).all()
    for k, exposure in enumerate(exposures):
        t_s = np.linspace(exposure.start_s, exposure.end_s, 97)
        error = angle_between(flown(track, t_s), exposure.relative_state(t_s)[0])
        assert np.degrees(error).max() < 1e-3 * sensor.field_of_view_deg
        settling = (track.exposure == k) & (track.phase == SETTLE)
        assert track.t_s[settling][0] == pytest.approx(exposure.start_s - sensor.settle_s, abs=2e-3)
        first = track.rate_rad_s[(track.exposure == k) & (track.phase == EXPOSURE)][0]
        assert np.allclose(track.rate_rad_s[settling], first)


def test_the_detour_round_a_cone_is_as_short_as_its_tangents_and_rim():
    cone, away = np.radians([30.0, 50.0])
    tangent, azimuth = np.arccos(np.cos(away) / np.cos(cone)), np.arccos(np.tan(cone) / np.tan(away))
    path = around_sun(towards(-50), towards(50), towards(0), cone)
    assert path_angle(path) == pytest.approx(2 * tangent + (np.pi - 2 * azimuth) * np.sin(cone), rel=1e-3)


def test_a_slew_with_no_time_to_avoid_the_sun_keeps_its_rate_and_says_so():
    track = pointing_track([passing(0, towards(-40, 10)), passing(10 + 40 + 5, towards(40, 10))], ORIGIN)
    assert np.degrees(norm(body_rates(track))).max() <= 2.0 + 1e-6
    assert track.notices[0] == []
    [notice] = track.notices[1]
    assert float(notice.split()[3]) == pytest.approx(min_sun_deg(track), abs=0.1)


def test_a_slew_that_just_fits_settles_at_rest_and_a_tighter_one_is_reported_or_refused():
    def fly(gap_s):
        return pointing_track(
            [passing(0, towards(90)), passing(10 + gap_s, towards(150), -0.5 * towards(240))], ORIGIN
        )

    exact = fly(35.0)
    assert exact.notices == [[], []]
    assert not exact.rate_rad_s[(exact.exposure == 1) & (exact.phase == SETTLE)].any()
    assert fly(32.0).notices[1] == ["only 2.00 s are left to settle"]
    with pytest.raises(NearpassError, match=r"1\.00 s short"):
        fly(29.0)


def test_a_wait_of_days_keeps_clear_of_the_moving_sun():
    ahead = unit(sun_gcrs_km(add_seconds(ORIGIN, 31 * 86_400.0)))
    track = pointing_track([passing(0, ahead), passing(5 * 86_400.0, towards(120))], ORIGIN)
    assert min_sun_deg(track) >= 30.0


def test_the_roll_starts_north_and_stays_continuous_over_the_pole_and_between_opposites():
    ends = [towards(90, 60), towards(270, 60), towards(0, 90), towards(90), -towards(90)]
    track = pointing_track([passing(300.0 * k, end) for k, end in enumerate(ends)], ORIGIN)
    assert Rotation.from_quat(track.quaternion[0]).apply([0, 1, 0]) == pytest.approx(towards(90, 150))
    assert np.abs(body_rates(track)[:, 2]).max() < 1e-9
    assert np.degrees(norm(body_rates(track))).max() <= 2.0 + 1e-6
