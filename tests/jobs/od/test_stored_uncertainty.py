"""The sigmas of stored orbits, beside values by hand and Monte Carlo."""

import numpy as np
import polars as pl
import pytest

from nearpass.astro.constants import ARCSEC
from nearpass.astro.dynamics.arc import Orbit
from nearpass.astro.dynamics.forces import Forces
from nearpass.astro.earth.time import add_seconds
from nearpass.warehouse.core.runs import RunSpec
from nearpass.warehouse.stores.solutions import Solution, write_solutions
from tests.support.reference_flyby import EPOCH, RADIUS_KM, circles, measured, solved, two_body


def test_a_solutions_sigmas_lie_on_its_own_axes(warehouse):
    # On the y axis and heading along z, so x is across the track.
    orbit = Orbit(EPOCH, np.array([0.0, 7000.0, 0.0, 0.0, 0.0, 7.55]), Forces(0))
    covariance = np.diag([0.1, 0.2, 0.3, 1e-3, 1e-3, 1e-3]) ** 2
    write_solutions(warehouse, RunSpec("od angles", {}), [Solution("angles", orbit, covariance)])
    stored = warehouse.query("select sigma_radial_km, sigma_along_km, sigma_cross_km from orbit_solutions")
    assert stored.row(0) == pytest.approx((0.2, 0.3, 0.1))


def test_a_flybys_covariance_follows_the_errors_in_its_file_within_15_percent_of_monte_carlo(
    cli, warehouse, tmp_path
):
    rng, errors = np.random.default_rng(0), {"angles": (60.0, 1e-5), "clock": (0.1, 0.02)}
    own, other = circles(rng, 100.0, 30.0, 1.5)
    spacecraft, target = two_body(own), two_body(other)
    exact = measured(spacecraft, target)
    sighting = {
        "t1_utc": add_seconds(EPOCH, exact.t1_s).item(),
        "t3_utc": add_seconds(EPOCH, exact.t3_s).item(),
        "zenith1_deg": np.degrees(exact.zenith1),
        "zenith3_deg": np.degrees(exact.zenith3),
        "side": exact.side,
        "radius_km": RADIUS_KM,
        "inclination_deg": np.degrees(own.inclination),
        "raan_deg": np.degrees(own.raan),
        "latitude_argument_deg": np.degrees(own.arg_perigee + own.mean_anomaly),
    }
    rows = [
        {"flyby_id": name, **sighting, "sigma_arcsec": a, "sigma_time_s": s}
        for name, (a, s) in (errors | {"exact": (1e-4, 0.0)}).items()
    ]
    pl.DataFrame(rows).write_csv(tmp_path / "flybys.csv")
    assert cli("od", "flyby", tmp_path / "flybys.csv", "--samples", 100, "--iterations", 10).code == 0

    stored = warehouse.query(
        "select covariance from orbit_solutions where method = 'flyby-refined' order by solution_id"
    )
    *noisy, of_assumptions = (covariance.to_numpy().reshape(6, 6) for covariance in stored["covariance"])
    for covariance, (arcsec, sigma_s) in zip(noisy, errors.values(), strict=True):
        sigmas = [sigma_s, sigma_s, arcsec * ARCSEC, arcsec * ARCSEC, 0.0]
        draws = [exact._make(rng.normal(exact, sigmas)) for _ in range(200)]
        misses_km = [solved(spacecraft, found)[:3] - target(found.t3_s)[0] for found in draws]
        stated_km2 = np.diag(covariance - of_assumptions)[:3]
        assert np.sqrt(stated_km2.sum()) == pytest.approx(np.linalg.norm(np.std(misses_km, axis=0)), rel=0.15)
