"""The figures of docs/manoeuvres.md, through `ingest`, `learn` and the view."""

from pathlib import Path

from benchmarks.manoeuvres import HISTORY_DAYS, scores

DOCS = (Path(__file__).parents[2] / "docs" / "manoeuvres.md").read_text("utf-8")


def test_operators_logs_score_as_the_docs_state(data, warehouse, cli):
    assert cli("ingest", *sorted((data / "manoeuvres").glob("*.tle.gz"))).code == 0
    assert cli("learn", "--days", str(HISTORY_DAYS)).code == 0
    for name, (latest, burn) in scores(warehouse).items():
        assert "| {} | {} | {} | {} | {:.2f} | {:.2f} |".format(name, *latest, latest.f1, burn.f1) in DOCS


def test_debris_has_as_few_false_alarms_as_the_docs_state(data, warehouse, cli):
    assert cli("ingest", data / "catalogue" / "long-history" / "debris_2026-07_08.tle.gz").code == 0
    assert cli("learn", "--days", str(HISTORY_DAYS)).code == 0
    query = "select (select count(*) from manoeuvres), (select count(*) from element_sets)"
    assert "{} false alarms in {:,} sets".format(*warehouse.query(query).row(0)) in DOCS
