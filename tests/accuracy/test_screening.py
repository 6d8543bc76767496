"""The figures of docs/screening.md that take a whole catalogue."""

from datetime import datetime

import numpy as np
import polars as pl

from benchmarks import screen as benchmark
from nearpass.jobs.screen.request import ScreenRequest
from nearpass.jobs.screen.run import screen
from tests.support.documented import reported


def test_all_76_628_socrates_pairs_of_a_week_are_found(data, warehouse, cli):
    assert cli("ingest", data / "catalogue" / "socrates_objects_2026-03-09.json.gz").code == 0
    screen(warehouse, ScreenRequest(start_utc=datetime(2026, 3, 9, 18), hours=180, max_age_days=60))
    listed = pl.read_csv(data / "conjunctions" / "socrates_2026-03_pairs.csv.gz", infer_schema=False)
    # One number in the file has the stump of a file name after it.
    published = np.sort(listed.select(pl.all().str.extract(r"^(\d+)").cast(pl.Int64)).to_numpy(), axis=1)
    ours = set(warehouse.query("select primary_id, secondary_id from conjunctions").rows())
    assert len(published) == 76_628
    assert set(map(tuple, published.tolist())) - ours == set()


def test_real_slow_and_eccentric_objects_have_the_minima_of_brute_force(data, warehouse, cli, monkeypatch):
    assert cli("ingest", data / "catalogue" / "spacetrack_2024-09-17.tle.gz").code == 0
    screen(warehouse, ScreenRequest(start_utc=benchmark.START, max_age_days=benchmark.MAX_AGE_DAYS))
    lines = reported(monkeypatch, benchmark)
    benchmark.compare_with_brute_force(warehouse)
    # The differences, in s and mm, are reported only if both have the same pairs.
    [slow], slow_differences, [eccentric], eccentric_differences = (numbers for _, numbers in lines)
    assert (slow, eccentric) == (327, 101)
    assert np.all(np.array([slow_differences, eccentric_differences]) <= [[0.065, 0.01], [0.001, 0.01]])
