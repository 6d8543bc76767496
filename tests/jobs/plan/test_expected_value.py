"""Ranking by expected value, and a sensor's requirements."""

import shutil
from dataclasses import replace

import numpy as np
import polars as pl
import pytest

import nearpass
from nearpass.astro.planning.capture import PositionErrors, capture_probability
from nearpass.astro.planning.conditions import Viewpoint
from nearpass.astro.trajectories.interface import Trajectories
from nearpass.warehouse.stores.plans import read_plan, read_sensor
from tests.support import high_shell
from tests.support.high_shell import SHELL, START

SENSOR = nearpass.Sensor(max_range_km=1500, field_of_view_deg=0.05, resolution_arcsec=0.05)
PLAIN = nearpass.PlanRequest(observers=[1], start_utc=START, hours=4, sensor=SENSOR, priorities={2: 3.0})
EXPECTED = replace(PLAIN, rank_by="expected")
# Every third object has no size.
SIZES_M = np.where(np.arange(len(SHELL)) % 3 == 2, np.nan, np.linspace(0.5, 6.0, len(SHELL)))


@pytest.fixture(scope="module")
def stocked(tmp_path_factory):
    warehouse = nearpass.Warehouse(tmp_path_factory.mktemp("expected") / "expected.duckdb")
    return high_shell.store(warehouse, rcs_m2=pl.Series(np.pi * SIZES_M**2 / 4, nan_to_null=True))


@pytest.fixture
def house(stocked, warehouse):
    shutil.copy(stocked.path, warehouse.path)
    return warehouse


def planned(warehouse, request, **changes):
    return read_plan(warehouse, nearpass.plan(warehouse, replace(request, **changes)).run_id)


def test_the_expected_value_is_the_documented_product_and_ranks_only_when_asked(house):
    plain, expected = planned(house, PLAIN), planned(house, EXPECTED)
    for rows in (plain, expected):
        size_m = SIZES_M[rows["target_id"] - 1]
        pixels = 100 * size_m / rows["resolution_cm"].to_numpy()
        assert np.isnan(size_m).any() and (pixels < 12.8).any()
        assert rows["pixels_on_target"].to_numpy() == pytest.approx(pixels, nan_ok=True)
        assert rows["apparent_magnitude"].is_null().to_list() == np.isnan(size_m).tolist()
        factor = np.where(np.isnan(size_m), 0.5, np.minimum(pixels / 12.8, 1))
        product = rows["capture_probability"] * rows["score"] * rows["priority"] * factor
        assert rows["expected_value"].to_list() == pytest.approx(product.to_list())
        ellipse = np.hypot(rows["error_major_deg"], rows["error_minor_deg"])
        assert ellipse.to_list() == pytest.approx(rows["pointing_error_deg"].to_list(), rel=1e-3)
    assert plain["score"].round(9).is_sorted(descending=True)
    assert not plain["expected_value"].is_sorted(descending=True)
    assert expected["expected_value"].is_sorted(descending=True)
    assert expected["expected_value"].sum() > 1.05 * plain["expected_value"].sum()
    assert house.query("select bool_and(rank = overall_rank) from observation_plan").item()

    # No instant of an opportunity is worth much more than the one chosen.
    trajectories = Trajectories(SHELL, START)
    view = Viewpoint(trajectories, 0, 0.0, 4 * 3600.0)
    for row in house.query(
        "from plan_opportunities where rank_by = 'expected' and target_size_m is null"
    ).to_dicts():
        t_s = np.linspace(*((row[edge] - START).total_seconds() for edge in ("start_utc", "end_utc")), 100)
        target = np.full(100, row["target_id"] - 1)
        sight = view.look(target, t_s)
        errors = (PositionErrors.of(trajectories, index, t_s) for index in (0 * target, target))
        score = SENSOR.fuzzy.score(sight.range_km, sight.rate_arcsec_s, sight.phase_deg, row["duration_s"])
        best = np.max(score * capture_probability(sight, *errors, SENSOR.field_of_view_deg))
        assert row["score"] * row["capture_probability"] > best - 0.02


@pytest.mark.slow
def test_the_hopeless_are_left_out_unless_accepted(house):
    narrow = replace(SENSOR, field_of_view_deg=0.012)
    everything = planned(house, EXPECTED, sensor=narrow, min_chance=0.0)
    hopeless = everything.filter(pl.col("capture_probability") < 0.05).row(0, named=True)
    assert planned(house, EXPECTED, sensor=narrow)["capture_probability"].min() >= 0.05
    nearpass.review(house, 1, hopeless["target_id"], hopeless["best_utc"], "accepted")
    assert planned(house, EXPECTED, sensor=narrow, min_chance=1.0)["target_id"].to_list() == [
        hopeless["target_id"]
    ]


@pytest.mark.slow
@pytest.mark.parametrize("request_", [PLAIN, EXPECTED], ids=["score", "expected"])
def test_a_sensor_schedules_only_what_is_known_to_meet_its_requirements(house, caplog, request_):
    everything = planned(house, request_)
    pixels, magnitude = everything.select("pixels_on_target", "apparent_magnitude").median().row(0)
    for setting, meets in (
        ({"min_pixels": pixels}, pl.col("pixels_on_target") >= pixels),
        ({"max_magnitude": magnitude}, pl.col("apparent_magnitude") <= magnitude),
    ):
        rows = planned(house, request_, sensor=replace(SENSOR, **setting))
        assert rows.filter(meets).height == rows.height >= everything.filter(meets).height > 0
        assert read_sensor(house, rows["run_id"][0]) == replace(SENSOR, **setting)
    assert "their size is unknown" in caplog.text
    assert house.query("select count(distinct run_id) from opportunities").item() == 1


@pytest.mark.slow
def test_the_command_shows_the_chance_and_names_the_flag_and_the_default_sensor_keeps_its_digest(house, cli):
    command = ("plan", "--observer", 1, "--start", START.isoformat(), "--hours", 4, "--max-range-km")
    plain = cli(*command, 1500)
    assert "Chance" in plain.out and "--rank-by expected" in plain.err
    assert "--rank-by" not in cli(*command, 1500, "--rank-by", "expected").err
    assert "--rank-by must be score or expected" in cli(*command, 100, "--rank-by", "luck").err
    assert "--min-chance must be" in cli(*command, 100, "--min-chance", "nan").err
    assert "Nothing can be imaged" in cli(*command, 100, "--target", 30, "--rank-by", "expected").err
    # As release 0.1 stored it. With another, new plans would not withdraw its opportunities.
    assert (
        house.query("select arg_max(sensor_digest, run_id) from plan_spans").item()
        == "9ca670d443ef5d228a83ec3eb4d744c3"
    )
