"""Numerical fits in `predict`, on element sets that were fitted to a known numerical orbit."""

import logging
import shutil
from dataclasses import replace

import numpy as np
import polars as pl
import pytest

import nearpass
from nearpass import PredictRequest, StatesRequest, Warehouse, predict
from nearpass.astro.arrays import norm
from nearpass.astro.dynamics.arc import Orbit
from nearpass.astro.dynamics.forces import Forces
from nearpass.astro.earth.time import add_seconds, as_times
from nearpass.astro.estimation.mean_elements import FIT_SPAN_S, fit_mean_elements
from nearpass.astro.orbits.kepler import Kepler, state_from_elements
from nearpass.astro.prediction.numerical import METHOD, fitted_table
from nearpass.astro.trajectories.epochs import shift_epochs
from nearpass.formats.element_sets import to_elements, to_frame
from nearpass.warehouse.stores.element_sets import store_snapshot
from tests.support.simulated_history import day

OBJECT, LAST = 7, 7
STATE = np.concatenate(state_from_elements(Kepler(*np.array([7120.0, 2e-3, 1.3, 0.4, 1.0, 2.0]))))
TRUE = Orbit(as_times(day(0)), STATE, Forces(24, 0.008, 0.01))
NAMED = PredictRequest(objects=[OBJECT], at_utc=day(LAST))


@pytest.fixture(scope="module")
def sets():
    """One a day, each fitted to the days before its epoch."""
    starts = (add_seconds(day(number), -FIT_SPAN_S) for number in range(LAST + 2))
    frames = [to_frame(fit_mean_elements(TRUE.at(start)).elements, [OBJECT]) for start in starts]
    return shift_epochs(to_elements(pl.concat(frames)), np.full(LAST + 2, FIT_SPAN_S))


def load(warehouse, sets, numbers=range(LAST + 1), simulated=False):
    for number in numbers:
        store_snapshot(warehouse, to_frame(sets[[number]], [OBJECT]), day(number), simulated)
    return warehouse


@pytest.fixture(scope="module")
def fitted_once(sets, tmp_path_factory):
    warehouse = load(Warehouse(tmp_path_factory.mktemp("fits") / "fitted.duckdb"), sets)
    assert predict(warehouse, NAMED).counts["predictions"] == 1
    return warehouse.path


@pytest.fixture
def fitted(fitted_once, warehouse):
    shutil.copy(fitted_once, warehouse.path)
    return warehouse


def states(warehouse, number=LAST, **settings):
    return nearpass.states(warehouse, StatesRequest(start_utc=day(number), hours=24, step_s=900, **settings))


def positions_km(found):
    return found.select("x_km", "y_km", "z_km").to_numpy()


def errors_km(found):
    return norm(positions_km(found) - TRUE.states(found["time_utc"].to_numpy())[:, :3])


def test_the_fit_is_four_times_nearer_the_true_orbit_than_the_newest_set(fitted):
    ours, newest = states(fitted), states(fitted, source="elements")
    assert set(ours["source"]) == {"prediction"}
    assert np.median(errors_km(ours)) < np.median(errors_km(newest)) / 4
    assert (
        np.median(errors_km(ours)) < 2 * ours["sigma_along_km"].median() < newest["sigma_along_km"].median()
    )


def test_the_choice_names_a_table_of_a_week_and_then_the_set_takes_over(fitted):
    query = (
        "select predictions.*, start_utc, end_utc from predictions join trajectories using (trajectory_id)"
    )
    [row] = fitted.query(query).to_dicts()
    assert (row["method"], row["start_utc"], row["end_utc"]) == (METHOD, day(LAST), day(LAST + 7))
    assert row["expected_gain"] == pytest.approx(row["newest_past_error_km"] / row["past_error_km"])
    across_the_end = states(fitted, LAST + 6.5)
    assert across_the_end.height == 97 and across_the_end["element_set_id"].n_unique() == 2


def test_the_table_is_as_old_as_its_newest_set(fitted):
    predict(fitted, replace(NAMED, at_utc=day(LAST + 1)))
    found = states(fitted, LAST + 1)
    assert found["age_days"][0] == pytest.approx(1.0)
    assert np.median(errors_km(found)) < np.median(errors_km(states(fitted, LAST + 1, source="elements"))) / 2


