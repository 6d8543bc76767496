from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest
from sgp4.api import Satrec

from nearpass.astro.errors import NearpassError
from nearpass.clock import utc_now
from nearpass.formats.element_sets import to_elements, to_frame
from nearpass.jobs.ingest.request import IngestRequest
from nearpass.jobs.ingest.run import ingest
from nearpass.warehouse.core.database import Warehouse
from nearpass.warehouse.stores.catalogue import catalogue_at, living, resolve_object
from nearpass.warehouse.stores.element_sets import store_element_sets, store_snapshot
from nearpass.warehouse.stores.filters import TargetFilter
from nearpass.warehouse.stores.snapshots import resolve_start
from tests.support.catalogue_samples import CELESTRAK_SATCAT, DAY, as_csv, omm, omms, read, write

DECAYING = """\
1 55897U 22151AAV 25058.12407234  .09435527  24934+0  44853-1 0  9999
2 55897  98.5849 110.9278 0014449 269.2407  90.7207 15.92146194 26688
"""


def frame_of(records):
    return read(as_csv(records))[0]


def days(count):
    return DAY + timedelta(days=count)


@pytest.fixture(scope="module")
def described(tmp_path_factory):
    """Three objects in SATCAT, two of one name that are not, and a stale one."""
    folder = tmp_path_factory.mktemp("described")
    others = [
        omm(4, OBJECT_NAME="Twin  DEB", MEAN_MOTION=1.0027),
        omm(5, OBJECT_NAME="TWIN DEB", MEAN_MOTION=2.0, ECCENTRICITY=0.7),
        omm(100_006, days(-50), MEAN_MOTION=2.0),
    ]
    files = [write(folder, "a", as_csv(omms() + others)), write(folder, "b", CELESTRAK_SATCAT)]
    ingest(warehouse := Warehouse(folder / "db"), IngestRequest(files))
    return warehouse


def test_the_choice_equals_brute_force(warehouse):
    random = np.random.default_rng(3)
    offsets = {number: random.choice(60, random.integers(1, 5), replace=False) for number in range(1, 120)}
    records = [omm(number, days(int(day))) for number, chosen in offsets.items() for day in chosen]
    store_snapshot(warehouse, frame_of(records), days(60), simulated=False)
    for at, limit in [(30, 10), (0, 30), (59.5, 3), (20, np.inf)]:
        catalogue, expected = catalogue_at(warehouse, days(at), limit), {}
        for number, chosen in offsets.items():
            if len(near := chosen[abs(chosen - at) <= limit]):
                expected[number] = days(int(near[near <= at].max() if (near <= at).any() else near.min()))
        assert catalogue.frame.select("norad_id", "epoch_utc").rows() == list(expected.items())
        stale = catalogue.exclusions.select("norad_id", "reason").rows()
        assert stale == [(number, "stale") for number in offsets if number not in expected]


def test_of_two_sets_with_one_epoch_the_one_stored_last_is_newest(warehouse):
    sets = [omm(1, MEAN_ANOMALY=anomaly) for anomaly in (30.0, 10.0, 20.0)]
    store_snapshot(warehouse, frame_of(sets), DAY, simulated=False)
    assert warehouse.query("select mean_anomaly_deg from catalogue").rows() == [(20.0,)]
    for at_utc in (days(-1), days(1)):
        assert catalogue_at(warehouse, at_utc).frame["mean_anomaly_deg"].to_list() == [20.0]


def test_a_snapshot_or_a_time_of_knowledge_narrows_the_choice_and_fitted_sets_never_count(warehouse):
    first = store_snapshot(warehouse, frame_of([omm(1), omm(2)]), days(1), simulated=False)
    store_snapshot(warehouse, frame_of([omm(1, days(1))]), days(3), simulated=True)
    with warehouse.writing() as connection:
        assert store_element_sets(connection, frame_of([omm(1, days(2)), omm(2), omm(9)])).tolist() == [
            4,
            2,
            5,
        ]

    newest = catalogue_at(warehouse, days(2))
    pinned = catalogue_at(warehouse, days(2), snapshot_id=first.counts["snapshot_id"])
    known = catalogue_at(warehouse, days(2), known_by_utc=days(2))
    assert (newest.element_set_ids.tolist(), newest.simulated) == ([3, 2], True)
    assert (pinned.element_set_ids.tolist(), pinned.simulated) == ([1, 2], False)
    assert known.digest == pinned.digest != newest.digest
    assert catalogue_at(warehouse, days(2), norad_ids=[2, 9]).norad_ids.tolist() == [2]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"at_utc": days(400)}, "around 2025-03-01.*--max-age-days"),
        ({"known_by_utc": days(-90)}, "was known by"),
        ({"max_age_days": np.nan}, "must be more than 0"),
        ({"snapshot_id": 7}, "no snapshot 7"),
        ({"solutions": [7]}, "no orbit solution 7"),
    ],
)
def test_a_choice_that_cannot_be_made_says_why(described, settings, cause):
    with pytest.raises(NearpassError, match=cause):
        catalogue_at(described, **{"at_utc": DAY} | settings)


