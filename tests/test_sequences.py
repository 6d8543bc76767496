"""Random sequences of load, plan, screen, review and delete, against the model in `support/world.py`."""

import itertools
import random
import re
from collections import Counter

import pytest

import nearpass
from nearpass.astro.errors import NearpassError
from tests.support import world
from tests.support.holdings import load, loaded_rows, stations
from tests.support.world import OBJECTS, OBSERVER, Job, Model

pytestmark = pytest.mark.slow

STORED_ROWS = {
    "set": "select norad_id, epoch_utc from element_sets",
    "entry": "select norad_id from objects where owner is not null",
    "station": "select station from stations",
    "observation": "select station, minute(time_utc) from observations",
    "message": "select message_id[3:]::integer from conjunction_messages",
}
EVENTS = """
    select {0}_id, {1}_id, tca_utc, one.epoch_utc, other.epoch_utc, miss_km from {2}
    join element_sets as one on one.element_set_id = {0}_element_set_id
    join element_sets as other on other.element_set_id = {1}_element_set_id
"""
SHOWN = {
    ("screen", "baseline"): EVENTS.format("primary", "secondary", "conjunctions"),
    ("screen", "trial"): EVENTS.format("primary", "secondary", "conjunction_predictions")
    + "where scenario = 'trial' and status = 'current'",
    ("plan", "baseline"): EVENTS.format("observer", "target", "passes"),
}
# A sequence without one of these would prove too little.
MUST_HAPPEN = {"verdict", "refusal", "deleted load", "restored screen", "restored plan", "event"}


