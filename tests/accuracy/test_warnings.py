"""The figures of docs/warnings.md."""

import numpy as np
import polars as pl

from benchmarks.warn import collision_errors, encounter_trials, iridium_and_cosmos
from tests.support.documented import as_printed

# Median errors of miss in m and of time in s, by the fit and by the chain, and the mean chi-square.
BY_GEOMETRY = {
    "head-on": "6.4 448 0.00014 1.4 2.9",
    "crossing": "4.3 162 0.00023 0.044 3.0",
    "coplanar": "0.12 8.0 0.0098 0.13 3.0",
    "slow": "0.81 267 2.6 93 1.3",
}


def test_100_tracks_of_cosmos_2251_match_sgp4_within_0_7_ms_and_17_5_m(data):
    errors = 1e3 * np.abs(collision_errors(*iridium_and_cosmos()))
    assert [*errors.max(axis=0), *np.sqrt(np.mean(errors**2, axis=0))] == as_printed("0.7 17.5 0.3 6.1")


def test_1000_encounters_give_the_documented_outcomes_and_errors(data):
    trials = encounter_trials(iridium_and_cosmos()[1], 1000)
    hits, passes = trials.filter("hit"), trials.filter(~pl.col("hit"))
    assert hits["warned"].sum() == hits.height == 500
    bands = [
        passes.filter(pl.col("true_miss_km").is_between(*km)) for km in ((0.01, 0.03), (0.03, 0.1), (0.1, 10))
    ]
    assert [(rows["warned"].sum(), rows.height) for rows in bands] == [(40, 77), (23, 96), (1, 327)]
    assert (~passes["warned"] & ~passes["cleared"]).sum() == 2
    assert [100 * trials["covered"].mean(), 100 * trials["area_error"].max()] == as_printed(
        "99.8 1.7", rel=1e-3
    )

    columns = [
        f"{method}_{error}" for error in ("miss_error_m", "time_error_s") for method in ("fit", "chain")
    ]
    summary = trials.group_by("geometry").agg(pl.col(columns).median(), pl.col("chi_square").mean())
    assert {name: figures for name, *figures in summary.rows()} == {
        name: as_printed(figures) for name, figures in BY_GEOMETRY.items()
    }


def test_without_outliers_the_chain_is_nearly_as_good_as_the_fit(data):
    trials = encounter_trials(iridium_and_cosmos()[1], 200, outliers=0.0).filter(geometry="crossing")
    assert [trials[f"{method}_miss_error_m"].median() for method in ("chain", "fit")] == as_printed("6.2 5.8")
