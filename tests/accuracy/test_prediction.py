"""The claims of docs/prediction.md, on a seeded third of the history that the methods were not developed on."""

import numpy as np
import polars as pl

from nearpass import IngestRequest, PredictRequest, ingest, predict
from tests.support import prediction_accuracy as accuracy

DAYS = 11


def test_three_days_on_starlink_gains_five_times_and_no_population_loses_5_percent(data, warehouse, tmp_path):
    files = accuracy.snapshots(data, "history-2026-03")[: DAYS + 4]
    sampled = np.random.default_rng(0).random(100_000) < 1 / 3
    for file in files[:DAYS]:
        lines = [line for record in accuracy.records(file) if sampled[int(record[1][2:7])] for line in record]
        (tmp_path / file.stem).write_text("\n".join(lines) + "\n")
    ingest(warehouse, IngestRequest([tmp_path / file.stem for file in files[:DAYS]]))
    predict(warehouse, PredictRequest())

    rows = accuracy.errors(warehouse, accuracy.states_at_epoch(files[DAYS:])).filter(pl.col("lead") == 3)
    groups = {name: rows.filter(condition) for name, condition in accuracy.populations().items()}
    gains = {name: accuracy.gain(group) for name, group in groups.items() if group.height >= 30}
    assert len(gains) >= 8
    assert gains["Starlink"] >= 5
    assert min(gains.values()) >= 1 / 1.05, gains
    for axis in accuracy.AXES:
        assert 0.55 <= rows.filter("predicted")[axis].mean() <= 0.85
