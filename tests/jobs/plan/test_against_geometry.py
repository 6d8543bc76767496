"""What a plan says of each opportunity, beside sgp4, Skyfield and Monte Carlo."""

from dataclasses import replace
from datetime import UTC

import numpy as np
import pytest
from skyfield.api import EarthSatellite, load

from nearpass.astro.planning.sensor import Sensor
from nearpass.jobs.moid.request import MoidRequest
from nearpass.jobs.moid.run import moid
from nearpass.jobs.plan.request import PlanRequest
from nearpass.jobs.plan.run import plan
from nearpass.warehouse.core.database import Warehouse
from tests.support import brute_force_imaging as brute_force
from tests.support import high_shell
from tests.support.high_shell import SHELL, START, age_days, angle_deg, sigmas_km, state
from tests.support.reference_screening import random_orbits
from tests.support.reference_sgp4 import satrecs_of

WIDE = PlanRequest(
    observers=[1], start_utc=START, hours=12, sensor=Sensor(max_range_km=2500.0, max_rate_arcsec_s=20_000.0)
)


@pytest.fixture(scope="module")
def opportunities(tmp_path_factory):
    warehouse = high_shell.store(Warehouse(tmp_path_factory.mktemp("shell") / "shell.duckdb"))
    plan(warehouse, WIDE)
    rows = warehouse.query("select * from opportunities").to_dicts()
    assert len(rows) > 20
    return rows


def states(row):
    return state(row["observer_id"], row["best_utc"]), state(row["target_id"], row["best_utc"])


def test_pointing_error_matches_monte_carlo_within_2_percent(opportunities):
    for row in opportunities:
        ages = [age_days(row[f"{role}_id"], row["best_utc"]) for role in ("observer", "target")]
        assert [row["observer_age_days"], row["target_age_days"]] == pytest.approx(ages)
        expected_deg = high_shell.pointing_scatter_deg(row, *map(sigmas_km, ages))
        assert row["pointing_error_deg"] == pytest.approx(expected_deg, rel=0.02)


def test_the_earth_is_the_background_if_the_line_of_sight_goes_on_to_meet_it(opportunities):
    for row in opportunities:
        (own_km, _), (r_km, _) = states(row)
        beyond_km = r_km + np.outer(np.arange(8000.0), (r_km - own_km) / np.linalg.norm(r_km - own_km))
        assert row["earth_background"] == (np.linalg.norm(beyond_km, axis=1).min() < brute_force.EARTH_KM)
    assert {row["earth_background"] for row in opportunities} == {True, False}


def test_an_encounter_is_named_by_the_angle_between_sgp4s_velocities(opportunities):
    for row in opportunities:
        (_, own_km_s), (_, v_km_s) = states(row)
        angle = angle_deg(own_km_s, v_km_s)
        assert row["encounter"] == ("overtaking" if angle < 45 else "head-on" if angle > 135 else "crossing")
    assert len({row["encounter"] for row in opportunities}) == 3


def test_the_camera_points_where_skyfield_puts_the_target_within_a_tenth_of_an_arcsecond(opportunities):
    scale = load.timescale(builtin=True)
    satellites = [EarthSatellite.from_satrec(satrec, scale) for satrec in satrecs_of(SHELL)]
    for row in opportunities:
        sight = satellites[row["target_id"] - 1] - satellites[0]
        ra, dec, distance = sight.at(scale.from_datetime(row["best_utc"].replace(tzinfo=UTC))).radec()
        assert [row["ra_deg"], row["dec_deg"]] == pytest.approx([15 * ra.hours, dec.degrees], abs=0.1 / 3600)
        assert row["range_km"] == pytest.approx(distance.km, abs=1e-3)


@pytest.mark.parametrize(
    ("sensor", "lifted"),
    [
        (Sensor(2500.0, 20_000.0, 180.0, sun_exclusion_deg=50.0), {"sun_exclusion_deg": 0.0}),
        (Sensor(9000.0, 20_000.0), {}),
    ],
    ids=["too near the Sun", "behind the Earth"],
)
def test_a_target_out_of_view_has_no_opportunity_as_by_brute_force(warehouse, sensor, lifted):
    plan(high_shell.store(warehouse), replace(WIDE, hours=3, sensor=sensor))
    found, satrecs = warehouse.query("select * from opportunities"), satrecs_of(SHELL)
    t_s, seen, hidden = np.arange(2.5, 3 * 3600.0, 5.0), 0, 0
    for target_id in range(2, len(SHELL) + 1):
        inside = np.zeros(len(t_s), bool)
        for span in found.filter(target_id=target_id).select("start_utc", "end_utc").rows():
            start_s, end_s = ((utc - START).total_seconds() for utc in span)
            inside |= (t_s >= start_s) & (t_s <= end_s)
        track = satrecs[0], satrecs[target_id - 1], START, t_s
        surely, maybe = (brute_force.admissible(*track, sensor, slack) for slack in (2e-3, -2e-3))
        assert np.all(inside[surely]) and np.all(maybe[inside]), target_id
        otherwise = brute_force.admissible(*track, replace(sensor, **lifted), through_earth=not lifted)
        seen, hidden = seen + surely.sum(), hidden + np.sum(otherwise & ~maybe)
    assert min(seen, hidden) > 50


def test_min_score_keeps_exactly_the_targets_that_reach_it(warehouse, opportunities):
    best = {}
    for row in opportunities:
        best[row["target_id"]] = max(row["score"], best.get(row["target_id"], 0.0))
    least = (min(best.values()) + max(best.values())) / 2
    plan(high_shell.store(warehouse), replace(WIDE, min_score=least))
    scheduled = set(warehouse.query("select target_id from observation_plan")["target_id"])
    assert scheduled == {target for target, score in best.items() if score >= least} != set(best)


def test_the_stored_anomalies_of_a_moid_point_obey_keplers_equation(warehouse):
    elements = random_orbits(np.random.default_rng(1), 2, (700, 720), (2500, 4000), (40, 80), (0, 0), (0, 0))
    moid(high_shell.store(warehouse, elements), MoidRequest(observers=[1], targets=[2], start_utc=START))
    points = warehouse.query("select * from moid_points")
    assert points.height >= 11
    for role, eccentricity in zip(("observer", "target"), elements.eccentricity, strict=True):
        eccentric, mean = (
            np.radians(points[f"{role}_closest_{kind}_deg"].to_numpy()) for kind in ("eccentric", "mean")
        )
        assert mean == pytest.approx(eccentric - eccentricity * np.sin(eccentric), abs=1e-6)
