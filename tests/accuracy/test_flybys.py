"""The figures of docs/flyby.md."""

import numpy as np
import pytest

from benchmarks.flyby import CASES, errors_km
from tests.support.documented import as_printed
from tests.support.reference_flyby import two_body

pytestmark = pytest.mark.slow

# In the order of the benchmark's cases: the median and 90th percentile in km, and the percentage refused.
TABLE = [
    *("0.003 0.023 0", "0.032 0.23 0", "0.20 1.4 0"),
    *("0.042 0.18 0", "0.42 1.8 0", "5.0 23 9"),
    *("0.21 0.61 0", "0.57 2.4 0"),
]


def test_without_noise_the_refinement_is_within_0_002_mm():
    """The docs' 0.001 mm is rounding error, which another CPU may double."""
    assert errors_km(two_body, 0, 0, 0, 0).max() < 2e-9


@pytest.mark.parametrize(("case", "figures"), list(zip(CASES, TABLE, strict=True)))
def test_each_broken_assumption_costs_what_the_table_says(case, figures):
    errors = errors_km(*CASES[case])
    assert [*np.nanpercentile(errors, [50, 90]), 100 * np.isnan(errors).mean()] == as_printed(figures)
