"""`predict --object` against precise orbits, on some of the start days behind docs/prediction.md."""

import polars as pl

from nearpass.astro.prediction.numerical import METHOD
from tests.support import fitted_predictions as fits


def judged(data, name, starts, folder):
    orbits = fits.precise_orbits(data, name)
    return pl.concat(fits.errors(data, name, orbits, one, folder) for one in fits.start_days(orbits)[starts])


def test_sentinel_3a_is_twice_as_near_as_sgp4_for_three_days_with_honest_sigmas(data, tmp_path):
    rows = judged(data, "Sentinel-3A", slice(None, None, 2), tmp_path)
    assert set(rows["method"]) == {METHOD}
    for day, gain in ((1, 4.0), (2, 2.0), (3, 2.0)):
        ours_km, newest_km = fits.medians_km(rows, day)
        assert ours_km < newest_km / gain
    assert all(0.55 <= share <= 0.85 for share in fits.shares_within_sigma(rows))


def test_topex_is_no_worse_than_sgp4_and_its_sigmas_allow_for_the_era(data, tmp_path):
    rows = judged(data, "TOPEX", slice(1), tmp_path)
    assert set(rows["method"]) == {METHOD}
    for day in (1, 2, 3):
        ours_km, newest_km = fits.medians_km(rows, day)
        assert ours_km < newest_km
    # Without the era they hold a tenth of the radial and cross-track errors.
    assert min(fits.shares_within_sigma(rows)) > 0.45
