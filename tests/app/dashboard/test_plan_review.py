"""The Plan page on two satellites: reviews, downloads, scenarios, and the lock on the file."""

import json
import subprocess
import sys

import duckdb
import pytest

from nearpass.app.dashboard import downloads
from nearpass.simulate.demo.planning import PAPER_LOW

PLAN = ("plan", "--observer", 36596, "--start", "2010-09-18T13:26:53", "--hours", 3)


@pytest.fixture
def planned(cli, tmp_path, warehouse):
    (path := tmp_path / "pair.tle").write_text(PAPER_LOW)
    cli("ingest", path)
    assert cli(*PLAN).code == 0
    return warehouse


@pytest.mark.parametrize("listed", ["Schedule", "All opportunities"])
def test_rejection_moves_no_button_and_leaves_the_download(visit, planned, monkeypatch, listed):
    offered = []
    monkeypatch.setattr(downloads, "offer", lambda _, rows, **__: offered.append(rows))
    page = visit("plan", list=listed)
    labels, before = [button.label for button in page.button], offered[-1]()
    assert "Each orbit is from an element set." in page.words
    assert [button.label for button in page.press("Reject").button] == labels
    assert offered[-1]()["best_utc"].to_list() == before["best_utc"][1:].to_list()


def test_a_scenario_is_not_the_default_plan_and_is_marked(visit, planned, cli):
    cli(*PLAN, "--scenario", "trial")
    assert "what-if" not in visit("plan").words
    assert "“trial”, a what-if" in visit("plan", plan="3-36596").words
    assert "Not understood: “nobody”" in visit("plan", target="33409, nobody").words


def test_the_level_view_is_named_for_its_axis(visit, planned):
    spec = json.loads(visit("plan", tab="Geometry").charts[-1].proto.spec)
    across = spec["layer"][0]["encoding"]["x"]["field"]
    assert spec["title"] == {"along_km": "From the side", "cross_km": "From the front"}[across]


def test_a_page_opens_the_file_once_and_holds_no_lock_afterwards(visit, planned, monkeypatch):
    connect, connections, already_open = duckdb.connect, [], []

    def is_open(connection):
        try:
            return bool(connection.execute("select 1"))
        except duckdb.ConnectionException:
            return False

    def counted(*arguments, **settings):
        already_open.append(any(map(is_open, connections[:1])))
        connections.append(connect(*arguments, **settings))
        return connections[-1]

    monkeypatch.setattr(duckdb, "connect", counted)
    visit("overview")
    assert len(already_open) > 5
    assert already_open.count(False) == 1
    write = "import duckdb, sys; duckdb.connect(sys.argv[1])"
    subprocess.run([sys.executable, "-c", write, planned.path], check=True)
