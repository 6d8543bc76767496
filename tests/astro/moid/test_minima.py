import csv

import numpy as np
import pytest
from scipy.optimize import minimize

from nearpass.astro.arrays import norm, wrap
from nearpass.astro.moid.drift import drift_epochs, fit_lines, follow
from nearpass.astro.moid.minima import CLOSEST, ENTRY, EXIT, minima
from nearpass.astro.orbits.kepler import Kepler, perifocal_axes


def orbit(a, e, i_deg=0.0, raan_deg=0.0, argp_deg=0.0):
    return Kepler(
        np.asarray(a, float), np.asarray(e, float), *map(np.radians, (i_deg, raan_deg, argp_deg)), 0.0
    )


def points(ellipse, anomaly):
    p, q = perifocal_axes(*ellipse[2:5])
    a, e, anomaly = ellipse[0], ellipse[1], np.asarray(anomaly)[..., None]
    return a * ((np.cos(anomaly) - e) * p + np.sqrt(1 - e * e) * np.sin(anomaly) * q)


def brute_force_minima(first, second, nodes=360):
    """Distances of the minima of a grid in both anomalies, each polished by scipy."""
    grid = np.arange(nodes) * 2 * np.pi / nodes
    one, two = points(first, grid), points(second, grid)
    squares = (one**2).sum(1)[:, None] + (two**2).sum(1) - 2 * one @ two.T
    shifts = [(i, j) for i in (-1, 0, 1) for j in (-1, 0, 1) if i or j]
    lowest = np.all([squares <= np.roll(squares, shift, (0, 1)) for shift in shifts], axis=0)

    def cost(x):
        gap = points(first, x[0]) - points(second, x[1])
        tangents = [
            (points(o, u + np.pi / 2) - points(o, u - np.pi / 2)) / 2
            for o, u in zip((first, second), x, strict=True)
        ]
        return gap @ gap, 2 * np.array([gap @ tangents[0], -gap @ tangents[1]])

    found = []
    for start in np.argwhere(lowest):
        best = minimize(cost, grid[start], jac=True, method="BFGS", options={"gtol": 1e-11})
        if not any(np.abs(wrap(best.x - other.x)).sum() < 1e-3 for other in found):
            found.append(best)
    return sorted(np.sqrt(best.fun) for best in found)


def table(path):
    with path.open() as file:
        rows = list(csv.DictReader(file))
    texts = {"name", "case", "body", "kind", "asteroid"}
    return {key: np.array([row[key] for row in rows], str if key in texts else float) for key in rows[0]}


def by_perihelion(rows, n):
    e = rows[f"e{n}"]
    return orbit(rows[f"q{n}_au"] / (1 - e), e, rows[f"i{n}_deg"], rows[f"raan{n}_deg"], rows[f"argp{n}_deg"])


def test_moid_matches_wisniowski_and_rickman_within_2e_8_au(data):
    rows = table(data / "moid/wisniowski_rickman_2013.csv")
    moid = minima(by_perihelion(rows, 1), by_perihelion(rows, 2)).distance_km[:, 0]
    assert np.abs(moid - rows["moid_published_au"]).max() < 2e-8
    assert np.abs(moid - rows["moid_distlink_au"]).max() < 1e-12


def test_earth_moids_match_jpl_within_7e_6_au_and_distlink_within_1e_11(data):
    rows, earth = table(data / "moid/jpl_neo_earth_moid.csv"), table(data / "moid/jpl_neo_earth_orbit.csv")
    first, second = (
        orbit(*(t[k] for k in ("a_au", "e", "i_deg", "raan_deg", "argp_deg"))) for t in (earth, rows)
    )
    moid = minima(first, second).distance_km[:, 0]
    assert len(moid) == 3252
    assert np.abs(moid - rows["moid_jpl_au"]).max() < 7e-6
    assert np.abs(moid - rows["moid_distlink_au"]).max() < 1e-11


def test_three_and_four_minima_match_the_listed_stationary_points(data):
    rows, listed = (
        table(data / "moid/many_minima.csv"),
        table(data / "moid/many_minima_stationary_points.csv"),
    )
    found = minima(by_perihelion(rows, 1), by_perihelion(rows, 2))
    for k, case in enumerate(rows["case"]):
        mine, count = (listed["case"] == case) & (listed["kind"] == "min"), int(rows["n_minima"][k])
        assert np.isfinite(found.distance_km[k]).sum() == count
        assert found.distance_km[k, :count] == pytest.approx(listed["distance"][mine], abs=1e-10)
        expected = np.radians([listed["ecc_anom1_deg"][mine], listed["ecc_anom2_deg"][mine]]).T
        assert np.abs(wrap(found.eccentric_anomaly[k, :count, :, CLOSEST] - expected)).max() < 1e-6


