"""A stored warning's miss and probability, beside sgp4 and Monte Carlo."""

from dataclasses import replace

import numpy as np
import pytest

from nearpass.simulate.tracks import TrackRequest, simulate_tracks
from tests.support import high_shell
from tests.support.orbit_samples import EPOCH, orbits
from tests.support.reference_screening import least_range
from tests.support.reference_sgp4 import satrecs_of

PAIR = replace(orbits([800.0, 800.3], inclination_deg=[70.0, 110.0]), mean_anomaly=np.array([0.0, 1e-4]))


@pytest.fixture
def warning(warehouse, cli, tmp_path):
    def of(columns, **request):
        samples = simulate_tracks(high_shell.store(warehouse, PAIR), TrackRequest(1, EPOCH.item(), **request))
        samples.with_columns(**columns).write_csv(tmp_path / "track.csv")
        assert cli("warn", tmp_path / "track.csv", "--spacecraft", 1, "--updates", 1).code == 0
        return warehouse.query("select * from collision_warnings").row(0, named=True)

    return of


def test_the_miss_on_the_spacecrafts_axes_matches_sgp4_within_20_m(warning):
    row = warning({}, target=2)
    t_s, _ = least_range(satrecs_of(PAIR), EPOCH, 0.0, 5.0)
    own, other = (high_shell.state(k, EPOCH + np.timedelta64(round(1e6 * t_s), "us"), PAIR) for k in (1, 2))
    expected_km = high_shell.axes(*own) @ (other[0] - own[0])
    assert np.abs(expected_km).min() > 0.1
    assert [row["radial_km"], row["along_track_km"], row["cross_track_km"]] == pytest.approx(
        expected_km, abs=0.02
    )


def test_pc_is_the_share_of_draws_within_both_radii_together(warning):
    """The spacecraft's radius is 5 m, and the object's 4 m."""
    row = warning({"largest_diameter_m": 8.0}, miss_m=8.0)
    centre_km, sigmas_km = (
        [row[f"{name}_{axis}_km"] for axis in ("major", "minor")] for name in ("miss", "sigma")
    )
    draws_km = np.random.default_rng(0).normal(centre_km, sigmas_km, (200_000, 2))
    assert row["pc"] == pytest.approx(np.mean(np.hypot(*draws_km.T) < 0.009), abs=0.004)
    assert 0.05 < row["pc"] < 0.95