def test_a_screening_follows_the_table(fitted, sets):
    crossing = replace(sets[[LAST]], inclination=sets.inclination[[LAST]] + 0.01)
    store_snapshot(fitted, to_frame(crossing, [OBJECT + 1]), day(LAST), False)
    nearpass.screen(fitted, nearpass.ScreenRequest(start_utc=day(LAST), hours=2.0, threshold_km=20.0))
    event = fitted.query("from conjunctions order by tca_utc").row(0, named=True)
    first, second = positions_km(nearpass.states(fitted, StatesRequest(start_utc=event["tca_utc"])))
    assert event["primary_source"] == "prediction"
    assert event["miss_km"] == pytest.approx(norm(first - second), abs=1e-3)


@pytest.mark.slow
def test_a_later_prediction_replaces_the_table_until_it_is_deleted(fitted):
    before = positions_km(states(fitted))
    later = predict(fitted, replace(NAMED, days=0.5))
    assert np.allclose(positions_km(states(fitted)), positions_km(states(fitted, source="elements")), 0, 1e-6)
    nearpass.delete_runs(fitted, [later.run_id])
    assert np.array_equal(positions_km(states(fitted)), before)


@pytest.mark.slow
def test_a_newer_set_ends_the_table_and_changes_no_fit_for_an_earlier_time(fitted, sets):
    before = positions_km(states(fitted))
    assert set(states(load(fitted, sets, [LAST + 1]), LAST + 1)["source"]) == {"elements"}
    assert not predict(fitted, replace(NAMED, days=15.0)).repeated
    assert np.allclose(positions_km(states(fitted)), before, 0, 1e-6)


@pytest.mark.slow
def test_no_fit_reaches_across_a_manoeuvre(warehouse, sets, caplog):
    quicker = 3e-4 * sets.mean_motion_rad_s * (np.arange(len(sets)) >= LAST - 2)
    gained = quicker * (np.arange(len(sets)) - (LAST - 2.5)) * 86400.0
    burned = replace(
        sets, mean_motion_rad_s=sets.mean_motion_rad_s + quicker, mean_anomaly=sets.mean_anomaly + gained
    )
    with caplog.at_level(logging.INFO, "nearpass"):
        predict(load(warehouse, burned), NAMED)
    assert "fewer than 5 recent sets without a manoeuvre" in caplog.text
    assert warehouse.query("from trajectory_states").is_empty()


@pytest.mark.slow
@pytest.mark.parametrize("case", ["unnamed", "simulated", "docked"])
def test_objects_that_are_never_fitted(warehouse, sets, case):
    load(warehouse, sets, simulated=case == "simulated")
    if case == "docked":
        store_snapshot(warehouse, to_frame(sets[[LAST]], [OBJECT + 1]), day(LAST), False)
    predict(warehouse, replace(NAMED, objects=()) if case == "unnamed" else NAMED)
    assert METHOD not in warehouse.query("from predictions")["method"]


def test_a_fit_gives_way_to_a_cheap_method_that_foresees_what_it_cannot(sets):
    lead = np.random.default_rng(1).normal(0.0, 5.0 / 7120.0, len(sets))
    jolted = replace(sets, mean_anomaly=sets.mean_anomaly + lead)
    assert fitted_table(jolted, True, 10.0, as_times(day(LAST + 1))).startswith("past fits were")


@pytest.mark.parametrize(
    ("changes", "number", "reason"),
    [
        ({"eccentricity": 0.3, "mean_motion_rad_s": 4e-4}, LAST + 1, "eccentricity"),
        ({"mean_motion_rad_s": 7.292e-5}, LAST + 1, "keeps station"),
        ({"mean_motion_rad_s": 1.197e-3}, LAST + 1, "no coasting orbit"),
        ({}, LAST + 9, "over 7 days old"),
    ],
)
def test_a_refusal_has_its_reason(sets, changes, number, reason):
    changed = replace(sets, **{name: np.full(len(sets), value) for name, value in changes.items()})
    assert reason in fitted_table(changed, True, 1.0, as_times(day(number)))
