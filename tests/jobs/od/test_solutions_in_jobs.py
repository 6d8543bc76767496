"""`--solution` gives the jobs the fitted orbit itself, and its covariance."""

from datetime import timedelta

import numpy as np
import pytest

import nearpass
from nearpass.astro.arrays import norm, rotate
from nearpass.astro.dynamics.arc import Orbit
from nearpass.astro.earth.frames import rtn_axes
from nearpass.astro.trajectories.interface import Trajectories
from nearpass.formats.element_sets import to_frame
from nearpass.warehouse.core.runs import RunSpec
from nearpass.warehouse.stores.element_sets import store_snapshot
from nearpass.warehouse.stores.solutions import Solution, write_solutions
from tests.support import sentinel3a
from tests.support.orbit_samples import EPOCH, orbits

START = EPOCH.item()
PAIR = orbits([600.0] * 2, inclination_deg=[70.0, 110.0])
ORBIT = Orbit(EPOCH, np.concatenate(Trajectories(PAIR, EPOCH).gcrs(0, 0.0)), nearpass.Forces(8))
COVARIANCE = np.diag([0.003, 0.005, 0.004, 2e-6, 3e-6, 4e-6, 0.01, 0.002]) ** 2


@pytest.fixture
def solved(warehouse):
    store_snapshot(warehouse, to_frame(PAIR, [1, 2]), START, simulated=True)
    write_solutions(warehouse, RunSpec("od images", {}), [Solution("images", ORBIT, COVARIANCE, norad_id=1)])
    return warehouse


def test_states_follow_the_integrated_orbit_to_a_centimetre_with_the_sigmas_of_monte_carlo(solved):
    found = nearpass.states(
        solved, nearpass.StatesRequest(objects=[1], start_utc=START, hours=6, step_s=2111.0, solutions=[1])
    )
    times_utc, rng = found["time_utc"].to_numpy(), np.random.default_rng(0)
    wanted = ORBIT.states(times_utc)
    assert set(found["source"]) == {"solution"}
    assert norm(found.select("x_km", "y_km", "z_km").to_numpy() - wanted[:, :3]).max() < 1e-5

    def flown(change):
        drag, radiation = 0.02 * (1.0 + rng.normal(0.0, [0.3, 0.1])) + change[6:]
        return Orbit(EPOCH, ORBIT.state + change[:6], nearpass.Forces(8, drag, radiation)).states(times_utc)

    draws = np.array([flown(change) for change in rng.multivariate_normal(np.zeros(8), COVARIANCE, 300)])
    scatter_km = rotate(rtn_axes(wanted[:, :3], wanted[:, 3:]), (draws - wanted)[..., :3]).std(axis=0)
    np.testing.assert_allclose(found.select("^sigma_.*$").to_numpy(), scatter_km, rtol=0.15)


def test_a_conjunction_and_its_exported_message_rest_on_the_solution(solved, tmp_path):
    request = nearpass.ScreenRequest(
        [1], START - timedelta(minutes=5), hours=1, threshold_km=50, solutions=[1]
    )
    where = f"run_id = {nearpass.screen(solved, request).run_id}"
    event = solved.query(f"from conjunction_predictions where {where} order by tca_utc").row(0, named=True)
    assert event["primary_source"] == "solution" and event["primary_sigma_along_km"] < 0.006
    nearpass.export(
        solved, "conjunction_predictions", tmp_path / "one.cdm", f"approach_id = {event['approach_id']}"
    )
    lines = [line.split("=") for line in (tmp_path / "one.cdm").read_text().splitlines() if "=" in line]
    first = {key.strip(): value.split()[0] for key, value in reversed(lines)}
    assert norm(np.array([float(first[key]) for key in "XYZ"]) - ORBIT.states(event["tca_utc"])[:3]) < 1e-5
    assert np.sqrt(float(first["CT_T"])) == pytest.approx(1e3 * event["primary_sigma_along_km"], rel=1e-4)


def test_one_sigma_holds_sentinel_3as_errors_for_three_days_as_documented(data):
    errors_m, sigmas_m = (values.reshape(8, 3, 1440, 3) for values in sentinel3a.forecasts(data))
    rms_m = [[1.6, 51, 2.1], [3.4, 249, 4.0], [5.6, 620, 5.4]]
    np.testing.assert_allclose(np.sqrt(np.mean(errors_m**2, axis=(0, 2))), rms_m, rtol=0.03)
    within = [[0.93, 0.77, 0.77], [0.96, 0.87, 0.43], [0.95, 0.95, 0.38]]
    np.testing.assert_allclose(np.mean(np.abs(errors_m) < sigmas_m, axis=(0, 2)), within, atol=0.01)
