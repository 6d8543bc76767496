import csv
import json
from datetime import date, datetime

import openpyxl
import polars as pl
import pytest

from nearpass.astro.errors import NearpassError
from nearpass.jobs.ingest.request import IngestRequest
from nearpass.jobs.ingest.run import ingest
from nearpass.warehouse.core import batches
from nearpass.warehouse.core.database import Warehouse
from nearpass.warehouse.export.writing import export
from tests.support.catalogue_samples import as_csv, omm, omms, write

TEXTS = ["0433", "=1+1", "+A1", "-A1", "@SUM(1)", " =1", "\t1", "-5", "https://example.org", 'é, "b"\nc']
TIME = datetime(2025, 3, 1, 6, 30, 5, 250_000)


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("export")
    warehouse = Warehouse(folder / "db")
    ingest(warehouse, IngestRequest(write(folder, "a", as_csv([*omms(), omm(270_000, OBJECT_NAME="=É")]))))
    with warehouse.writing() as connection:
        connection.execute(
            "create table odd as select unnest(?) as station, ? as time_utc, date '2025-03-01' as day, "
            "-1.5 as x, 'nan'::double as y, 3::hugeint as n, [1, 2] as list, true as flag",
            [TEXTS, TIME],
        )
    return warehouse


def test_a_workbook_keeps_text_as_text_and_numbers_and_times_as_such(filled, tmp_path):
    export(filled, "odd", tmp_path / "a.XLSX")
    sheet = openpyxl.load_workbook(tmp_path / "a.XLSX").active
    assert [(cell.value, cell.data_type, cell.hyperlink) for cell in sheet["A"][1:]] == [
        (t, "s", None) for t in TEXTS
    ]
    assert [cell.value for cell in sheet[2]][1:] == [
        TIME,
        datetime(2025, 3, 1),
        -1.5,
        None,
        3,
        "[1, 2]",
        True,
    ]
    assert (sheet.freeze_panes, sheet.auto_filter.ref) == ("A2", "A1:H11")


def test_a_workbook_explains_its_columns(filled, tmp_path):
    export(filled, "catalogue", tmp_path / "a.xlsx", "regime = 'LEO'")
    rows, notes = (list(sheet.values) for sheet in openpyxl.load_workbook(tmp_path / "a.xlsx"))
    assert all(dict(notes)[column] for column in rows[0])
    assert "regime = 'LEO'" in dict(notes)["rows"]


def test_no_csv_cell_runs_as_a_formula(filled, tmp_path, monkeypatch):
    monkeypatch.setattr(batches, "_BATCH_ROWS", 3)
    export(filled, "odd", tmp_path / "a.csv")
    with (tmp_path / "a.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["station"] for row in rows] == [TEXTS[0], *(f"'{text}" for text in TEXTS[1:7]), *TEXTS[7:]]
    assert (rows[0]["x"], rows[0]["y"], datetime.fromisoformat(rows[0]["time_utc"])) == ("-1.5", "", TIME)


def test_json_and_parquet_keep_every_value(filled, tmp_path, monkeypatch):
    monkeypatch.setattr(batches, "_BATCH_ROWS", 3)
    export(filled, "odd", tmp_path / "a.json")
    export(filled, "odd", tmp_path / "a.parquet")
    rows, frame = json.loads((tmp_path / "a.json").read_bytes()), pl.read_parquet(tmp_path / "a.parquet")
    assert [row["station"] for row in rows] == frame["station"].to_list() == TEXTS
    assert list(rows[0].values())[1:] == [TIME.isoformat(), "2025-03-01", -1.5, None, 3, [1, 2], True]
    assert frame.select("time_utc", "day").row(0) == (TIME, date(2025, 3, 1))


def test_no_rows_still_give_a_valid_file(filled, tmp_path):
    for suffix in ("csv", "json", "parquet", "xlsx"):
        assert export(filled, "catalogue", tmp_path / f"a.{suffix}", "false") == 0
    assert (tmp_path / "a.csv").read_text().startswith("norad_id,name,")
    assert json.loads((tmp_path / "a.json").read_text()) == []


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["tle", "omm", "xml", "csv", "json"])
def test_the_catalogue_round_trips_exactly(filled, warehouse, tmp_path, suffix):
    export(filled, "catalogue", tmp_path / f"a.{suffix}")
    ingest(warehouse, IngestRequest(tmp_path / f"a.{suffix}", strict=True))
    # The catalogue view leaves out the fields that SGP4 ignores.
    for view in ["catalogue"] if suffix in ("csv", "json") else ["catalogue", "element_sets"]:
        assert warehouse.query(f"from {view} order by all").equals(filled.query(f"from {view} order by all"))


@pytest.mark.parametrize(
    ("view", "name", "where", "cause"),
    [
        ("catalog", "a.csv", None, "Did you mean catalogue"),
        ("catalogue", "a.doc", None, r"\.csv, \.json"),
        ("catalogue", "a.csv", "height > 3", "height"),
        ("catalogue", "a.csv", "true; drop table objects", "Could not select"),
        ("catalogue", "a.tle", "false", "None of the 0 rows"),
        ("runs", "a.tle", None, "no column element_set_id"),
        ("catalogue", "missing/a.csv", None, "No such file"),
    ],
)
def test_a_mistake_is_explained_and_leaves_an_older_file_alone(filled, tmp_path, view, name, where, cause):
    older = [write(tmp_path, file, "old") for file in ("a.csv", "a.tle")]
    with pytest.raises(NearpassError, match=cause):
        export(filled, view, tmp_path / name, where)
    assert {path: path.read_text() for path in tmp_path.iterdir()} == dict.fromkeys(older, "old")


def test_the_command_filters_and_reports(cli, filled, tmp_path):
    outcome = cli("export", "catalogue", tmp_path / "a.csv", "--where", "norad_id < 3", "--db", filled.path)
    assert (outcome.code, "2 rows" in outcome.err) == (0, True)
    assert pl.read_csv(tmp_path / "a.csv")["norad_id"].sort().to_list() == [1, 2]
    assert "database itself" in cli("export", "runs", filled.path, "--db", filled.path).err
