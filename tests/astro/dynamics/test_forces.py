import astropy_iers_data
import brahe
import numpy as np
import pytest
from scipy.integrate import solve_ivp

from nearpass.astro.arrays import norm
from nearpass.astro.dynamics.accelerations import acceleration
from nearpass.astro.dynamics.arc import Orbit
from nearpass.astro.dynamics.forces import SKY_STEP_S, Forces, air_table, gravity_table, sky_table
from nearpass.astro.earth.frames import teme_to_gcrs
from nearpass.astro.earth.time import add_seconds
from nearpass.astro.errors import NearpassError
from nearpass.astro.estimation.mean_elements import FIT_SPAN_S, fit_mean_elements
from nearpass.astro.orbits.kepler import propagate_kepler
from tests.support import reference_sgp4

EPOCH = np.datetime64("2024-03-18T00:00", "us")
STATES = {
    "low": [6780.0, 0, 0, 0, 4.8, 5.98],
    "polar": [7180.0, 0, 0, 0, 0, 7.45],
    "molniya": [6900.0, 0, 0, 0, 4.5, 8.95],
    "geostationary": [42_164.0, 0, 0, 0, 3.0747, 0],
}


def orbit_of(name, *forces):
    return Orbit(EPOCH, np.array(STATES[name]), Forces(*forces))


def by_brahe(name, span_s, drag=0.0, radiation=0.0):
    eop = brahe.FileEOPProvider.from_standard_file(astropy_iers_data.IERS_A_FILE, True, "Hold")
    brahe.set_global_eop_provider(eop)
    value, analytic = brahe.ParameterSource.value, brahe.EphemerisSource.LowPrecision
    forces = brahe.ForceModelConfig(
        gravity=brahe.GravityConfiguration.spherical_harmonic(30, 30, brahe.GravityModelType.EGM2008_120),
        third_body=[
            brahe.ThirdBodyConfiguration(body, analytic)
            for body in (brahe.ThirdBody.SUN, brahe.ThirdBody.MOON)
        ],
        drag=brahe.DragConfiguration(brahe.AtmosphericModel.HARRIS_PRIESTER, value(drag), value(1.0))
        if drag
        else None,
        srp=brahe.SolarRadiationPressureConfiguration(
            value(radiation), value(1.0), brahe.EclipseModel.CONICAL
        )
        if radiation
        else None,
        mass=value(1.0),
    )
    epoch = brahe.Epoch.from_datetime(2024, 3, 18, 0, 0, 0.0, 0.0, brahe.TimeSystem.UTC)
    settings = brahe.NumericalPropagationConfig.high_precision().with_max_step(200.0)
    propagator = brahe.NumericalOrbitPropagator(epoch, 1e3 * np.array(STATES[name]), settings, forces, None)
    propagator.propagate_to(epoch + span_s)
    return propagator.current_state()[:3] / 1e3


def ours(name, span_s, drag=0.0, radiation=0.0):
    return orbit_of(name, 30, drag, radiation).states(add_seconds(EPOCH, span_s))[:3]


@pytest.mark.parametrize("name", STATES)
def test_two_body_motion_matches_kepler_within_1_cm_at_times_in_any_order(name):
    t_s = np.random.default_rng(0).uniform(-86_400.0, 86_400.0, (4, 25)).round()
    orbit = orbit_of(name, 0)

    expected = np.concatenate(propagate_kepler(orbit.state[:3], orbit.state[3:], t_s), axis=-1)
    assert orbit.states(add_seconds(EPOCH, t_s)) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("name", ["low", "polar"])
def test_gravity_matches_brahes_propagator_within_1_m_over_5_hours(name):
    assert norm(ours(name, 18_000.0) - by_brahe(name, 18_000.0)) < 1e-3


@pytest.mark.parametrize(
    ("name", "span_s", "force", "share"),
    [("low", 18_000.0, "drag", 0.05), ("geostationary", 43_200.0, "radiation", 0.02)],
)
def test_the_effect_of_a_surface_force_matches_brahes_within_a_few_percent(name, span_s, force, share):
    effects_km = [model(name, span_s, **{force: 0.05}) - model(name, span_s) for model in (ours, by_brahe)]
    assert norm(effects_km[0] - effects_km[1]) < share * norm(effects_km[1])


