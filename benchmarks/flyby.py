"""Orbits from one flyby: the exact refinement, what each broken assumption costs, and the twelve networks."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.harness import report
from nearpass.astro.constants import ARCSEC
from nearpass.jobs.od.flyby.request import FlybyStudyRequest
from nearpass.jobs.od.flyby.training import flyby_study
from nearpass.warehouse.core.database import Warehouse
from tests.support.reference_flyby import circles, eccentric, measured, sgp4, solved, two_body

FLYBYS = 200
# The model of motion, the eccentricities of spacecraft and object, and the noise in arcsec and seconds.
CASES = {
    "noise of 1 arcsec and 0.1 ms": (two_body, 0.0, 0.0, 1.0, 1e-4),
    "noise of 10 arcsec and 1 ms": (two_body, 0.0, 0.0, 10.0, 1e-3),
    "noise of 60 arcsec and 10 ms": (two_body, 0.0, 0.0, 60.0, 1e-2),
    "object's eccentricity 0.0001": (two_body, 0.0, 1e-4, 0.0, 0.0),
    "object's eccentricity 0.001": (two_body, 0.0, 1e-3, 0.0, 0.0),
    "object's eccentricity 0.01": (two_body, 0.0, 1e-2, 0.0, 0.0),
    "SGP4 (J2 to J4), mean eccentricities 0": (sgp4, 0.0, 0.0, 0.0, 0.0),
    "SGP4, eccentricities 0.001, 10 arcsec, 1 ms": (sgp4, 1e-3, 1e-3, 10.0, 1e-3),
}


def errors_km(model, own_eccentricity, eccentricity, sigma_arcsec, sigma_s):
    """Position errors of the refinement at t3; NaN where it gives no orbit."""
    rng, errors = np.random.default_rng(0), []
    while len(errors) < FLYBYS:
        own, other = circles(rng)
        spacecraft, target = (
            model(eccentric(own, own_eccentricity, rng)),
            model(eccentric(other, eccentricity, rng)),
        )
        if exact := measured(spacecraft, target):
            sigmas = [sigma_s, sigma_s, sigma_arcsec * ARCSEC, sigma_arcsec * ARCSEC, 0.0]
            found = exact._make(rng.normal(exact, sigmas))
            errors.append(np.linalg.norm(solved(spacecraft, found)[:3] - target(found.t3_s)[0]))
    return np.array(errors)


def study():
    with tempfile.TemporaryDirectory() as folder:
        warehouse = Warehouse(Path(folder, "flyby.duckdb"))
        flyby_study(warehouse, FlybyStudyRequest(repeats=3))
        rows = warehouse.query("select * from flyby_study order by layers, neurons")
    for row in rows.iter_rows(named=True):
        ours = "{rms_error_km:.2f} ({best_error_km:.2f} to {worst_error_km:.2f}) km".format(**row)
        figure = f"Network {row['network']}, {row['parameter_count']} weights: RMS error, median of 3"
        report(figure, ours, f"paper {row['paper_error_km']} km")
    report("Best network's RMS error", f"{rows['best_error_km'].min():.2f} km", "target 2.6 km")


def main():
    report(
        "Refinement without noise, worst error",
        f"{1e6 * errors_km(two_body, 0, 0, 0, 0).max():.3f} mm",
        "target 1 m",
    )
    for name, case in CASES.items():
        errors = errors_km(*case)
        median, high = np.nanpercentile(errors, [50, 90])
        report(name, f"{median:.3f}, {high:.3f} km", f"median, 90%; {np.isnan(errors).mean():.0%} refused")
    study()


if __name__ == "__main__":
    main()
