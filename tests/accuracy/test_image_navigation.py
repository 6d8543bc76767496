"""The figures of docs/image-navigation.md, and those of docs/orbits.md on Sentinel-3A."""

from dataclasses import replace
from datetime import datetime

import astropy_iers_data
import brahe
import numpy as np
import pytest

from nearpass.astro.arrays import norm
from nearpass.astro.dynamics.arc import Orbit
from nearpass.astro.dynamics.forces import Forces
from nearpass.astro.estimation.mean_elements import fit_mean_elements
from nearpass.astro.navigation.choices import Optimiser, Simplex
from nearpass.astro.navigation.fixes import exact_fixes
from nearpass.astro.navigation.solve import GuessErrors, solve
from tests.support import sentinel3a
from tests.support.documented import as_printed
from tests.support.sentinel3a import SIGMA_KM, SPAN_MIN, rms

ALONG_FIRST = [1, 0, 2]


@pytest.mark.parametrize(
    ("count", "sigma_height_km", "degree", "optimiser", "figures", "poor"),
    [
        (6, np.nan, 40, Optimiser.BOTH, "4.6 1.3 1.8  9.7 2.8 3.7  5.2 1.6 2.1", 0),
        (6, np.nan, 20, Optimiser.GAUSS_NEWTON, "5.7 2.2 1.9  13 4.8 4.0  5.4 1.6 2.2", 0),
        (6, np.nan, 8, Optimiser.GAUSS_NEWTON, "44 14 17  100 33 30  21 6.4 8.5", 0),
        (3, 0.05, 40, Optimiser.GAUSS_NEWTON, "16 19 2.3  38 51 5.1  20 28 3.7", 0),
        (3, np.nan, 40, Optimiser.GAUSS_NEWTON, "130 188 2.3  275 396 5.1  446 646 3.4", 20),
    ],
)
def test_20_draws_give_the_tables_rms_worst_and_stated_errors(
    data, count, sigma_height_km, degree, optimiser, figures, poor
):
    errors_m, sigmas_m, called_poor = sentinel3a.draws(data, count, sigma_height_km, degree, optimiser)
    found = np.array([rms(errors_m), np.abs(errors_m).max(axis=0), rms(sigmas_m)])[:, ALONG_FIRST]
    assert (found.ravel().tolist(), called_poor) == (as_printed(figures), poor)


@pytest.mark.parametrize("simplex", Simplex)
def test_without_noise_nelder_mead_recovers_the_position_within_0_2_mm(data, simplex):
    """The docs' 0.1 mm is where the search happens to stop, which another CPU may double."""
    times, states = sentinel3a.precise_orbit(data)
    truth, at = Orbit(times[0], states[0], Forces()), times[np.linspace(0, SPAN_MIN, 6).astype(int)]
    guess = replace(truth, state=truth.state + np.array([2.0, -3.0, 1.0, 1e-3, 2e-3, -1e-3]))
    fixes = exact_fixes(at, truth.states(at), SIGMA_KM)
    found = solve(fixes, guess, GuessErrors(), Optimiser.NELDER_MEAD, simplex, use_prior=False).orbit
    assert norm((found.state - truth.state)[:3]) < 2e-7


def test_the_precise_orbit_is_followed_within_6_m_and_its_element_set_within_1_1_km(data):
    times, states = sentinel3a.precise_orbit(data)
    orbit = Orbit(times[0], states[0], Forces())
    fitted = fit_mean_elements(orbit)
    worst_m = 1e3 * norm((orbit.states(times[: SPAN_MIN + 1]) - states[: SPAN_MIN + 1])[:, :3]).max()
    assert [worst_m, fitted.rms_km, fitted.max_km] == as_printed("6 0.6 1.1")


def test_brahe_follows_the_same_arc_within_0_2_m(data):
    times, states = sentinel3a.precise_orbit(data)
    eop = brahe.FileEOPProvider.from_standard_file(astropy_iers_data.IERS_A_FILE, True, "Hold")
    brahe.set_global_eop_provider(eop)
    bodies = [
        brahe.ThirdBodyConfiguration(body, brahe.EphemerisSource.LowPrecision)
        for body in (brahe.ThirdBody.SUN, brahe.ThirdBody.MOON)
    ]
    forces = brahe.ForceModelConfig(brahe.GravityConfiguration.spherical_harmonic(20, 20), third_body=bodies)
    epoch, settings = brahe.Epoch(f"{times[0]}Z"), brahe.NumericalPropagationConfig.high_precision()
    theirs = brahe.NumericalOrbitPropagator(epoch, 1e3 * states[0], settings, forces, None)
    theirs.propagate_to(epoch + 60.0 * SPAN_MIN)
    ours = Orbit(times[0], states[0], Forces(20, 0.0, 0.0)).states(times[SPAN_MIN])
    assert [norm((1e3 * ours - theirs.current_state())[:3])] == as_printed("0.2")


def test_each_optimiser_has_the_documented_basin(data, cli):
    assert cli("ingest", data / sentinel3a.TLE_FILE).code == 0
    start = ("--start", datetime(2018, 12, 25))
    rows = cli("od", "basins", "--object", sentinel3a.NORAD_ID, *start, "--format", "json").json()
    # A simplex's path is chaotic, so its counts vary with the last bit of the arithmetic.
    assert {
        row["variant"]: (row["basin_s"], row["successes"], row["median_evaluations"]) for row in rows
    } == {
        "timing": (2800, 20, pytest.approx(556, rel=0.1)),
        "injection": (1000, pytest.approx(18, abs=1), pytest.approx(684, rel=0.1)),
        "cartesian": (100, 6, pytest.approx(66, rel=0.1)),
        "elements": (2000, 19, pytest.approx(53, rel=0.1)),
    }