def test_objects_are_found_by_number_name_or_designator(described):
    catalogue = catalogue_at(described, DAY)
    assert [catalogue.index_of(wanted) for wanted in (2, "00002", "sat  2", "2020-002a")] == [1] * 4
    assert resolve_object(described, "A0006") == 100_006
    for wanted, cause in [
        ("twin deb", r"2 objects are called.*\(4\).*\(5\)"),
        ("TWIN", "Similar names"),
        (77, "77 is not in the catalogue"),
        (100_006, r"stale.*50\.0 days old.*--max-age-days"),
    ]:
        with pytest.raises(NearpassError, match=cause):
            catalogue.index_of(wanted)


def test_an_object_ends_with_the_day_of_decay_in_satcat(described):
    assert catalogue_at(described, days(2)).exclusions.select("norad_id", "reason").row(-1) == (3, "decayed")
    catalogue, _, _, last_s = living(catalogue_at(described, days(1.5)), days(1.5), 86_400.0)
    assert last_s[catalogue.index_of(3)] == 43_200.0
    assert catalogue.exclusions["detail"][-1].endswith("2025-03-03T00:00:00")


def test_a_later_element_set_overrules_a_decay_date(warehouse):
    sets = frame_of([omm(1)]).with_columns(decay_date=pl.date(2020, 1, 1))
    store_snapshot(warehouse, sets, DAY, simulated=False)
    assert len(catalogue_at(warehouse, DAY)) == 1


def test_a_decayed_object_stays_gone_though_sgp4_reports_success_again(warehouse):
    sets = read(DECAYING)[0]
    epoch, satrec = sets["epoch_utc"][0], Satrec.twoline2rv(*DECAYING.splitlines())
    store_snapshot(warehouse, sets, epoch, simulated=False)
    *_, last_s = living(catalogue_at(warehouse, epoch), epoch, 5 * 86_400.0)
    assert last_s[0] / 86_400.0 == pytest.approx(0.96, abs=0.01)

    later = epoch + timedelta(days=3.8)
    assert any(satrec.sgp4_tsince(3.8 * 1440.0 + minute)[0] == 0 for minute in range(60))
    catalogue, *_ = living(catalogue_at(warehouse, later), later, 3600.0)
    assert (len(catalogue), catalogue.exclusions["reason"].to_list()) == (0, ["decayed"])


def test_the_default_start_is_now_unless_the_catalogue_is_too_old(warehouse, caplog):
    caplog.set_level("INFO")
    store_snapshot(warehouse, frame_of([omm(1)]), DAY, simulated=False)
    assert resolve_start(warehouse, None) == DAY
    assert "2025-03-01" in caplog.text
    store_snapshot(warehouse, frame_of([omm(1, utc_now() - timedelta(days=2))]), utc_now(), simulated=False)
    assert abs(resolve_start(warehouse, None) - utc_now()) < timedelta(minutes=2)
    assert resolve_start(warehouse, None, snapshot_id=1) == DAY
    assert resolve_start(warehouse, datetime.fromisoformat("2025-03-01T02:00+02:00")) == DAY


def test_the_catalogue_view_agrees_with_the_arrays_within_1e_9_km(described):
    view = described.query("select * from catalogue order by norad_id")
    elements = to_elements(view)
    np.testing.assert_allclose(view["perigee_km"], elements.perigee_km, atol=1e-9, rtol=0)
    np.testing.assert_allclose(view["apogee_km"], elements.apogee_km, atol=1e-9, rtol=0)
    np.testing.assert_allclose(to_frame(elements, view["norad_id"])["raan_deg"], view["raan_deg"], rtol=1e-14)
    assert view["regime"].to_list() == ["LEO", "LEO", "LEO", "GEO", "HEO", "MEO"]
    assert view.select("object_type", "owner", "size").row(1) == ("rocket body", "PRC", "medium")


@pytest.mark.parametrize(
    ("wanted", "numbers"),
    [
        ({}, [1, 2, 3, 4, 5]),
        ({"object_types": ["R/B", "Debris"]}, [2, 3]),
        ({"object_types": ["unknown"], "regimes": ["geo"]}, [4]),
        ({"owners": ["us,prc"], "sizes": ["LARGE"]}, [1]),
    ],
)
def test_target_filters(described, wanted, numbers):
    catalogue = catalogue_at(described, DAY)
    kept = catalogue.subset(TargetFilter(**wanted).mask(catalogue), "filtered")
    assert kept.norad_ids.tolist() == numbers
    assert kept.exclusions["reason"].to_list().count("filtered") == 5 - len(numbers)


def test_a_filter_without_satcat_or_with_an_unknown_value_says_so(described):
    with pytest.raises(NearpassError, match="Did you mean US"):
        TargetFilter(owners=("USA",)).mask(catalogue_at(described, DAY))
    with pytest.raises(NearpassError, match="comes from a SATCAT"):
        TargetFilter(sizes=("large",)).mask(catalogue_at(described, DAY, norad_ids=[4]))
    with pytest.raises(NearpassError, match="Did you mean payload"):
        TargetFilter(object_types=("payloads",))
