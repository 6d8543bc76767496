"""One Pc for every conjunction and message, in the views, the commands and older files."""

import json
import lzma
from datetime import datetime
from pathlib import Path

import duckdb
import numpy as np
import polars as pl
import pytest

import nearpass
from nearpass.formats.element_sets import to_frame
from nearpass.warehouse.core.database import Warehouse
from nearpass.warehouse.stores import cdm_assessment
from nearpass.warehouse.stores.cdm_assessment import assess_files
from nearpass.warehouse.stores.element_sets import store_snapshot
from tests.support.cdm_samples import KVN, SUMMARY
from tests.support.orbit_samples import orbits
from tests.support.reference_screening import ORIGIN, random_orbits

RELEASED = Path(__file__).parents[2] / "promises" / "release_0_1" / "database.duckdb.xz"
SCREEN = ("screen", "--start", "2024-12-31T23:50", "--hours", 0.3, "--threshold-km", 20)


def test_screen_gives_slow_pairs_a_pc_lists_an_unknown_first_and_counts_it(cli, warehouse, tmp_path):
    # 1 and 2 are docked, 3 flies beside them, and 4 crosses.
    sets = orbits([800.0] * 4, inclination_deg=[70.0, 70.0, 70.02, 110.0])
    store_snapshot(warehouse, to_frame(sets, [1, 2, 3, 4]), datetime(2025, 1, 1), simulated=True)
    found = pl.DataFrame(cli(*SCREEN, "--format", "json").json())
    assert set(found.select("kind", "pc_method").rows()) == {
        ("slow", "3d"),
        ("fast", "2d"),
        ("co-located", "unknown"),
    }
    assert found["kind"][-1] == "co-located" and found["best_pc"][:-1].is_sorted(descending=True)
    assert (
        found.filter(kind="slow")["pc"].is_null().all() and found.filter(kind="slow")["best_pc"].min() > 1e-6
    )
    [total] = warehouse.query("select sum(summed_pc) from conjunctions_by_day").row(0)
    assert total == pytest.approx(found["best_pc"].sum())

    assert cli("export", "conjunctions", tmp_path / "slow.cdm", "--where", "kind = 'slow'").code == 0
    again = assess_files([tmp_path / "slow.cdm"])
    np.testing.assert_allclose(again["best_pc"], again["stated_pc"], rtol=1e-3)

    with warehouse.writing() as connection:
        connection.execute("update approaches set best_pc = null, pc_method = 'unknown' where primary_id = 3")
    printed = cli(*SCREEN)
    assert printed.out.splitlines()[2].count("unknown") == 2 and "unknown, listed first: 1" in printed.err
    for view, count in (("day", 1), ("altitude", 1), ("object", 2)):
        assert warehouse.query(f"select sum(unknown_pcs) from conjunctions_by_{view}").item() == count


def test_a_screened_pass_with_long_errors_gets_the_curved_pc_that_its_message_gives(cli, warehouse, tmp_path):
    sets = random_orbits(np.random.default_rng(1), 400, (400, 410), (410, 440), age_days=(6, 7))
    store_snapshot(warehouse, to_frame(sets, np.arange(1, 401)), ORIGIN.item(), simulated=True)
    nearpass.screen(warehouse, nearpass.ScreenRequest(start_utc=ORIGIN.item(), hours=2, threshold_km=60))
    curved = warehouse.query("from conjunctions where pc_method = 'curved' order by tca_utc")
    assert curved.height and curved["unfit_for_2d"].all() and curved["pc"].is_null().all()
    assert cli("export", "conjunctions", tmp_path / "c.cdm", "--where", "pc_method = 'curved'").code == 0
    np.testing.assert_allclose(assess_files([tmp_path / "c.cdm"])["curved_pc"], curved["best_pc"], rtol=1e-3)


def test_a_default_covariance_is_stored_flagged_and_written_back(cli, warehouse, tmp_path):
    head, _, tail = KVN.rpartition("CALCULATED")
    (tmp_path / "a.cdm").write_text(f"{KVN}\n{head}DEFAULT{tail}")
    assert "OBJECT2 is a default" in cli("ingest", tmp_path / "a.cdm").err
    flags = warehouse.query("select default_covariance from conjunction_messages order by cdm_id")
    assert flags.to_series().to_list() == [False, True]
    assert (
        cli("export", "conjunction_messages", tmp_path / "b.cdm", "--where", "default_covariance").code == 0
    )
    methods = [
        line for line in (tmp_path / "b.cdm").read_text().splitlines() if line.startswith("COVARIANCE_M")
    ]
    assert methods == ["COVARIANCE_METHOD = CALCULATED", "COVARIANCE_METHOD = DEFAULT"]