@pytest.mark.parametrize(
    ("most_e", "inclinations"), [(0.02, (2, 178)), (0.04, (50, 130)), (0.95, (0, 180)), (0.9, (70, 110))]
)
def test_every_minimum_of_random_orbits_matches_brute_force(most_e, inclinations):
    rng = np.random.default_rng(7)
    for _ in range(40):
        first = orbit(1.0, rng.uniform(0, most_e), 0.0, 0.0, rng.uniform(0, 360))
        second = orbit(
            rng.uniform(0.7, 1.5), rng.uniform(0, most_e), rng.uniform(*inclinations), *rng.uniform(0, 360, 2)
        )
        expected = brute_force_minima(first, second)
        for found in (minima(first, second).distance_km, minima(second, first).distance_km):
            assert found[np.isfinite(found)] == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(
    ("first", "second", "expected_km"),
    [
        (orbit(7000, 0), orbit(7000, 0), [0]),
        (orbit(9000, 0.2, 50, 60, 70), orbit(9000, 0.2, 50, 60, 70), [0]),
        (orbit(7000, 0, 30, 10), orbit(7050, 0, 30, 10, 123), [50]),
        (orbit(7000, 0), orbit(7050, 0, 180), [50]),
        (orbit(7000, 0), orbit(7050, 0, 90), [50, 50]),
        (orbit(7000, 0), orbit(7000, 0, 1e-3), [0, 0]),
        (orbit(7000, 0), orbit(8000, 0.1), [200]),
        (orbit(7000, 0), orbit(7000, 0.1, 180), [0, 0]),
        (orbit(7200, 0), orbit(8000, 0.1), [0]),
    ],
    ids=[
        "same circle",
        "same ellipse",
        "concentric",
        "retrograde",
        "polar",
        "hinged",
        "nested",
        "crossing",
        "touching",
    ],
)
def test_circular_coplanar_and_identical_orbits_match_geometry_within_1_mm(first, second, expected_km):
    found = minima(first, second).distance_km
    assert found[np.isfinite(found)] == pytest.approx(expected_km, abs=1e-6)


def test_the_neighbourhood_of_nearly_identical_orbits_is_the_whole_orbit():
    found = minima(orbit(42164, 1e-4, 4.0), orbit(42165, 3e-4, 4.01, 0.1), 100.0)
    arcs = found.eccentric_anomaly[0]
    assert arcs[:, EXIT] - arcs[:, ENTRY] == pytest.approx([2 * np.pi] * 2)
    assert found.merged[0]


def test_a_neighbourhood_ends_where_brute_force_puts_the_other_orbit_at_the_radius():
    rng = np.random.default_rng(3)
    grid, checked = np.linspace(0, 2 * np.pi, 40_000), 0
    for _ in range(20):
        pair = [orbit(7000, rng.uniform(0, 0.02), *rng.uniform(0, 180, 3)) for _ in range(2)]
        found = minima(*pair, 100.0)
        assert np.array_equal(found.distance_km < 100, np.isfinite(found.eccentric_anomaly[:, 0, ENTRY]))
        for point in np.flatnonzero(found.distance_km < 100):
            for side in (0, 1):
                entry, closest, leave = found.eccentric_anomaly[point, side]
                other = points(pair[1 - side], grid)
                ends_km = [norm(other - points(pair[side], end)).min() for end in (entry, leave)]
                assert entry < closest < leave
                assert ends_km == pytest.approx([100, 100], abs=0.01)
                checked += 1
    assert checked > 20


def test_a_point_that_drifts_through_zero_anomaly_fits_the_perigees_rate():
    t_s = drift_epochs(0.0, 60 * 3600.0)
    assert np.diff(t_s) == pytest.approx([6 * 3600] * 10)
    rate_deg_s = 4.0 / 86_400
    tracks = follow(
        orbit(7000, 0, 0 * t_s), orbit([7010], np.zeros((1, 11)), 60, 0, -5 + rate_deg_s * t_s), 100.0
    )
    lines = fit_lines(t_s, tracks.mean_anomaly)
    assert np.degrees(lines.slope[:, 1]) == pytest.approx(np.full((2, 3), -rate_deg_s))
    assert lines.residual.max() < 1e-6
    assert tracks.trusted(lines).all()


def test_a_neighbourhood_that_vanishes_is_not_trusted():
    t_s = drift_epochs(0.0, 60 * 3600.0)
    tracks = follow(
        orbit(7000, 0, 0 * t_s), orbit([np.linspace(7090, 7110, 11)], np.zeros((1, 11)), 60), 100.0
    )
    assert not tracks.trusted(fit_lines(t_s, tracks.mean_anomaly)).any()


def test_lines_with_gaps_match_numpy_polyfit():
    rng = np.random.default_rng(1)
    t_s, values = np.arange(8.0) * 100, rng.normal(size=(2, 8))
    values[0, [0, 3]] = values[1, 1:] = np.nan
    lines, known = fit_lines(t_s, values), ~np.isnan(values[0])
    assert [lines.slope[0], lines.intercept[0]] == pytest.approx(np.polyfit(t_s[known], values[0, known], 1))
    assert np.isnan([lines.slope[1], lines.residual[1]]).all()
