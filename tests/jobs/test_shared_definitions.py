"""Every job means the same by an object's sigma, by "docked" and by "gone after decay"."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import polars as pl
import pytest
from sgp4.api import Satrec

from nearpass.astro.earth.time import add_seconds
from nearpass.astro.errors import NearpassError
from nearpass.astro.onboard.settings import WarningSettings
from nearpass.astro.planning.sensor import Sensor
from nearpass.astro.trajectories.interface import Trajectories
from nearpass.formats.element_sets import to_frame
from nearpass.formats.tracks import format_track
from nearpass.jobs.learn.request import LearnRequest
from nearpass.jobs.learn.run import learn
from nearpass.jobs.plan.request import PlanRequest
from nearpass.jobs.plan.run import plan
from nearpass.jobs.screen.request import ScreenRequest
from nearpass.jobs.screen.run import screen
from nearpass.simulate.encounters import observe
from nearpass.warehouse.stores.element_sets import store_snapshot
from nearpass.warehouse.stores.observations import store_sessions
from nearpass.warehouse.stores.sessions import read_sessions
from tests.support import association_samples, high_shell
from tests.support.high_shell import SHELL, START
from tests.support.orbit_samples import EPOCH, daily_history, orbits
from tests.support.reference_screening import joined
from tests.support.reference_sgp4 import elements_of, satrecs_of, teme

DECAYING = Satrec.twoline2rv(
    "1 55897U 22151AAV 25058.12407234  .09435527  24934+0  44853-1 0  9999",
    "2 55897  98.5849 110.9278 0014449 269.2407  90.7207 15.92146194 26688",
)
MIDNIGHT = EPOCH.item() + timedelta(days=1)


def test_the_covariance_has_the_squares_of_the_sigmas_on_its_diagonal():
    trajectories, index = Trajectories(SHELL, START), np.arange(len(SHELL))
    t_s = np.linspace(-10.0, 10.0, len(SHELL)) * 86_400.0
    sigmas_km, covariances = trajectories.sigmas_rtn_km(index, t_s), trajectories.covariance_rtn(index, t_s)
    by_hand_km = [high_shell.sigmas_km(high_shell.age_days(k + 1, START) + t_s[k] / 86_400.0) for k in index]
    np.testing.assert_allclose(sigmas_km, by_hand_km)
    np.testing.assert_allclose(covariances[:, :3, :3], sigmas_km[:, :, None] ** 2 * np.eye(3))
    assert np.linalg.eigvalsh(covariances).min() > 0.0


def test_plan_points_with_the_learned_sigmas_that_screen_stores_within_2_percent(warehouse):
    history = daily_history(800.0 + np.random.default_rng(0).normal(0.0, 0.02, (30, 8)))
    frame = to_frame(history.elements, history.norad_ids)
    store_snapshot(warehouse, frame, history.elements.epoch_utc.max().item(), simulated=True)
    learn(warehouse, LearnRequest())
    high_shell.store(warehouse)
    screen(warehouse, ScreenRequest([1], START, hours=12, threshold_km=2500))
    plan(warehouse, PlanRequest(observers=[1], start_utc=START, hours=12, sensor=Sensor(2500.0, 20_000.0)))

    rows = warehouse.query(
        """select observer_id, target_id, best_utc, pointing_error_deg, conjunctions.*
        from opportunities join conjunctions on secondary_id = target_id
        where abs(epoch(best_utc) - epoch(tca_utc)) < 300"""
    ).to_dicts()
    assert len(rows) > 10
    changes = []
    for row in rows:
        stored_km = [
            [row[f"{role}_sigma_{axis}_km"] for axis in ("radial", "along", "cross")]
            for role in ("primary", "secondary")
        ]
        expected_deg = high_shell.pointing_scatter_deg(row, *stored_km)
        assert row["pointing_error_deg"] == pytest.approx(expected_deg, rel=0.02)
        changes.append(stored_km[1][1] / high_shell.sigmas_km(row["secondary_age_days"])[1])
    assert np.median(changes) > 1.5, "the learned model must differ from the default"


def test_plan_screen_and_associate_agree_on_what_is_docked(warehouse, cli):
    """The second has the first's elements. The third's differ by a second of epoch, so it flies beside them."""
    craft = association_samples.orbits([association_samples.GEO_KM] * 3)
    craft.epoch_utc[2] -= np.timedelta64(1, "s")
    high_shell.store(warehouse, craft)
    association_samples.observe(warehouse, [association_samples.session(craft[[0]], 3600)])
    span = ("--start", association_samples.EPOCH, "--hours", 2)
    for command in (("plan", "--observer", 1, *span), ("screen", *span), ("associate",)):
        assert cli(*command).code == 0

    left_out = "select kind, norad_id from exclusions join runs using (run_id) where reason = 'co-located'"
    assert sorted(warehouse.query(left_out).rows()) == [("associate", 2), ("plan", 2)]
    pairs = warehouse.query("select primary_id, secondary_id from conjunctions where kind = 'co-located'")
    assert pairs.rows() == [(1, 2)]


@pytest.fixture(params=["SGP4 succeeds again", "after SATCAT's day", "across the end of SATCAT's day"])
def gone(request, warehouse):
    """Stores object 1, and gives two times 30 s apart. By the second it has decayed, though SGP4 succeeds at both."""
    if request.param == "SGP4 succeeds again":
        elements = elements_of([DECAYING])
        first = elements.epoch_utc[0].item() + timedelta(days=3.8)
        high_shell.store(warehouse, elements)
    else:
        elements, first = (
            orbits(600.0),
            MIDNIGHT + timedelta(seconds=3600 if "after" in request.param else -10),
        )
        high_shell.store(warehouse, elements[[0, 0]], decay_date=pl.Series([EPOCH.item().date(), None]))
    assert np.isfinite(teme(satrecs_of(elements), first, [0.0, 30.0])[0]).all()
    return [first, first + timedelta(seconds=30)]


@pytest.mark.slow
def test_warn_refuses_a_spacecraft_that_is_gone(gone, cli, warehouse, tmp_path):
    samples = {"track_id": "t", "time_utc": gone, "azimuth_deg": 10.0, "elevation_deg": 5.0, "range_km": 90.0}
    pl.DataFrame(samples).write_csv(tmp_path / "track.csv")
    outcome = cli("warn", tmp_path / "track.csv", "--spacecraft", 1)
    assert outcome.code == 1 and "decayed" in outcome.err
    assert warehouse.query("select * from warning_history").is_empty()


@pytest.mark.slow
def test_od_flyby_refuses_a_spacecraft_that_is_gone(gone, cli, warehouse, tmp_path):
    times = [gone[0] + timedelta(seconds=10 * k) for k in range(4)]
    samples = {"flyby_id": "a", "time_utc": times, "ra_deg": [10.0, 11.0, 12.0, 13.0], "dec_deg": 5.0}
    pl.DataFrame(samples).write_csv(tmp_path / "flyby.csv")
    outcome = cli("od", "flyby", tmp_path / "flyby.csv", "--spacecraft", 1)
    assert outcome.code == 1 and "decayed" in outcome.err
    assert warehouse.query("select * from orbit_solutions").is_empty()


@pytest.mark.slow
def test_a_station_in_orbit_has_no_place_once_it_is_gone(gone, warehouse):
    seen = {"station": "SPACE", "track": "t", "time_utc": gone, "ra_deg": [10.0, 11.0], "dec_deg": 5.0}
    store_sessions(warehouse, pl.DataFrame({"station": ["SPACE"], "norad_id": 1}), pl.DataFrame(seen))
    with pytest.raises(NearpassError, match=r"Station SPACE.*decayed"):
        read_sessions(warehouse)


def named(cli, tmp_path, elements, last_utc):
    """Whom `warn` names, from 30 s in which the first object tracks the second where sgp4 puts it."""
    t_s = np.arange(-30.0, 0.5, 0.5)
    own, other = (np.hstack(association_samples.true_states(elements[[k]], t_s, last_utc)) for k in (0, 1))
    offsets_km, sensor = (other - own)[:, :3], WarningSettings().sensor
    track = observe(np.random.default_rng(0), add_seconds(last_utc, t_s), own, offsets_km, sensor)
    format_track("t", track).write_csv(tmp_path / "track.csv")
    [row] = cli("warn", tmp_path / "track.csv", "--spacecraft", 1, "--updates", 1, "--format", "json").json()
    assert row["miss_km"] is not None
    return row["object_id"]


@pytest.mark.slow
@pytest.mark.parametrize(("revolutions", "expected"), [(0, 2), (1, None)])
def test_warn_does_not_name_an_object_whose_perigee_was_below_ground(
    warehouse, cli, tmp_path, revolutions, expected
):
    """SGP4 fails only around that perigee, and gives a plausible orbit at the next apogee."""
    falling = replace(
        orbits(380.0, 0.06, 110.0), arg_perigee=np.array([np.pi]), mean_anomaly=np.array([np.pi])
    )
    period_s = 2 * np.pi / falling.mean_motion_rad_s[0]
    assert np.isnan(teme(satrecs_of(falling), EPOCH, period_s / 2)[0]).all()
    elements = joined(orbits(800.0, inclination_deg=70.0, days=revolutions * period_s / 86_400.0), falling)
    high_shell.store(warehouse, elements)
    assert named(cli, tmp_path, elements, elements.epoch_utc[0].item() - timedelta(seconds=20)) == expected


@pytest.mark.slow
@pytest.mark.parametrize(("after_midnight_s", "expected"), [(-20, 2), (20, None), (60, None)])
def test_warn_does_not_name_an_object_after_its_day_of_decay_in_satcat(
    warehouse, cli, tmp_path, after_midnight_s, expected
):
    elements = orbits(800.0, inclination_deg=[70.0, 110.0], days=1.0 - 1.0 / 86_400.0)
    elements = replace(elements, mean_anomaly=np.full(2, -0.1))
    high_shell.store(warehouse, elements, decay_date=pl.Series([None, EPOCH.item().date()]))
    assert named(cli, tmp_path, elements, MIDNIGHT + timedelta(seconds=after_midnight_s)) == expected