class User:
    """Gives each command to the warehouse and to the model."""

    def __init__(self, warehouse, folder, seed, log):
        self.warehouse, self.folder, self.random, self.log = warehouse, folder, random.Random(seed), log
        self.model, self.done, self.files, self.exposures = Model(), Counter(), [], []

    def some(self, items, most):
        return sorted(self.random.sample(sorted(items), self.random.randint(1, min(most, len(items)))))

    def load(self):
        """New files, which overlap others by chance, and copies of files that were loaded or deleted."""
        files = [self.random.choice(self.files)] if self.files and self.random.random() < 0.5 else []
        for kind in self.random.sample(list(world.ROWS), 3):
            rows = self.some(world.ROWS[kind], 6 if kind in ("set", "observation") else 2)
            files.append((kind, rows, world.text_of(kind, rows, self.random.randrange(2))))
        if len(self.model.newest()) < len(OBJECTS):
            rows = [(number, 0) for number in OBJECTS]
            files.append(("set", rows, world.text_of("set", rows, 0)))
        codes = {(row[0],) for kind, rows, _ in files if kind == "observation" for row in rows}
        if missing := sorted(codes - self.model.held("station")):
            files.append(("station", missing, world.text_of("station", missing, 0)))
        self.files += files
        known = {text for files in self.model.loads.values() for *_, text in files}
        run = self.ingest(self.warehouse, files)
        assert run.repeated == ({text for *_, text in files} <= known)
        self.model.loads.setdefault(run.run_id, files)

    def ingest(self, warehouse, files):
        return load(warehouse, self.folder, {f"file{k}": text for k, (*_, text) in enumerate(files)})

    def meetings(self):
        first, last = sorted(self.random.choices(range(world.MEETINGS), k=2))
        return range(first, last + 1), world.span(first, last)

    def screen(self):
        (meetings, span), editions = self.meetings(), self.model.newest()
        scenario = self.random.choice(["baseline", "baseline", "trial"])
        primaries = self.random.choice([[], self.some(editions, 1)])
        request = nearpass.ScreenRequest(primaries, **span, threshold_km=world.RANGE_KM, scenario=scenario)
        pairs = {pair for pair in itertools.combinations(editions, 2) if set(primaries) <= set(pair)}
        run = nearpass.screen(self.warehouse, request)
        self.model.jobs[run.run_id] = Job("screen", scenario, meetings, pairs, editions)

    def plan(self):
        (meetings, span), editions = self.meetings(), self.model.newest()
        others = editions.keys() - {OBSERVER}
        targets = self.random.choice([[], self.some(others, 1)])
        sensor = nearpass.Sensor(max_range_km=world.RANGE_KM, max_rate_arcsec_s=5000.0)
        run = nearpass.plan(
            self.warehouse, nearpass.PlanRequest(observers=[OBSERVER], targets=targets, sensor=sensor, **span)
        )
        used = {number: editions[number] for number in (OBSERVER, *(targets or others))}
        pairs = {(OBSERVER, target) for target in targets or others}
        self.model.jobs[run.run_id] = Job("plan", "baseline", meetings, pairs, used)

    def review(self):
        share, verdict = self.random.random(), self.random.choice(["accepted", "accepted", "rejected"])
        if self.exposures:
            target, best_utc, _ = self.exposures[int(share * len(self.exposures))]
            nearpass.review(self.warehouse, OBSERVER, target, best_utc, verdict)
            self.model.reviews.append((target, best_utc, verdict))
            self.done["verdict"] += 1

    def delete(self):
        run_ids = self.some(self.random.choice([self.model.loads, self.model.jobs]) or self.model.loads, 2)
        if users := self.model.in_the_way(run_ids):
            with pytest.raises(NearpassError) as refusal:
                nearpass.delete_runs(self.warehouse, run_ids, dry_run=self.random.random() < 0.5)
            assert set(map(int, re.findall(r"(\d+) \(", str(refusal.value)))) == users
            assert not self.log.text
            self.done["refusal"] += 1
            return
        nearpass.delete_runs(self.warehouse, run_ids)
        before = {key: set(self.model.events(*key)) for key in SHOWN}
        for run_id in run_ids:
            self.done["deleted load" if self.model.loads.pop(run_id, None) else "deleted job"] += 1
            self.model.jobs.pop(run_id, None)
        self.done.update(f"restored {key[0]}" for key in SHOWN if set(self.model.events(*key)) - before[key])

    def step(self):
        choices = [self.load]
        if len(self.model.newest()) == len(OBJECTS):
            choices += [self.load, self.review, *[self.screen, self.plan] * 2, *[self.delete] * 3]
        command = self.random.choice(choices)
        self.log.clear()
        command()
        self.done[command.__name__] += 1
        print(command.__name__, "leaves loads", list(self.model.loads), "and jobs", list(self.model.jobs))
        with self.warehouse.reading() as connection:
            self.check_rows(connection)
            self.check_events(connection)
            self.check_verdicts(connection)

    def check_rows(self, connection):
        for kind, query in STORED_ROWS.items():
            held = self.model.held(kind)
            held = [(row[0], world.epoch(*row)) for row in held] if kind == "set" else held
            assert sorted(connection.execute(query).fetchall()) == sorted(held), kind

    def check_events(self, connection):
        for key, query in SHOWN.items():
            shown = sorted(
                (*sorted((a, b)), world.meeting_at(tca_utc), *(epochs if a < b else epochs[::-1]), miss_km)
                for a, b, tca_utc, *epochs, miss_km in connection.execute(query).fetchall()
            )
            expected = self.model.events(*key)
            assert [row[:-1] for row in shown] == [row[:-1] for row in expected], key
            assert [row[-1] for row in shown] == pytest.approx([row[-1] for row in expected], abs=0.01)
            self.done["event"] += len(shown)

    def check_verdicts(self, connection):
        stored = connection.execute(
            "select target_id, best_utc, verdict from plan_reviews order by review_id"
        )
        assert stored.fetchall() == self.model.reviews
        verdicts = {(target, world.meeting_at(utc)): verdict for target, utc, verdict in self.model.reviews}
        before = {(target, world.meeting_at(utc)) for target, utc, _ in self.exposures}
        self.exposures = connection.execute(
            "select target_id, best_utc, verdict from observation_plan order by all"
        ).fetchall()
        shown = {(target, world.meeting_at(utc)): verdict for target, utc, verdict in self.exposures}
        assert len(shown) == len(self.exposures), "a pass is scheduled twice"
        assert shown == {key: verdicts.get(key) for key in shown}
        for target, meeting in before - shown.keys():
            if verdicts.get((target, meeting)) == "accepted":
                assert f"accepted exposure of {target} " in self.log.text

    def check_against_a_fresh_load(self):
        """Labels, sessions, snapshots and names too are what the remaining files alone give."""
        twin = nearpass.Warehouse(self.folder / "twin.duckdb")
        # A remaining file of observations may be older than the file that now holds its station.
        load(twin, self.folder, {"sites": stations("A", "B", latitude=79.0)})
        for files in self.model.loads.values():
            self.ingest(twin, files)
        skip = ("stations", "files")
        assert loaded_rows(self.warehouse, skip) == loaded_rows(twin, skip)


@pytest.mark.parametrize(("seed", "steps"), [(25, 36), (4, 50), (105, 50)])
def test_no_row_or_verdict_is_lost_and_each_event_shows_once_from_its_freshest_run(
    warehouse, tmp_path, caplog, seed, steps
):
    user = User(warehouse, tmp_path, seed, caplog)
    for _ in range(steps):
        user.step()
    user.check_against_a_fresh_load()
    assert user.done.keys() >= MUST_HAPPEN
