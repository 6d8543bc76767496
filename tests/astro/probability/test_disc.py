import numpy as np
import pytest
from scipy import integrate, stats
from scipy.special import ndtr

from nearpass.astro.probability.disc import disc_probability, maximum_disc_probability


def random_cases(seed, count):
    """From a disc a thousandth of the ellipse to one a hundred times its width, at up to 8 sigmas."""
    rng = np.random.default_rng(seed)
    minor = 10 ** rng.uniform(-2, 3, count)
    major = minor * 10 ** rng.uniform(0, 3, count)
    angle, edge, sigmas = (
        rng.uniform(0, 2 * np.pi, count),
        rng.uniform(0, 1.2, count),
        rng.uniform(0, 8, count),
    )
    return (
        (edge + sigmas * major) * np.cos(angle),
        (edge + sigmas * minor) * np.sin(angle),
        major,
        minor,
        np.ones(count),
    )


def test_round_case_matches_noncentral_chi_square_within_1e_7():
    rng = np.random.default_rng(1)
    sigma, angle = 10 ** rng.uniform(-2, 3, 2000), rng.uniform(0, 7, 2000)
    miss = np.abs(rng.uniform(0, 1, 2000) + sigma * rng.uniform(0, 12, 2000))
    ours = disc_probability(miss * np.cos(angle), miss * np.sin(angle), sigma, sigma, np.ones(2000))
    np.testing.assert_allclose(ours, stats.ncx2.cdf(sigma**-2, 2, (miss / sigma) ** 2), rtol=1e-7)


def test_elongated_case_matches_adaptive_quadrature_within_1e_7():
    cases = random_cases(2, 150)
    for ours, x, y, major, minor, _ in zip(disc_probability(*cases), *cases, strict=True):

        def strip(angle, x=x, y=y, major=major, minor=minor):
            half = np.cos(angle)
            mass = ndtr((half - abs(y)) / minor) - ndtr((-half - abs(y)) / minor)
            return (
                mass * half * np.exp(-0.5 * ((np.sin(angle) - x) / major) ** 2) / major / np.sqrt(2 * np.pi)
            )

        edges = np.linspace(-np.pi / 2, np.pi / 2, 41)
        exact, _ = integrate.quad(
            strip, edges[0], edges[-1], points=edges[1:-1], epsabs=0, epsrel=1e-10, limit=500
        )
        assert ours == pytest.approx(exact, rel=1e-7, abs=0)


def test_maximum_matches_a_scan_of_scales_within_a_thousandth():
    x, y, major, minor, radius = random_cases(3, 200)
    outside = np.hypot(x, y) > 1.01
    scan = [disc_probability(x, y, k * major, k * minor, radius) for k in np.geomspace(1e-3, 300, 500)]
    ours = maximum_disc_probability(x, y, major, minor, radius)
    np.testing.assert_allclose(ours[outside], np.max(scan, axis=0)[outside], rtol=1e-3)
    assert (ours[np.hypot(x, y) <= 1] == 1).all()


def test_nothing_nan_and_far_tails():
    assert (
        disc_probability(*np.empty((5, 0))).shape == maximum_disc_probability(*np.empty((5, 0))).shape == (0,)
    )
    ones = np.ones(2)
    result = disc_probability(np.array([np.nan, 1e6]), ones, ones, ones, ones)
    assert np.isnan(result[0])
    assert result[1] == 0
