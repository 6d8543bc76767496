"""CelesTrak's published SOCRATES events, beside ours."""

import numpy as np
import polars as pl

from nearpass.astro.earth.time import seconds_since
from nearpass.astro.screening.search import find_approaches
from nearpass.astro.trajectories.interface import Trajectories
from nearpass.jobs.ingest.request import IngestRequest
from nearpass.jobs.ingest.run import ingest
from nearpass.jobs.screen.request import ScreenRequest
from nearpass.jobs.screen.run import screen
from tests.support.reference_sgp4 import elements_of, satrecs_from_text


def errors_2020(data):
    """Errors in seconds and km of each event, infinite if missed. A day's sets are screened all against all."""
    events = pl.read_csv(data / "conjunctions" / "socrates_2020-12_with_tles.csv.gz", try_parse_dates=True)
    events = events.with_columns(
        day=pl.col("tca").dt.date(),
        one=pl.format("{}\n{}", "tle1_l1", "tle1_l2"),
        other=pl.format("{}\n{}", "tle2_l1", "tle2_l2"),
    )
    errors = []
    for (day,), todays in events.group_by("day"):
        texts = sorted({*todays["one"], *todays["other"]})
        row_of = {text: row for row, text in enumerate(texts)}
        trajectories = Trajectories(elements_of(satrecs_from_text("\n".join(texts))), np.datetime64(day))
        # The published ranges are rounded to the metre, so one of 5.000 km can be just over.
        found = find_approaches(trajectories, *trajectories.spans(0.0, 86_400.0), 5.001)
        for one, other, tca, range_km in todays.select("one", "other", "tca", "min_range_km").iter_rows():
            low, high = sorted((row_of[one], row_of[other]))
            pair = (found.one == low) & (found.other == high)
            late_s = np.abs(found.t_s[pair] - seconds_since(np.datetime64(day), tca))
            errors.append(
                min(zip(late_s, np.abs(found.miss_km[pair] - range_km), strict=True), default=(np.inf,) * 2)
            )
    return np.array(errors)


def errors_2026(data, warehouse):
    """The same for the top twenty of one day, from the file of elements to the `conjunctions` view."""
    folder = data / "conjunctions"
    events = pl.read_json(folder / "socrates_2026-03-09_top20.json")["conjunctions"][0].struct.unnest()
    events = events.with_columns(pl.col("tca").str.strip_suffix("Z").str.to_datetime(time_unit="us"))
    ingest(warehouse, IngestRequest([folder / "socrates_2026-03-09_top20_elements.json"]))
    screen(warehouse, ScreenRequest(start_utc=events["tca"].min().replace(hour=0, minute=0), hours=192))
    ours, errors = warehouse.query("select * from conjunctions"), []
    for one, other, tca, range_km in events.select(
        "obj1_norad", "obj2_norad", "tca", "min_range_km"
    ).iter_rows():
        pair = ours.filter(primary_id=min(one, other), secondary_id=max(one, other))
        late_s = np.abs(seconds_since(tca, pair["tca_utc"].to_numpy()))
        errors.append(
            min(zip(late_s, (pair["miss_km"] - range_km).abs(), strict=True), default=(np.inf,) * 2)
        )
    return np.array(errors)