@pytest.mark.parametrize("name", STATES)
def test_the_integrator_matches_scipys_on_the_same_forces_within_30_cm_over_half_a_day(name):
    nodes_s = SKY_STEP_S * np.arange(14)
    tables = gravity_table(20), air_table(), sky_table(add_seconds(EPOCH, nodes_s), nodes_s)

    def rates(t_s, y):
        return [*y[3:], *acceleration(float(t_s), tuple(y[:3]), tuple(y[3:]), *tables, 0.02, 0.0)]

    t_s = np.linspace(0.0, 43_200.0, 8).round()
    expected = solve_ivp(rates, (0, t_s[-1]), STATES[name], "DOP853", t_s, rtol=1e-12, max_step=15.0).y.T
    assert (
        norm((orbit_of(name, 20, 0.02, 0.0).states(add_seconds(EPOCH, t_s)) - expected)[:, :3]).max() < 3e-4
    )


def test_a_leap_second_is_a_second_of_motion():
    orbit = Orbit(np.datetime64("2016-12-31T23:59:30", "us"), np.array(STATES["low"]), Forces(0))
    expected_km, _ = propagate_kepler(orbit.state[:3], orbit.state[3:], 61.0)
    assert orbit.states(np.datetime64("2017-01-01T00:00:30"))[:3] == pytest.approx(expected_km, abs=1e-6)


def test_an_orbit_is_nan_once_it_has_met_the_ground_and_has_no_element_set():
    falling = Orbit(EPOCH, np.array([6800.0, 0, 0, 0, 6.5, 0]), Forces())
    assert np.isnan(falling.states(add_seconds(EPOCH, np.array([60.0, 6000.0])))[:, 0]).tolist() == [
        False,
        True,
    ]
    assert fit_mean_elements(falling) is None


def test_absurd_degrees_and_spans_are_refused():
    with pytest.raises(NearpassError, match="gravity degree"):
        Forces(121)
    with pytest.raises(NearpassError, match="Check the times"):
        orbit_of("low").states(np.datetime64("2042-03-18"))


@pytest.mark.parametrize(
    ("name", "most_km"), [("low", 3), ("polar", 3), ("molniya", 20), ("geostationary", 5)]
)
def test_the_sgp4_package_follows_a_fitted_element_set_as_closely_as_recorded(name, most_km):
    orbit, t_s = orbit_of(name, 20), np.linspace(0.0, FIT_SPAN_S, 500)
    fitted, times = fit_mean_elements(orbit), add_seconds(EPOCH, t_s)

    r_km, v_km_s = reference_sgp4.teme(reference_sgp4.satrecs_of(fitted.elements), EPOCH, t_s)
    misses_km = norm(teme_to_gcrs(times, r_km[0], v_km_s[0])[0] - orbit.states(times)[:, :3])
    assert np.sqrt(np.mean(misses_km**2)) == pytest.approx(fitted.rms_km, rel=0.05)
    assert misses_km.max() < most_km


def test_the_gravity_coefficients_equal_brahes():
    field, table = brahe.GravityModel.from_model_type(brahe.GravityModelType.EGM2008_120), gravity_table(120)
    for n in range(2, 121):
        assert table[: n + 1, n, :2].tolist() == [list(field.get(n, m)) for m in range(n + 1)]
    assert np.array_equal(gravity_table(20)[:21, :21], table[:21, :21])


def test_the_densities_equal_brahes_to_rounding():
    sun_m, bulge = np.array([1.496e11, 0.0, 0.0]), np.array([np.cos(np.pi / 6), np.sin(np.pi / 6), 0.0])
    radii_m = 6_378_137.0 + np.clip(np.arange(100e3, 1001e3, 10e3), 100e3 + 1.0, 1000e3 - 1.0)
    theirs = [[brahe.density_harris_priester(side * r * bulge, sun_m) for side in (-1, 1)] for r in radii_m]
    assert np.exp(air_table()) == pytest.approx(np.array(theirs), rel=1e-11, abs=0.0)
