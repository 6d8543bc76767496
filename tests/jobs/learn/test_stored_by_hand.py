"""What `learn` stores, beside values worked out by hand."""

from datetime import timedelta

import numpy as np
import pytest

from nearpass.formats.element_sets import to_frame
from nearpass.jobs.learn.request import LearnRequest
from nearpass.jobs.learn.run import learn
from nearpass.warehouse.stores.element_sets import store_snapshot
from nearpass.warehouse.stores.error_models import load_error_model
from tests.support.orbit_samples import EPOCH, daily_history

LAST_DAY = EPOCH.item() + timedelta(days=9)


@pytest.fixture
def learned(warehouse):
    """On day 6 the first object sinks by 2 km, the second turns by 0.02 degrees, and the third rises 5 km and turns."""
    after = np.arange(10) >= 6
    heights_km = 800.0 + np.outer([-2.0, 0.0, 5.0], after)
    sets = daily_history(heights_km, inclination_deg=98.0 + np.outer([0.0, 0.02, 0.02], after).ravel())
    store_snapshot(warehouse, to_frame(sets.elements, sets.norad_ids), LAST_DAY, simulated=True)
    learn(warehouse, LearnRequest())
    return warehouse


def test_each_kind_of_manoeuvre_costs_what_hohmann_and_a_turn_of_the_velocity_do_within_1_percent(learned):
    rows = learned.query("select * from manoeuvres order by norad_id")
    hohmann_m_s_km, turn_m_s = 0.519, 2 * 7452.0 * np.sin(np.radians(0.01))
    assert rows["kind"].to_list() == ["lower", "plane change", "combined"]
    assert rows["plane_change_deg"].to_list() == pytest.approx([0.0, 0.02, 0.02], rel=0.01)
    assert rows["delta_v_m_s"].to_list() == pytest.approx(
        [2 * hohmann_m_s_km, turn_m_s, np.hypot(5 * hohmann_m_s_km, turn_m_s)], rel=0.01
    )


def test_what_an_object_did_is_remembered_for_90_days(learned):
    models = (load_error_model(learned, LAST_DAY + timedelta(days=days)) for days in (89, 91))
    assert [model.norad_ids.tolist() for model in models] == [[1, 2, 3], []]
