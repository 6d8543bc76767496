import gzip
import json
import re
from datetime import date, timedelta

import pytest

from nearpass.astro.errors import NearpassError
from nearpass.jobs.ingest import run as job
from nearpass.jobs.ingest.request import IngestRequest
from nearpass.jobs.ingest.run import ingest
from nearpass.warehouse.ingest.loaders.catalogues import snapshot_time
from nearpass.warehouse.stores.catalogue import catalogue_at
from tests.support.catalogue_samples import (
    CELESTRAK_SATCAT,
    DAY,
    FORMATS,
    as_csv,
    as_tle,
    contents,
    omm,
    omms,
    read,
    write,
)


@pytest.fixture
def load(warehouse, tmp_path):
    def run(*texts, **settings):
        files = [write(tmp_path, f"file{number}", text) for number, text in enumerate(texts)]
        return ingest(warehouse, IngestRequest(files, **settings))

    return run


def nameless(records):
    return re.sub(r"SAT.*\n", "", as_tle(records))


def with_bad_checksum(records):
    text = as_tle(records)
    return text[:-2] + str((int(text[-2]) + 1) % 10) + "\n"


@pytest.mark.slow
def test_one_element_set_from_every_format_is_stored_once(warehouse, load):
    run = load(*(write_as(omms()) for write_as in FORMATS.values()))
    assert (run.counts["files"], run.counts["new_element_sets"]) == (len(FORMATS), 3)
    assert warehouse.query("select objects, element_sets from snapshots").rows() == [(3, 3)]


@pytest.mark.parametrize(("order", "stored"), [(1, 1), (-1, 2)])
def test_an_omm_keeps_its_extra_digits_whether_its_tle_comes_before_or_after(warehouse, load, order, stored):
    finer = as_csv([omm(1, ECCENTRICITY=0.00123458, BSTAR=0.39713338e-3)])
    load(*[finer, as_tle([omm(1, ECCENTRICITY=0.0012345, BSTAR=0.39713e-3)])][::order])
    assert warehouse.query("select eccentricity, bstar from catalogue").rows() == [
        (0.00123458, 0.39713338e-3)
    ]
    assert warehouse.query("from element_sets").height == stored


def test_sets_that_differ_in_a_tles_last_digit_are_kept_apart(warehouse, load):
    changes = [(0.0012345, 1e-4), (0.0012346, 1e-4), (0.0012345, 1.0001e-4), (0.0012345, 0.99999e-4)]
    load(*(as_tle([omm(1, ECCENTRICITY=e, BSTAR=bstar)]) for e, bstar in changes))
    assert (
        warehouse.query("select eccentricity, bstar from element_sets order by element_set_id").rows()
        == changes
    )


def test_loading_a_file_twice_changes_nothing_even_under_another_name(warehouse, load, tmp_path):
    first = load(text := with_bad_checksum(omms()))
    before = contents(warehouse)
    (tmp_path / "copy.gz").write_bytes(gzip.compress(text.replace("\n", "\r\n").encode()))
    again = ingest(warehouse, IngestRequest(tmp_path / "copy.gz"))
    assert (again.run_id, again.repeated, again.counts) == (first.run_id, True, first.counts)
    assert contents(warehouse) == before


def test_a_refusal_is_stored_and_goes_once_the_record_is_loaded(warehouse, load, tmp_path):
    assert load(text := with_bad_checksum(omms())).counts["refused"] == 1
    [(file, line, reason)] = warehouse.query("select file, line, reason from refused_records").rows()
    assert (file, line, "checksum" in reason) == (str(tmp_path / "file0"), 9, True)
    assert load(text, ignore_checksums=True).counts["new_element_sets"] == 1
    assert warehouse.query("from refused_records").is_empty()


@pytest.mark.parametrize("bad", [with_bad_checksum(omms(5)), "nothing of use"])
def test_strict_loads_all_or_nothing(warehouse, load, bad):
    with pytest.raises(NearpassError, match="file1"):
        load(as_tle(omms()), bad, strict=True)
    assert not warehouse.exists()


def test_files_of_one_day_add_up_to_one_snapshot(warehouse, load):
    load(as_tle(omms(4)[:3]))
    load(as_csv(omms(4)[2:]), as_csv(omms(2, DAY + timedelta(days=1))))
    snapshots = warehouse.query(
        "select snapshot_utc::date, objects, element_sets from snapshots order by all"
    )
    assert snapshots.rows() == [(date(2025, 3, 1), 4, 4), (date(2025, 3, 2), 2, 2)]
    assert len(catalogue_at(warehouse, DAY, snapshot_id=1)) == 4


def test_a_few_future_epochs_do_not_move_a_files_time():
    records = [omm(number, DAY - timedelta(minutes=number)) for number in range(100)]
    future = [omm(200 + days, DAY + timedelta(days=days)) for days in (1, 3, 900)]
    assert snapshot_time(read(as_csv(records + future))[0]) == DAY


def test_each_set_of_a_history_is_known_from_its_own_epoch(warehouse, load):
    load(as_tle([omm(number, DAY - timedelta(days=10 * step)) for step in range(100) for number in (1, 2)]))
    then = DAY - timedelta(days=495)
    chosen = catalogue_at(warehouse, then, known_by_utc=then).frame["epoch_utc"]
    assert chosen.to_list() == [DAY - timedelta(days=500)] * 2
    assert warehouse.query("select snapshot_utc, element_sets from snapshots").rows() == [(DAY, 200)]


