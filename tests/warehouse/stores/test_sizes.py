import math

import numpy as np
import polars as pl
import pytest

import nearpass
from nearpass.astro.onboard.settings import Spacecraft, WarningSettings
from nearpass.formats.element_sets import to_frame
from nearpass.formats.source import Source
from nearpass.formats.tracks import read_tracks
from nearpass.simulate.tracks import TrackRequest, simulate_tracks
from nearpass.warehouse.stores.catalogue import catalogue_at
from nearpass.warehouse.stores.element_sets import store_snapshot
from tests.support.catalogue_samples import read
from tests.support.cdm_samples import KVN, without
from tests.support.ephemeris_loading import load
from tests.support.orbit_samples import EPOCH, orbits

CARA = """\
ObjectID,HBR,HBRSigma,HBRSource,Mass,MassSigma,MassSource
1,4.5,0,CARA Protected Primary,900,0,CARA Protected Primary
2,,0,DISCOS DB,,0,DISCOS DB
3,1.1,0,Default,448.3,0,Default
"""
MCCANTS = """\
00001 d Desig...  Name.......... Mag.  Sz1 Sz2 Sz3 RCS Comments
00001   20 1A     Carrier         4.0  4.0 3.0 0.0 6.0 flashes
00002 d 20 2B     Stage          -0.5 12.0 5.0 0.0  20
00003   20 3C     Fragment                         .79
00004 c 20 4A     Nothing known
"""
GCAT = """\
#JCAT|Satcat|Type|Mass|Length|LFlag|Diameter|Span
S00001|00001|P|850|2.0|?|1.0|20.0
S00002|00002|R2|1400|8.0||6.0|8.0
S00003|00003|D|0|0.0||-|0.0
""".replace("|", "\t")
SATCAT = "NORAD_CAT_ID,OBJECT_TYPE,RCS\n1,PAY,12.0\n2,R/B,\n"
# The two cross at their nodes at the epoch.
TCA, ELEMENTS = EPOCH.item(), orbits([800.0] * 2, inclination_deg=[70.0, 110.0])


@pytest.fixture
def stocked(warehouse):
    store_snapshot(warehouse, to_frame(ELEMENTS, [1, 2], ["CARRIER", "STAGE"]), TCA, simulated=True)
    return warehouse


def sizes(warehouse):
    return warehouse.query("select size_m, size_source, radius_m from catalogue order by norad_id").rows()


@pytest.mark.slow
def test_each_source_gives_way_to_the_next_and_returns_when_that_is_deleted(stocked):
    steps = [
        (SATCAT, [(pytest.approx(2 * math.sqrt(12 / math.pi)), "radar", None), (None, None, None)]),
        (MCCANTS, [(4.0, "mccants", 2.5), (12.0, "mccants", 6.5)]),
        ("norad_id,size_m\n2,3\n", [(4.0, "mccants", 2.5), (3.0, "user", 1.5)]),
        (CARA, [(9.0, "cara", 4.5), (3.0, "user", 1.5)]),
        (GCAT, [(9.0, "cara", 4.5), (3.0, "user", 1.5)]),
        ("NORAD;Radius (m)\n2;0,25\n", [(9.0, "cara", 4.5), (0.5, "user", 0.25)]),
    ]
    runs = []
    for text, expected in steps:
        runs.append(load(stocked, text).run_id)
        assert sizes(stocked) == expected
    assert catalogue_at(stocked, TCA).frame["standard_magnitude"].to_list() == pytest.approx(
        [5.243, 0.743], abs=1e-3
    )
    nearpass.delete_runs(stocked, runs[-1:])
    assert sizes(stocked) == steps[-2][1]
    nearpass.delete_runs(stocked, runs[2:4])
    assert sizes(stocked) == [(20.0, "gcat", 10.0), (8.0, "gcat", 5.0)]


def test_a_default_radius_is_no_size_and_a_copy_of_a_file_keeps_its_sizes(warehouse):
    first = load(warehouse, CARA)
    assert (first.counts["sizes"], first.counts["skipped"]) == (2, 1)
    load(warehouse, CARA, "norad_id,object_type,size_m\n7,payload,2\n8,debris,-1\n9,debris,\n")
    nearpass.delete_runs(warehouse, [first.run_id])
    assert warehouse.query(
        "select norad_id, size_m, radius_m, mass_kg from object_sizes order by 1"
    ).rows() == [
        (1, 9.0, 4.5, 900.0),
        (3, None, 1.1, None),
        (7, 2.0, 1.0, None),
    ]
    assert warehouse.query("select norad_id from objects order by 1")["norad_id"].to_list() == [7, 9]
    assert warehouse.query("select line from refusals").item() == 3


