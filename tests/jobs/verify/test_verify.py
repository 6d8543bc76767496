"""`verify`, beside the sgp4 package on the later sets."""

import shutil
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

import nearpass
from nearpass.astro.trajectories.epochs import shift_epochs
from nearpass.jobs.housekeeping.run import delete_runs
from nearpass.jobs.verify import run as job
from tests.support import high_shell, tables
from tests.support.high_shell import START, angle_deg, state
from tests.support.reference_screening import ORIGIN

# Four that fly together. The later sets put the last two further along.
PLANNED = high_shell.SHELL[[0, 1, 2, 3]]
SHIFTED = shift_epochs(PLANNED, np.full(4, 2.5 * 86_400.0))
LATER = replace(SHIFTED, mean_anomaly=SHIFTED.mean_anomaly + np.array([0.0, 0.0, 0.05, 0.05]))
REQUEST = nearpass.PlanRequest(
    observers=[1], start_utc=START, hours=3, sensor=nearpass.Sensor(max_range_km=2000)
)


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    warehouse = high_shell.store(nearpass.Warehouse(tmp_path_factory.mktemp("v") / "v.duckdb"), PLANNED)
    nearpass.plan(warehouse, REQUEST)
    return warehouse


@pytest.fixture
def house(planned, warehouse):
    shutil.copy(planned.path, warehouse.path)
    return warehouse


def verified(warehouse, run_id=None):
    nearpass.verify(warehouse, nearpass.VerifyRequest(run_id=run_id))
    return warehouse.query(
        "from exposure_outcomes where run_id = coalesce(?, run_id) order by target_id", [run_id]
    )


def ephemeris(warehouse, row, elements=LATER, hours=4, **columns):
    own = elements[[row]]
    return tables.store(warehouse, row + 1, own, [tables.sampled(own, ORIGIN, -600, hours * 3600)], **columns)


def test_later_sets_give_the_aim_error_of_sgp4_and_the_command_shows_the_bands(house, cli):
    rows = verified(high_shell.store(house, LATER))
    assert rows.select("captured", "reason").rows() == [(True, None), *[(False, "outside the frame")] * 2]
    for target, utc, error_deg in rows.select("target_id", "best_utc", "aim_error_deg").rows():
        aim, seen = (state(target, utc, sets)[0] - state(1, utc, sets)[0] for sets in (PLANNED, LATER))
        assert error_deg == pytest.approx(angle_deg(aim, seen), abs=1e-4)
    bands = house.query("from capture_calibration where run_id is null")
    assert (bands["exposures"].sum(), bands["captures"].sum()) == (3, 1)
    assert (bands["exposures"] * bands["stated_share"]).sum() == pytest.approx(
        rows["capture_probability"].sum()
    )
    shown = cli("verify")
    assert "nothing added" in shown.err and "Happened" in shown.out
    assert len(cli("verify", "--run", 2, "--format", "json").json()) == 3
    assert "not a plan" in cli("verify", "--run", 1).err


@pytest.mark.slow
def test_without_a_later_orbit_the_outcome_is_unknown_and_says_why(house, monkeypatch):
    def reasons():
        return verified(house).select("captured", "aim_error_deg", "reason").rows()

    high_shell.store(house, shift_epochs(PLANNED, np.full(4, 600.0)))
    high_shell.store(house, shift_epochs(PLANNED, np.full(4, 5 * 86_400.0)))
    assert reasons() == [(None, None, "no later orbit of either")] * 3
    high_shell.store(house, LATER[[0]])
    assert reasons() == [(None, None, "no later orbit of the target")] * 3
    assert house.query("from capture_calibration").is_empty()
    monkeypatch.setattr(job, "utc_now", lambda: START - timedelta(hours=1))
    assert reasons() == [(None, None, "not yet taken")] * 3


@pytest.mark.slow
def test_a_later_ephemeris_judges_but_never_the_plans_own(house):
    ephemeris(house, 0, PLANNED)
    ephemeris(house, 1, PLANNED)
    assert verified(house).select("captured", "target_source").row(0) == (True, "ephemeris")

    again = nearpass.plan(house, REQUEST).run_id
    assert verified(house, again)["captured"].null_count() == 3
    high_shell.store(house, LATER)
    ephemeris(house, 2, PLANNED, issued_utc=START + timedelta(days=1))
    rows = verified(house, again)
    assert set(rows["observer_source"]) == {"elements"}
    assert rows.select("captured", "target_source").rows() == [
        (True, "elements"),
        (True, "ephemeris"),
        (False, "elements"),
    ]


@pytest.mark.slow
def test_a_target_in_the_frame_but_in_shadow_is_missed(house):
    high_shell.store(house, LATER)
    row = verified(house).row(0, named=True)
    with house.writing() as connection:
        connection.execute("update exposures set field_of_view_deg = 360")
    assert verified(house)["captured"].all()

    def night(utc):
        return (np.arange(len(utc)) == row["rank"] - 1)[:, None] * -2e4 * r_km + 1e4 * r_km

    r_km = tables.sampled(LATER[[1]], np.datetime64(row["best_utc"]), 0, 60).r_km[0]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("nearpass.jobs.verify.rows.sun_gcrs_km", night)
        assert verified(house).select("captured", "reason").row(0) == (False, "in shadow")


@pytest.mark.slow
def test_deletion_guards_the_judges_restores_the_earlier_outcomes_and_takes_a_plans_own(house):
    before = verified(house)
    high_shell.store(house, LATER)
    [second] = verified(house)["verify_run_id"].unique()
    with pytest.raises(nearpass.NearpassError, match=rf"{second} \(verify\)"):
        delete_runs(house, [second - 1])
    delete_runs(house, [second])
    assert house.query("from exposure_outcomes order by target_id").equals(before)
    delete_runs(house, [2])
    assert house.query("from outcomes").is_empty()
    with pytest.raises(nearpass.NearpassError, match="no exposure"):
        nearpass.verify(house)
