"""A screened conjunction's sigmas, radius and probability, and its CDM, beside values worked out by hand."""

import re
from dataclasses import replace
from datetime import UTC, timedelta

import numpy as np
import polars as pl
import pytest
from scipy import linalg, stats
from skyfield.api import EarthSatellite, load

from nearpass.jobs.screen.request import ScreenRequest
from nearpass.jobs.screen.run import screen
from nearpass.warehouse.core.database import Warehouse
from tests.support import high_shell
from tests.support.high_shell import START, age_days, angle_deg, axes, sigmas_km, state
from tests.support.orbit_samples import EPOCH, orbits
from tests.support.reference_sgp4 import satrecs_of

ROLES = ("primary", "secondary")
# They cross at their nodes, some hundreds of metres apart.
PAIR = replace(orbits([900.0, 900.1], inclination_deg=[70.0, 110.0]), mean_anomaly=np.array([0.0, 5e-5]))
AT_THE_NODE = ScreenRequest(start_utc=EPOCH.item() - timedelta(minutes=10), hours=0.3)


@pytest.fixture(scope="module")
def shell(tmp_path_factory):
    warehouse = high_shell.store(Warehouse(tmp_path_factory.mktemp("shell") / "shell.duckdb"))
    screen(warehouse, ScreenRequest(start_utc=START, hours=6, threshold_km=500))
    assert warehouse.query("select count(*) from conjunctions").item() > 10
    return warehouse


def crossing(warehouse):
    """A payload of 5 m meets debris of 1 m."""
    screen(high_shell.store(warehouse, PAIR, object_type=pl.Series(["payload", "debris"])), AT_THE_NODE)
    [row] = warehouse.query("select * from conjunctions").to_dicts()
    return row


def test_each_objects_sigmas_follow_the_error_models_formula_at_its_own_age(shell):
    for row in shell.query("select * from conjunctions").to_dicts():
        for role in ROLES:
            stored_km = [row[f"{role}_sigma_{axis}_km"] for axis in ("radial", "along", "cross")]
            assert stored_km == pytest.approx(sigmas_km(age_days(row[f"{role}_id"], row["tca_utc"])))


def test_the_approach_angle_is_that_between_sgp4s_velocities(shell):
    for row in shell.query("select * from conjunctions").to_dicts():
        velocities = (state(row[f"{role}_id"], row["tca_utc"])[1] for role in ROLES)
        assert row["approach_angle_deg"] == pytest.approx(angle_deg(*velocities), abs=1e-5)


def test_pc_is_the_density_at_the_miss_times_the_disc_of_both_radii_within_a_thousandth(warehouse):
    row = crossing(warehouse)
    one, other = (state(number, row["tca_utc"], PAIR) for number in (1, 2))
    covariance_km2 = sum(axes(*each).T @ np.diag(sigmas_km(0.0) ** 2) @ axes(*each) for each in (one, other))
    plane = linalg.null_space([other[1] - one[1]]).T
    miss_km, spread_km2 = plane @ (other[0] - one[0]), plane @ covariance_km2 @ plane.T
    pcs = [
        np.pi * 0.006**2 * stats.multivariate_normal.pdf(miss_km, cov=scale * spread_km2)
        # A Gaussian's density at a point is greatest when scaled by half the squared Mahalanobis distance.
        for scale in (1.0, miss_km @ np.linalg.solve(spread_km2, miss_km) / 2)
    ]
    assert row["hard_body_radius_km"] == pytest.approx(0.006)
    assert [row["pc"], row["max_pc"]] == pytest.approx(pcs, rel=1e-3)
    assert 1e-6 < pcs[0] < 0.99 * pcs[1]


@pytest.mark.parametrize(("speed_m_s", "kind"), [(9.0, "slow"), (11.0, "fast")])
def test_a_pair_is_slow_under_10_m_s(warehouse, speed_m_s, kind):
    tilt_deg = np.degrees(speed_m_s / 7415.0)
    screen(high_shell.store(warehouse, orbits(900.0, inclination_deg=[70.0, 70.0 + tilt_deg])), AT_THE_NODE)
    assert warehouse.query("select kind, 1e3 * relative_speed_km_s from conjunctions").rows() == [
        (kind, pytest.approx(speed_m_s, rel=0.01))
    ]


def test_an_exported_cdm_holds_skyfields_states_and_each_objects_own_variances(shell, cli, tmp_path):
    row, path = (
        shell.query("from conjunctions where primary_id > 4 order by tca_utc").row(0, named=True),
        tmp_path / "a.cdm",
    )
    chosen = f"encounter_id = {row['encounter_id']}"
    assert cli("export", "conjunctions", path, "--where", chosen, "--db", shell.path).code == 0
    head, *segments = re.split(r"(?m)^OBJECT = ", path.read_text())

    def values(text, keys):
        return np.array([float(re.search(rf"(?m)^{key} = (\S+)", text)[1]) for key in keys.split()])

    scale, states = load.timescale(builtin=True), []
    for role, segment in zip(ROLES, segments, strict=True):
        [satrec] = satrecs_of(high_shell.SHELL[[row[f"{role}_id"] - 1]])
        at = EarthSatellite.from_satrec(satrec, scale).at(
            scale.from_datetime(row["tca_utc"].replace(tzinfo=UTC))
        )
        states.append((at.position.km, at.velocity.km_per_s))
        assert values(segment, "X Y Z") == pytest.approx(at.position.km, abs=1e-3)
        assert values(segment, "X_DOT Y_DOT Z_DOT") == pytest.approx(at.velocity.km_per_s, abs=1e-6)
        expected_m = 1e3 * sigmas_km(age_days(row[f"{role}_id"], row["tca_utc"]))
        assert values(segment, "CR_R CT_T CN_N") == pytest.approx(expected_m**2)
    for kind, relative in zip(("POSITION", "VELOCITY"), np.subtract(states[1], states[0]), strict=True):
        keys = " ".join(f"RELATIVE_{kind}_{axis}" for axis in "RTN")
        assert values(head, keys) == pytest.approx(1e3 * axes(*states[0]) @ relative, abs=0.1)