@pytest.mark.slow
@pytest.mark.parametrize("order", [1, -1])
def test_the_newest_name_and_satcat_fields_win_in_any_order_of_loading(warehouse, load, order):
    old_satcat = CELESTRAK_SATCAT.replace("2025-03-02", "").replace("US", "FR").replace("SAT 2", "OBJECT B")
    texts = [
        old_satcat,
        as_csv([omm(1, DAY + timedelta(days=5), OBJECT_NAME="OBJECT A")]),
        CELESTRAK_SATCAT,
        as_csv([omm(1, DAY + timedelta(days=6), OBJECT_NAME="RENAMED"), omm(4, OBJECT_NAME="RENAMED")]),
        nameless(omms(3, DAY + timedelta(days=7))),
    ]
    load(*texts[::order])
    assert warehouse.query(
        "select norad_id, name, owner, decay_date from catalogue order by norad_id"
    ).rows() == [
        (1, "RENAMED", "US", None),
        (2, "SAT 2", "PRC", None),
        (3, "SAT 3", "CIS", date(2025, 3, 2)),
        (4, "RENAMED", None, None),
    ]


def test_satcat_fields_in_a_spacetrack_omm_reach_the_catalogue(warehouse, load):
    load(json.dumps([omm(1, OBJECT_TYPE="PAYLOAD", RCS_SIZE="MEDIUM", COUNTRY_CODE="US", DECAY_DATE=None)]))
    assert warehouse.query("select object_type, size, owner from catalogue").rows() == [
        ("payload", "medium", "US")
    ]


def test_folders_and_globs_pass_over_other_files(cli, warehouse, tmp_path):
    (folder := tmp_path / "in" / "deep").mkdir(parents=True)
    for name, text in {"a.txt": as_tle(omms(2)), "README": "About these", ".hidden": as_tle(omms(9))}.items():
        write(folder, name, text)
    write(tmp_path, "b[1].csv", as_csv(omms(3)))
    write(tmp_path, "c.omm", as_csv(omms(4)))
    outcome = cli("ingest", tmp_path / "in", tmp_path / "b[1].csv", tmp_path / "**" / "*.omm")
    assert (outcome.code, outcome.out) == (0, "")
    assert re.search(r"Passed over .*README.*3 files.*4 new element sets, 0 refused", outcome.err, re.DOTALL)


def test_an_unusable_file_is_an_error_and_the_others_load(cli, warehouse, tmp_path):
    bad = write(tmp_path, "bad", as_csv([omm(1, ECCENTRICITY=2)]))
    for arguments, cause in [([bad], "bad, line 2: eccentricity"), (["nothing*"], "no such file")]:
        outcome = cli("ingest", *arguments)
        assert (outcome.code, cause in outcome.err, warehouse.exists()) == (1, True, False)
    for _ in range(2):
        assert cli("ingest", bad, write(tmp_path, "good", as_tle(omms()))).code == 1
    assert (warehouse.query("from catalogue").height, warehouse.query("from refused_records").height) == (
        3,
        1,
    )


def test_many_files_are_stored_in_batches_and_counted_together(warehouse, load, monkeypatch):
    monkeypatch.setattr(job, "BATCH_CHARACTERS", 500)
    run = load(*(as_tle(omms(3, DAY + timedelta(days=day))) for day in range(4)))
    assert (run.run_id, run.counts["files"], run.counts["new_element_sets"]) == (2, 4, 12)


def test_observations_wait_for_their_station(warehouse, load):
    angles = "session,station,time_utc,ra_deg,dec_deg\na,0433,2025-03-01T00:00:00,10,80\n"
    assert [load(angles).counts["unusable_files"] for _ in range(2)] == [1, 1]
    run = load(angles, "station,latitude_deg,longitude_deg,height_m\n0433,50,10,0\n")
    assert (run.counts["refused"], warehouse.query("from observations").height) == (0, 1)


def test_real_catalogue_files_of_every_format_load_with_an_independent_count_and_no_refusal(warehouse, data):
    folder, expected = data / "catalogue", {}
    for path in [
        path for files in ("*.gz", "*.json", "history/*", "formats/*") for path in folder.glob(files)
    ]:
        raw = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
        if ".csv" in path.suffixes:
            expected[str(path)] = len(raw.splitlines()) - 1
        else:
            expected[str(path)] = len(re.findall(rb'\n2 |"EPOCH"|<EPOCH>|\nEPOCH', raw))
    run = ingest(warehouse, IngestRequest(list(expected)))
    assert (len(expected), run.counts["refused"], run.counts["skipped"]) == (29, 0, 0)
    assert dict(warehouse.query("select path, records from source_files").rows()) == expected
    july = warehouse.query(
        "select day(snapshot_utc) from snapshots where month(snapshot_utc) = 7 order by all"
    )
    assert july.to_series().to_list() == list(range(9, 23))
    assert warehouse.query("select decay_date from objects where name = 'ARYABHATA'").item() == date(
        1992, 2, 11
    )


def test_a_file_whose_name_begins_with_a_tilde_is_no_home_folder(warehouse, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "~old.csv").write_text(as_csv(omms()))
    assert ingest(warehouse, IngestRequest(["~old.csv"])).counts["files"] == 1