@pytest.mark.parametrize(
    ("text", "loaded", "refused", "skipped"),
    [
        ("norad_id,size_m\n1,2\n1,2\n1,3\n2,\n3,big\n4,-1\nA0005,1\n", [1, 100005], [4, 6, 7], 2),
        (MCCANTS, [1, 2, 3], [], 2),
        (MCCANTS.replace("Carrier ", "Carrier  ").replace("Stage     ", "Stage"), [3], [2, 3], 2),
        (MCCANTS.replace("Carrier         4.0  ", "Carrier 4.0 "), [2, 3], [2], 2),
    ],
)
def test_every_line_is_loaded_refused_or_skipped(text, loaded, refused, skipped):
    records, source = read(text)
    assert records["norad_id"].to_list() == loaded
    assert (sorted(refusal.line for refusal in source.refusals), source.skipped) == (refused, skipped)


@pytest.mark.slow
def test_screening_takes_radii_from_tables_of_sizes_and_not_from_cross_sections(stocked):
    def screened():
        request = nearpass.ScreenRequest(
            start_utc=(EPOCH - np.timedelta64(10, "m")).item(), hours=0.3, threshold_km=50.0
        )
        run = nearpass.screen(stocked, request)
        return stocked.query(f"select hard_body_radius_km from approaches where run_id = {run.run_id}").item()

    load(stocked, SATCAT)
    assert screened() == pytest.approx(0.005 + 0.003)
    load(stocked, CARA)
    assert screened() == pytest.approx(0.0045 + 0.003)


def test_a_cdm_takes_a_known_radius_only_in_place_of_a_default(warehouse, cli, tmp_path):
    """Its second object is of another catalogue, so the radius of our object 9 is not its own."""
    bare = without("COMMENT HBR").replace("X-9", "9")
    load(warehouse, bare, KVN.replace("M-1", "M-2"), "norad_id,radius_m\n123,20\n9,7\n")
    stored = warehouse.query("select hard_body_radius_km, hard_body_source, pc from cdms order by message_id")
    assert stored.drop("pc").rows() == [
        (pytest.approx(0.021), "tables of sizes and object types"),
        (0.012, "stated"),
    ]
    (tmp_path / "bare.cdm").write_text(bare)
    for options in ((), ("--hard-body-m", 21)):
        [row] = cli("pc", tmp_path / "bare.cdm", "--format", "json", *options).json()
        assert row["pc"] == pytest.approx(stored["pc"][0])


@pytest.mark.slow
def test_a_warning_takes_known_radii_for_what_is_neither_described_nor_measured(stocked):
    samples = read_tracks(
        Source("track", simulate_tracks(stocked, TrackRequest(1, TCA, target=2)).write_csv())
    )
    unmeasured = samples.with_columns(pl.col("power_w", "^.*diameter_m$") * math.nan)

    def radius_m(samples, **spacecraft):
        request = nearpass.WarnRequest(1, WarningSettings(Spacecraft(**spacecraft)), updates=1)
        run = nearpass.warn(stocked, samples, request)
        return (
            1e3
            * stocked.query(
                f"select hard_body_radius_km from warning_updates where run_id = {run.run_id}"
            ).item()
        )

    measured_m = radius_m(samples) - 5.0
    assert radius_m(unmeasured) == pytest.approx(5.0 + 0.5)
    load(stocked, "norad_id,radius_m\n1,2\n2,9\n")
    assert radius_m(unmeasured) == pytest.approx(2.0 + 9.0)
    assert radius_m(samples, radius_m=3.0) == pytest.approx(3.0 + measured_m)


def test_the_published_tables_load_whole(warehouse, data):
    run = nearpass.ingest(warehouse, nearpass.IngestRequest([data / "sizes"]))
    assert run.counts["refused"] == 0
    counted = (
        "select count(radius_m) filter (source like 'cara%'), count(standard_magnitude) from size_entries"
    )
    assert warehouse.query(counted).row(0) == (23_583, 4_145)
