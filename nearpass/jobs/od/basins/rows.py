"""The trials of the study, as rows of `convergence_trials`."""

from collections.abc import Sequence

import polars as pl

from nearpass.astro.navigation.basins import Trial


def trial_rows(trials: Sequence[Trial], norad_id: int, element_set_id: int | None) -> pl.DataFrame:
    rows = pl.DataFrame([trial._asdict() for trial in trials])
    return rows.with_columns(norad_id=norad_id, element_set_id=element_set_id)
