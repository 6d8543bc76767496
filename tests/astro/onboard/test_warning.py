from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, optimize
from scipy.spatial.transform import Rotation

from benchmarks.warn import encounter_trials
from nearpass.astro.arrays import norm, unit
from nearpass.astro.constants import MU_KM3_S2
from nearpass.astro.earth.sun import sun_gcrs_km
from nearpass.astro.earth.time import add_seconds
from nearpass.astro.onboard.chain import crossing, initial_orbit
from nearpass.astro.onboard.deviations import least_deviations
from nearpass.astro.onboard.radiometry import (
    band_radiance_w_m2_sr,
    greatest_range_km,
    object_radiance_w_m2_sr,
)
from nearpass.astro.onboard.settings import Spacecraft, Thresholds, TrackingSensor, WarningSettings
from nearpass.astro.onboard.severity import size_of
from nearpass.astro.onboard.track import attitude_frame, orbital_frame, sight_axes
from nearpass.astro.onboard.warning import warn_of
from nearpass.astro.orbits.kepler import propagate_kepler
from nearpass.astro.trajectories.interface import Trajectories
from nearpass.simulate.encounters import GEOMETRIES, Encounter, observe, random_encounter
from tests.support.orbit_samples import EPOCH, RADIUS_KM, SPEED_KM_S, circular, orbits

SETTINGS = WarningSettings()
EXACT = TrackingSensor(sigma_angle_arcsec=1e-3, sigma_range_m=1e-3)
T_S = np.arange(-600, -300) / 10.0
SPACECRAFT = Trajectories(orbits([780.0]), EPOCH)


def simulated(seed=0, geometry="crossing", miss_km=0.0, t_s=T_S, spacecraft=SPACECRAFT, **options):
    rng, times_utc = np.random.default_rng(seed), add_seconds(EPOCH, t_s)
    truth = random_encounter(rng, EPOCH, np.hstack(spacecraft.gcrs(0, 0.0)), geometry, miss_km)
    states = np.hstack(spacecraft.gcrs(0, t_s))
    return observe(
        rng, times_utc, states, truth.offsets_km(times_utc), **{"sensor": SETTINGS.sensor, **options}
    )


def two_body(own, other, t_s=T_S):
    """A noiseless track of two-body motion, from both states at time 0."""
    states = np.hstack(propagate_kepler(own[:3], own[3:], t_s))
    offsets_km = propagate_kepler(other[:3], other[3:], t_s)[0] - states[:, :3]
    return observe(np.random.default_rng(0), add_seconds(EPOCH, t_s), states, offsets_km, EXACT)


def with_mass(track, mass_kg):
    return replace(track, mass_kg=np.full(len(track), mass_kg))


def test_sensor_frame_is_forwards_normal_and_outwards():
    frame = orbital_frame(np.array([circular(0.0, 0.0)] * 3))
    sights = sight_axes(frame, np.radians([0.0, 90.0, 0.0]), np.radians([0.0, 0.0, 90.0]))[:, 0]
    np.testing.assert_allclose(sights, [[0, 1, 0], [0, 0, 1], [1, 0, 0]], atol=1e-15)


def test_attitude_matches_scipy():
    turns = Rotation.random(20, rng=0)
    np.testing.assert_allclose(
        attitude_frame(turns.as_quat(scalar_first=True)), turns.inv().as_matrix(), atol=1e-14
    )


def test_least_deviations_matches_linear_programming_within_a_thousandth_of_the_cost():
    rng = np.random.default_rng(0)
    design = np.linspace(-15, 15, 200)[:, None] ** np.arange(3)
    values = design @ [1.0, 7.0, -0.004] + rng.standard_cauchy(200) * 0.01
    slack = np.hstack([design, np.eye(200), -np.eye(200)])
    best = optimize.linprog(
        [0] * 3 + [1] * 400, A_eq=slack, b_eq=values, bounds=[(None, None)] * 3 + [(0, None)] * 400
    )
    assert np.abs(values - design @ least_deviations(design, values)).sum() == pytest.approx(
        best.fun, rel=1e-3
    )