def test_summaries_load_sort_with_the_unknown_first_and_are_not_exported_as_cdms(cli, warehouse, tmp_path):
    (tmp_path / "a.json").write_text(json.dumps([SUMMARY, SUMMARY | {"CDM_ID": "78", "PC": None}]))
    (tmp_path / "b.cdm").write_text(KVN)
    assert cli("ingest", "--strict", tmp_path / "a.json").code == 0
    stored = warehouse.query(
        "select secondary_id, best_pc, pc_method from conjunction_messages order by cdm_id"
    )
    assert stored.rows() == [(6, 2.5e-4, "stated"), (6, None, "unknown")]
    assert "unknown" in cli("pc", tmp_path / "b.cdm", tmp_path / "a.json").out.splitlines()[2]
    assert "summaries" in cli("export", "conjunction_messages", tmp_path / "c.cdm").err
    assert cli("ingest", tmp_path / "b.cdm").code == 0
    assert "2 messages are left out" in cli("export", "conjunction_messages", tmp_path / "c.cdm").err


def test_space_tracks_public_summaries_load_with_their_stated_pc(data, cli, warehouse):
    assert (
        cli("ingest", "--strict", data / "conjunctions" / "spacetrack_cdm_public_2026-01.json.gz").code == 0
    )
    stored = warehouse.query("from conjunction_messages")
    assert stored.height == 3090 and stored["best_pc"].equals(stored["stated_pc"])
    assert stored.filter(message_id="1306916424").select("best_pc", "miss_km").row(0) == (0.0002969912, 0.383)


def test_no_pc_is_computed_while_the_database_is_locked(warehouse, tmp_path, monkeypatch):
    events, assess, writing = [], cdm_assessment.assess, Warehouse.writing
    monkeypatch.setattr(cdm_assessment, "assess", lambda *given: events.append("Pc") or assess(*given))
    monkeypatch.setattr(Warehouse, "writing", lambda self: events.append("lock") or writing(self))
    for number in range(3):
        (tmp_path / f"{number}.cdm").write_text(KVN.replace("M-1", f"M-{number}"))
    nearpass.ingest(warehouse, nearpass.IngestRequest([str(tmp_path / "*.cdm")]))
    assert events == ["Pc", "Pc", "Pc", "lock"]


def test_a_file_of_release_0_1_keeps_each_pc_that_holds_and_calls_the_others_unknown(tmp_path):
    (path := tmp_path / "old.duckdb").write_bytes(lzma.decompress(RELEASED.read_bytes()))
    with duckdb.connect(path) as connection:
        [(bent,)] = connection.execute(
            "select min(approach_id) from approaches where pc is not null"
        ).fetchall()
        connection.execute(
            "update approaches set approach_angle_deg = 179, miss_km = 4, primary_sigma_along_km = 80, "
            f"sigma_minor_km = 0.2, miss_minor_km = 1.5 where approach_id = {bent}"
        )
        connection.execute(
            "update cdms set unfit_for_2d = true, relative_speed_km_s = 0.001 where cdm_id = 2"
        )
        connection.execute("update cdms set pc = null, curved_pc = null, stated_pc = 0.5 where cdm_id = 3")
    old = Warehouse(path)
    screened = old.query("from conjunction_predictions")
    unknown, known = screened.filter(pc_method="unknown"), screened.filter(pc_method="2d")
    assert unknown["best_pc"].is_null().all() and bent in unknown["approach_id"]
    assert known["best_pc"].equals(known["pc"]) and known.height > 0.9 * screened["pc"].count()
    assert not known["unfit_for_2d"].any()
    first, slow, stated, plain, _ = old.query("from conjunction_messages order by cdm_id").to_dicts()
    assert (first["best_pc"], first["pc_method"]) == (first["curved_pc"], "curved")
    assert (slow["best_pc"], stated["best_pc"], plain["best_pc"]) == (None, 0.5, plain["pc"])
    assert old.query("from warning_history where unfit_for_2d")["pc_method"].unique().to_list() == ["unknown"]
