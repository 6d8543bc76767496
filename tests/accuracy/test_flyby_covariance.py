"""The flyby's stated sigmas against its errors on SGP4 orbits, as docs/flyby.md gives them."""

import numpy as np
import pytest

from benchmarks.flyby import normalised_errors


@pytest.mark.parametrize(
    "eccentricity",
    [0.001, pytest.param(0.0, marks=pytest.mark.slow), pytest.param(0.01, marks=pytest.mark.slow)],
)
def test_one_sigma_holds_about_half_of_the_errors_or_more_and_four_hold_all(eccentricity):
    noise_alone, full = normalised_errors(eccentricity, count=40)
    assert np.mean(noise_alone < 1.0) < 0.2
    assert 0.4 < np.mean(full < 1.0) < 0.92
    assert full.max() < 4.0