def test_chain_finds_the_node_of_two_circles_with_both_times_and_arcs():
    # The object is 1 km higher, and the spacecraft reaches the node 2 s after it.
    other = circular(1.5, 0.0) * np.repeat([1 + 1 / RADIUS_KM, (1 + 1 / RADIUS_KM) ** -0.5], 3)
    track = two_body(circular(0.2, -2 * SPEED_KM_S / RADIUS_KM), other, np.linspace(-40, -30, 101))
    orbit = initial_orbit(track)
    found = crossing(track, orbit)
    assert (orbit.method, found.coplanar) == ("herrick-gibbs", False)
    np.testing.assert_allclose(found.point_km, other[:3], atol=0.005)
    assert (found.object_time_s, found.spacecraft_time_s) == pytest.approx((30.0, 32.0), abs=1e-3)
    assert found.orbit_gap_km == pytest.approx(1.0, abs=0.002)
    assert found.distance_to_go_km == pytest.approx(62 * SPEED_KM_S, abs=0.05)
    assert found.miss_km == pytest.approx(np.hypot(1.0, 2 * SPEED_KM_S * np.cos(0.65)), rel=1e-3)


def test_chain_uses_the_moid_in_one_plane_and_gibbs_on_a_long_arc():
    own = circular(0.2, 0.0)
    track = two_body(own, own + np.array([0, 0, 0, 0.3, 0, 0]), np.linspace(-40, -30, 101))
    found = crossing(track, initial_orbit(track))
    assert found.coplanar
    assert found.orbit_gap_km < 1e-6
    assert (found.object_time_s, found.spacecraft_time_s) == pytest.approx((30.0, 30.0), abs=0.01)

    track = two_body(own, circular(1.5, 0.0), np.linspace(-230, -30, 101))
    orbit = initial_orbit(track)
    assert orbit.method == "gibbs"
    np.testing.assert_allclose(orbit.state, circular(1.5, -130 * SPEED_KM_S / RADIUS_KM), atol=0.02)


def test_fit_matches_an_independent_integration_with_j2_within_10_cm():
    def rates(_, state):
        r, size = state[:3], norm(state[:3])
        oblate = 1.5 * 1.08263e-3 * (6378.137 / size) ** 2 * (np.array([1, 1, 3]) - 5 * (r[2] / size) ** 2)
        return np.append(state[3:], -MU_KM3_S2 * r / size**3 * (1 + oblate))

    own, other = circular(0.9, 0.0), circular(2.6, 0.0) + np.array([0.2, 0, 0, 0, 0, 0])
    paths = [
        integrate.solve_ivp(rates, (0, -60), x, t_eval=T_S[::-1], rtol=1e-12, atol=1e-12).y.T[::-1]
        for x in (own, other)
    ]
    track = observe(
        np.random.default_rng(0),
        add_seconds(EPOCH, T_S),
        paths[0],
        (paths[1] - paths[0])[:, :3],
        TrackingSensor(0.01, 0.01),
    )
    approach = warn_of(track, SETTINGS).prediction.approach
    assert approach.t_s == pytest.approx(30.1, abs=1e-4)
    np.testing.assert_allclose(approach.relative_state[:3], [0.2, 0, 0], atol=1e-4)


def test_every_hit_is_warned_of_and_the_covariance_holds_the_truth():
    trials = encounter_trials(SPACECRAFT, 160, seed=1)
    assert trials.filter("hit")["warned"].all()
    assert trials.filter(trials["true_miss_km"] > 0.3)["cleared"].all()
    assert trials["covered"].mean() > 0.98
    # The mean of 120 draws of chi-square with 3 degrees of freedom has a sigma of 0.22.
    assert trials.filter(trials["geometry"] != "slow")["chi_square"].mean() == pytest.approx(3.0, abs=0.7)
    assert trials["area_error"].max() < 0.1


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("geometry", GEOMETRIES)
def test_a_short_track_of_a_hit_is_never_nominal_even_with_many_outliers(geometry):
    for seed in range(6):
        track = simulated(seed, geometry, t_s=T_S[:40], outlier_share=0.2 * (seed % 2))
        for count in (1, 2, 3, 4, 7, 10, 12, 15, 25, 40):
            assert warn_of(track[:count], SETTINGS).spacecraft_state != "nominal", (seed, count)


@pytest.mark.parametrize("count", [1, 5, 15])
def test_a_short_track_says_so(count):
    warning = warn_of(simulated(miss_km=0.7)[:count], SETTINGS)
    assert warning.spacecraft_state == "undecided"
    assert "too short" in warning.reason


