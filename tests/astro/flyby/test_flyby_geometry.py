"""The flyby's geometry, against flybys measured by brute force."""

import numpy as np
import pytest

from nearpass.astro.arrays import rotate, unit
from nearpass.astro.constants import ARCSEC
from nearpass.astro.earth.frames import rtn_axes
from nearpass.astro.errors import NearpassError
from nearpass.astro.flyby.geometry import Sightings, forward, invert, state_covariance
from nearpass.astro.flyby.track import extract_sightings
from tests.support.reference_flyby import RADIUS_KM, Measured, circles, measured, solved, two_body

SIGMA = 10 * ARCSEC


def flyby(seed=0, height_km=100.0, plane_angle_deg=30.0, arc_deg=1.5):
    return map(two_body, circles(np.random.default_rng(seed), height_km, plane_angle_deg, arc_deg))


def sight_rtn(spacecraft, target, t_s):
    return rotate(rtn_axes(*spacecraft(t_s)), unit(target(t_s)[0] - spacecraft(t_s)[0]))


def test_forward_model_matches_brute_force_within_1e_9():
    found = measured(*flyby())
    seen, _ = forward(RADIUS_KM, RADIUS_KM + 100.0, np.radians(30.0), np.radians(1.5))
    assert seen == pytest.approx((found.zenith1, found.zenith3, found.t3_s - found.t1_s), abs=1e-9)


@pytest.mark.parametrize(
    "case",
    [{}, {"plane_angle_deg": 150.0, "height_km": 150.0}, {"arc_deg": -1.0}, {"height_km": 900.0}],
    ids=str,
)
def test_refinement_is_within_1_mm_in_every_quadrant_prograde_and_retrograde(case):
    rng, kinds = np.random.default_rng(1), set()
    for _ in range(40):
        own, other = circles(rng, **case)
        spacecraft, target = two_body(own), two_body(other)
        found = measured(spacecraft, target)
        assert solved(spacecraft, found) == pytest.approx(np.hstack(target(found.t3_s)), abs=1e-6)
        kinds.add((other.raan // (np.pi / 2), other.inclination > np.pi / 2))
    assert len(kinds) == 8


def test_a_lower_object_has_no_solution():
    rng = np.random.default_rng(2)
    for height_km in -np.geomspace(1.0, 300.0, 20):
        spacecraft, target = map(two_body, circles(rng, height_km))
        assert np.isnan(solved(spacecraft, measured(spacecraft, target))).all()


def test_two_orbits_that_fit_are_counted_and_neither_is_chosen():
    rng, count = np.random.default_rng(3), 500
    arcs = rng.uniform(0.01, 0.3, count)
    seen, truth = forward(
        RADIUS_KM, RADIUS_KM + rng.uniform(1, 100, count), rng.uniform(0.1, 3.0, count), arcs
    )
    found, roots = invert(np.full(count, RADIUS_KM), seen)
    assert (roots > 1).any()
    assert np.isnan(found.radius_km[roots != 1]).all()
    assert found.radius_km[roots == 1] == pytest.approx(truth.radius_km[roots == 1], abs=1e-6)


@pytest.mark.parametrize("from_track", [False, True])
def test_covariance_matches_the_scatter_of_150_noisy_flybys_within_25_percent(from_track):
    rng, (spacecraft, target) = np.random.default_rng(4), flyby()
    exact, t_s = measured(spacecraft, target), np.arange(-5.0, 30.0, 0.5)
    sigmas, sight, errors = np.array([SIGMA, SIGMA, 1e-3, 1e-3]), sight_rtn(spacecraft, target, t_s), []
    for _ in range(150):
        if from_track:
            *values, noise = extract_sightings(t_s, unit(rng.normal(sight, SIGMA)), SIGMA)
        else:
            values = [*rng.normal([*exact[2:4], *exact[:2]], sigmas), exact.side]
            noise = np.diag(sigmas**2)
        found = Measured(*values[2:4], *values[:2], values[4])
        errors.append(solved(spacecraft, found) - np.hstack(target(found.t3_s)))
    seen = Sightings(*np.array([[exact.zenith1], [exact.zenith3], [exact.t3_s - exact.t1_s]]))
    [stated] = state_covariance(np.array([RADIUS_KM]), rtn_axes(*spacecraft(0.0)), seen, exact.side, noise)
    assert np.std(errors, axis=0) == pytest.approx(np.sqrt(np.diag(stated)), rel=0.25)


@pytest.mark.parametrize("arc_deg", [1.5, -1.5])
def test_a_1_hz_track_gives_the_orbit_within_1_m(arc_deg):
    spacecraft, target = flyby(arc_deg=arc_deg)
    t_s = np.arange(-40.3, 40.0)
    zenith1, zenith3, t1_s, t3_s, side, _ = extract_sightings(t_s, sight_rtn(spacecraft, target, t_s), SIGMA)
    state = solved(spacecraft, Measured(t1_s, t3_s, zenith1, zenith3, side))
    assert state == pytest.approx(np.hstack(target(t3_s)), abs=1e-3)


@pytest.mark.parametrize(
    ("plane_angle_deg", "t_s", "reason"),
    [
        (30.0, np.arange(3.0), "at least 4"),
        (30.0, np.arange(2.0, 40.0), "comes abeam"),
        (30.0, np.arange(-10.0, 10.0), "crosses the orbit plane"),
        (30.0, np.arange(-45.0, 90.0, 30.0), "too far to interpolate"),
        (0.0, np.arange(-10.0, 40.0), "coplanar"),
    ],
)
def test_a_track_without_both_events_says_what_it_lacks(plane_angle_deg, t_s, reason):
    with pytest.raises(NearpassError, match=reason):
        extract_sightings(t_s, sight_rtn(*flyby(plane_angle_deg=plane_angle_deg), t_s), SIGMA)
