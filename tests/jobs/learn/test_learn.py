from datetime import datetime, timedelta

import numpy as np
import pytest

from nearpass.astro.uncertainty.history import History, compare
from nearpass.astro.uncertainty.learning import learn_error_model
from nearpass.astro.uncertainty.manoeuvres import find_manoeuvres, kept_probability
from nearpass.astro.uncertainty.steps import steps_of
from nearpass.formats.element_sets import to_elements, to_frame
from nearpass.jobs.learn.request import LearnRequest
from nearpass.jobs.learn.run import learn, read_history
from nearpass.warehouse.stores.element_sets import store_snapshot
from nearpass.warehouse.stores.error_models import load_error_model
from tests.support.orbit_samples import daily_history

FIRST_DAY = datetime(2025, 1, 1)
LAST_DAY = FIRST_DAY + timedelta(days=7)


@pytest.fixture
def history(warehouse):
    """Eight days of 30 objects. The first raises its orbit on day 3, and the second has a bad set on day 5."""
    heights_km = 800.0 + np.random.default_rng(0).normal(0.0, 0.002, (30, 8))
    heights_km[0, 3:] += 0.5
    heights_km[1, 5] += 0.5
    sets = daily_history(heights_km)
    frame = to_frame(sets.elements, sets.norad_ids, [f"SAT {number}" for number in sets.norad_ids])
    store_snapshot(warehouse, frame, LAST_DAY, simulated=True)
    return warehouse


def test_the_stored_model_is_the_learned_one_and_only_later_jobs_see_it(history, cli):
    rows = cli("learn", "--format", "json").json()
    assert {(row["population"], row["behaviour"]) for row in rows} == {("high LEO", "drifting")}
    assert learn(history, LearnRequest()).repeated

    sets, _ = read_history(history, LearnRequest())
    direct = History(sets["norad_id"].to_numpy(), to_elements(sets))
    steps = steps_of(direct)
    expected = learn_error_model(
        direct, compare(direct), kept_probability(direct, steps, find_manoeuvres(direct, steps))
    )
    model = load_error_model(history, LAST_DAY)
    for name in ("growth", "norad_ids", "kept", "factors_rtn", "fitted"):
        np.testing.assert_array_equal(getattr(model, name), getattr(expected.model, name))

    assert load_error_model(history, LAST_DAY - timedelta(hours=1)).source == "default"
    a_year_on = load_error_model(history, LAST_DAY + timedelta(days=365))
    assert (a_year_on.source, len(a_year_on.norad_ids)) == (model.source, 0)


def test_a_simulated_model_is_not_used_on_a_real_catalogue(history):
    learn(history, LearnRequest())
    real = daily_history(np.full((1, 1), 700.0))
    store_snapshot(history, to_frame(real.elements, [99]), LAST_DAY + timedelta(days=9), simulated=False)
    assert load_error_model(history, LAST_DAY + timedelta(days=9)).source == "default"
    assert load_error_model(history, LAST_DAY).source != "default"


def test_manoeuvres_shows_each_once_and_drops_what_a_later_run_disproves(history):
    query = "select name, kind, latest_utc, round(axis_change_km, 1) from manoeuvres order by name"
    burn = ("SAT 1", "raise", FIRST_DAY + timedelta(days=3), 0.5)
    learn(history, LearnRequest(FIRST_DAY + timedelta(days=5)))
    assert history.query(query).rows() == [burn, ("SAT 2", "raise", FIRST_DAY + timedelta(days=5), 0.5)]
    learn(history, LearnRequest())
    learn(history, LearnRequest(FIRST_DAY + timedelta(days=4)))
    learn(history, LearnRequest(days=1.5))
    assert history.query(query).rows() == [burn]


def test_years_of_history_give_every_manoeuvre_with_its_time_and_a_model_of_the_last_year(warehouse, cli):
    days = np.arange(1200)
    sets = daily_history(800.0 + 0.1 * (days[None] // 500))
    store_snapshot(
        warehouse, to_frame(sets.elements, sets.norad_ids), FIRST_DAY + timedelta(days=1200), simulated=True
    )
    assert cli("learn", "--days", "4000").code == 0
    times = warehouse.query("select latest_utc, burn_utc from manoeuvres order by latest_utc").rows()
    assert [latest_utc for latest_utc, _ in times] == [FIRST_DAY + timedelta(days=day) for day in (500, 1000)]
    assert all(timedelta(0) <= latest_utc - burn_utc < timedelta(hours=2) for latest_utc, burn_utc in times)
    assert warehouse.query("select comparisons from object_errors").item() <= 6 * 367


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--days", "nan"], "--days"),
        (["--days", "0.5"], "two element sets"),
        (["--until", "2020-01-01"], "No element"),
    ],
)
def test_a_request_without_history_says_so(history, cli, arguments, words):
    outcome = cli("learn", *arguments)
    assert outcome.code == 1
    assert words in outcome.err