def test_understated_sigmas_widen_the_covariance():
    noisy = simulated(sensor=TrackingSensor(50.0, 50.0))
    honest = warn_of(noisy, SETTINGS).prediction
    boastful = warn_of(
        replace(noisy, sigma_angle=noisy.sigma_angle / 5, sigma_range_km=noisy.sigma_range_km / 5), SETTINGS
    )
    assert boastful.prediction.risk.sigma_major_km == pytest.approx(honest.risk.sigma_major_km, rel=0.1)
    assert boastful.spacecraft_state == "hazardous"


@pytest.mark.filterwarnings("error")
def test_samples_of_no_single_orbit_are_undecided():
    one, other = simulated(1, miss_km=50.0), simulated(2, miss_km=50.0)
    rng = np.random.default_rng(0)
    scattered = replace(
        one, axes=Rotation.random(300, rng=rng).as_matrix(), range_km=10 ** rng.uniform(-6, 6, 300)
    )
    for track in (one[:150].joined(other[150:]), one[:200].joined(other[200:]), scattered, scattered[:12]):
        assert warn_of(track, SETTINGS).spacecraft_state == "undecided"


def test_a_new_object_at_the_end_of_a_track_is_not_cleared_by_the_old_one():
    track = simulated(1, miss_km=50.0)[:270].joined(simulated(2)[270:])
    assert warn_of(track, SETTINGS).spacecraft_state == "undecided"


def test_an_object_that_has_passed_is_nominal_with_its_past_approach():
    warning = warn_of(simulated(miss_km=2.0, t_s=T_S + 40.05), SETTINGS)
    approach = warning.prediction.approach
    assert (warning.spacecraft_state, warning.prediction.risk.pc[0]) == ("nominal", 0.0)
    assert (approach.t_s, norm(approach.relative_state[:3])) == pytest.approx((-9.95, 2.0), abs=0.002)


def test_a_hit_beyond_the_horizon_is_undecided_and_a_long_track_is_windowed():
    track = simulated(geometry="slow", t_s=np.arange(-1200.0, -200.0, 2.0))
    assert "horizon" in warn_of(track, WarningSettings(thresholds=Thresholds(horizon_s=60.0))).reason
    warning = warn_of(track, SETTINGS)
    assert (warning.spacecraft_state, len(warning.track)) == ("hazardous", 301)


def test_a_meteoroid_and_a_geostationary_neighbour_are_warned_of():
    own, times_utc = np.hstack(SPACECRAFT.gcrs(0, 0.0)), add_seconds(EPOCH, T_S / 3)
    falling = Encounter(EPOCH, own, np.append(np.zeros(3), -20.0 * unit(own[:3])))
    states = np.hstack(SPACECRAFT.gcrs(0, T_S / 3))
    warning = warn_of(
        observe(np.random.default_rng(0), times_utc, states, falling.offsets_km(times_utc), TrackingSensor()),
        SETTINGS,
    )
    assert (warning.spacecraft_state, warning.crossing) == ("hazardous", None)
    high = Trajectories(orbits([35_786.0], 1e-4, 0.02), EPOCH)
    assert (
        warn_of(simulated(geometry="slow", t_s=T_S - 600, spacecraft=high), SETTINGS).spacecraft_state
        == "hazardous"
    )


@pytest.mark.parametrize(
    ("energy_j_g", "severity", "state"),
    [
        (39.9, "non-catastrophic", "pre-hazardous"),
        (40.1, "catastrophic", "hazardous"),
        (np.nan, "unknown", "hazardous"),
    ],
)
def test_severity_and_state_on_both_sides_of_40_joules_a_gram(energy_j_g, severity, state):
    track, settings = simulated(), WarningSettings(Spacecraft(mass_kg=500.0))
    speed_m_s = 1e3 * norm(warn_of(track, settings).prediction.approach.relative_state[3:])
    warning = warn_of(with_mass(track, 2 * energy_j_g * 500e3 / speed_m_s**2), settings)
    assert (warning.severity, warning.spacecraft_state) == (severity, state)


def test_state_on_both_sides_of_the_pc_clearance_and_keep_out_thresholds():
    def state(track, **limits):
        return warn_of(track, WarningSettings(thresholds=Thresholds(**limits))).spacecraft_state

    near = simulated(miss_km=0.03)
    found = warn_of(near, SETTINGS).prediction
    pc, sigmas, miss_m = (
        found.risk.pc[0],
        found.clearance_sigmas,
        1e3 * norm(found.approach.relative_state[:3]),
    )
    assert [state(near, pc=k * pc, clear_sigmas=1.0) for k in (0.99, 1.01)] == ["hazardous", "nominal"]
    assert [state(near, pc=1.0, clear_sigmas=k * sigmas) for k in (1.01, 0.99)] == ["hazardous", "nominal"]
    assert [state(near, pc=1.0, clear_sigmas=1.0, keep_out_m=k * miss_m) for k in (1.01, 0.99)] == [
        "hazardous",
        "nominal",
    ]
    far = simulated(miss_km=100.0)[:20]
    assert [state(far, fewest_samples=count) for count in (21, 20)] == ["undecided", "nominal"]


def test_clearance_is_the_distance_to_the_disc_in_sigmas_within_2_percent():
    for seed, miss_km in enumerate((0.03, 0.1, 3.0)):
        found = warn_of(simulated(seed, miss_km=miss_km), SETTINGS).prediction
        x, y, major, minor = (column[0] for column in found.risk[3:])
        rim = found.radius_km * np.exp(2j * np.pi * np.arange(2000) / 2000)
        assert found.clearance_sigmas == pytest.approx(
            np.hypot((x - rim.real) / major, (y - rim.imag) / minor).min(), rel=0.02
        )


def test_radiance_matches_stefan_boltzmann_and_the_tabulated_band_fraction():
    total = 5.670374e-8 * 500.0**4 / np.pi
    assert band_radiance_w_m2_sr(TrackingSensor(band_um=(0.1, 1000.0)), 500.0) == pytest.approx(
        total, rel=1e-4
    )
    # Black-body fractions below 4,000 and 7,000 micrometre kelvins are 0.4809 and 0.8081.
    half = band_radiance_w_m2_sr(TrackingSensor(response=(0.5, 0.5)), 500.0)
    assert half == pytest.approx(0.5 * (0.8081 - 0.4809) * total, rel=1e-3)


def test_sunlit_sphere_has_two_thirds_of_its_albedo_when_full_and_nothing_in_shadow():
    sensor, sunward = (
        TrackingSensor(band_um=(0.1, 1000.0), light="sunlight", albedo=0.3),
        unit(sun_gcrs_km(EPOCH)),
    )
    places_km = np.outer([7000.0, -7000.0], sunward)
    radiance = object_radiance_w_m2_sr(sensor, np.full(2, EPOCH), places_km + 100 * sunward, places_km)
    # 1,361 W/m^2 at 1 au, on 1 January at 0.9833 au.
    assert radiance == pytest.approx([2 / 3 * 0.3 * 1361 / 0.9833**2 / np.pi, 0.0], rel=2e-3)


def test_size_follows_by_hand_from_power_diameters_and_the_breakup_model():
    sensor, track = SETTINGS.sensor, simulated()[:3]
    # 2 m^2 at 500 K, 100 km away, through 70% of a pupil of 0.2 m.
    intensity = 2.0 * (0.8081 - 0.4809) * 5.670374e-8 * 500.0**4 / np.pi
    lit = replace(track, power_w=np.full(3, intensity * 0.7 * np.pi * 0.1**2 / 1e10))
    size = size_of(lit, np.full(3, 100.0), sensor)
    assert (size.area_m2, 0.556945 * size.length_m**2.0047077) == pytest.approx((2.0, 2.0), rel=1e-3)
    assert greatest_range_km(sensor, intensity) == pytest.approx(100.0 * np.sqrt(lit.power_w[0] / 5e-15))

    imaged = replace(lit, largest_diameter_m=np.full(3, 1.5), smallest_diameter_m=np.full(3, 0.5))
    size = size_of(imaged, np.full(3, 100.0), sensor)
    assert (size.length_m, size.radius_m, size.mass_kg) == pytest.approx((1.0, 0.75, 92.937 * np.pi / 6))


def test_area_in_sunlight_is_recovered_within_10_percent():
    sensor = TrackingSensor(band_um=(0.4, 0.9), light="sunlight")
    warning = warn_of(
        simulated(sensor=sensor, area_m2=0.3, outlier_share=0.03), WarningSettings(sensor=sensor)
    )
    assert warning.prediction.size.area_m2 == pytest.approx(0.3, rel=0.1)
