import dataclasses
import io
import json
import signal
import subprocess
import sys
import tomllib
from dataclasses import replace
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import polars as pl
import pytest
from scipy import optimize
from scipy.spatial.transform import Rotation

from nearpass.astro.earth.time import add_seconds
from nearpass.astro.errors import NearpassError
from nearpass.astro.onboard.settings import WarningSettings
from nearpass.astro.onboard.track import orbital_frame, sight_angles, sight_axes
from nearpass.astro.trajectories.interface import Trajectories
from nearpass.formats.element_sets import to_frame
from nearpass.formats.source import Source, decoded_source
from nearpass.formats.tracks import read_tracks, stream_tracks
from nearpass.jobs.warn.request import WarnRequest
from nearpass.jobs.warn.run import warn
from nearpass.simulate.tracks import TrackRequest, simulate_tracks
from nearpass.warehouse.core.database import Warehouse
from nearpass.warehouse.stores.cdm_assessment import assess_files
from nearpass.warehouse.stores.element_sets import store_snapshot
from tests.support import reference_sgp4
from tests.support.orbit_samples import EPOCH, orbits

TCA = EPOCH.item()
# The first two cross at their nodes at the epoch. The third follows the second, 140 km behind.
ELEMENTS = replace(
    orbits([800.0] * 3, inclination_deg=[70.0, 110.0, 110.0]), mean_anomaly=np.array([0.0, 0.0, -0.02])
)
HEADING = "track_id,time_utc,azimuth_deg,elevation_deg,range_km"


@pytest.fixture
def stocked(warehouse):
    store_snapshot(
        warehouse, to_frame(ELEMENTS, [1, 2, 3], ["CARRIER", "OTHER", "FOLLOWER"]), TCA, simulated=True
    )
    return warehouse


@pytest.fixture
def warn_file(cli, tmp_path):
    def run(samples, *arguments, spacecraft=1):
        samples.write_csv(tmp_path / "track.csv")
        return cli("warn", tmp_path / "track.csv", "--spacecraft", spacecraft, "--format", "json", *arguments)

    return run


def tracks(warehouse, name="t", **request):
    return simulate_tracks(warehouse, TrackRequest(1, TCA, **request)).with_columns(track_id=pl.lit(name))


class Trickle(io.BytesIO):
    def read1(self, size=-1):
        return self.read(37)


def test_iridium_33_matches_sgp4_within_10_ms_and_30_m_and_names_cosmos(data, cli, tmp_path):
    both = data / "conjunctions" / "iridium33_cosmos2251.tle"
    (tmp_path / "alone.tle").write_text("\n".join(both.read_text().splitlines()[:3]))
    cli("ingest", both)
    cli("ingest", tmp_path / "alone.tle", "--db", tmp_path / "alone.duckdb")
    made = cli("simulate-track", "--spacecraft", 24946, "--target", 22675, "--tca", "2009-02-10T16:55:59.796")
    (tmp_path / "track.csv").write_text(made.out)

    satrecs, minute = reference_sgp4.satrecs_from_file(both), datetime(2009, 2, 10, 16, 55)
    true = optimize.minimize_scalar(
        lambda t: np.sum(np.diff(reference_sgp4.teme(satrecs, minute, t)[0], axis=0) ** 2), (59, 60)
    )
    for more, name in ((["--db", tmp_path / "alone.duckdb"], None), ([], "COSMOS 2251")):
        [row] = cli("warn", tmp_path / "track.csv", "--spacecraft", 24946, "--format", "json", *more).json()
        assert (datetime.fromisoformat(row["tca_utc"]) - minute).total_seconds() == pytest.approx(
            true.x, abs=0.01
        )
        assert row["miss_km"] == pytest.approx(np.sqrt(true.fun), abs=0.03)
        assert (row["object_name"], row["simulated"]) == (name, True)


@pytest.mark.slow
def test_many_tracks_in_any_order_are_stored_once_with_their_history(stocked, warn_file):
    samples = pl.concat(
        [
            tracks(stocked, "big", area_m2=1.0),
            tracks(stocked, "small", area_m2=1e-4, seed=1),
            tracks(stocked, "brief", seconds=0.2),
            tracks(stocked, "clear", miss_m=2000.0, seed=2),
        ]
    )
    shuffled = samples.sample(fraction=1.0, shuffle=True, seed=0)
    rows = warn_file(shuffled, "--updates", 3).json()
    states = [("big", "hazardous"), ("small", "pre-hazardous"), ("brief", "undecided"), ("clear", "nominal")]
    assert [(row["track_id"], row["spacecraft_state"]) for row in rows] == states
    assert all(row["object_id"] is None for row in rows)
    history = stocked.query(
        "select samples, sigma_major_km from warning_history where track_id = 'big' order by samples"
    )
    assert history["samples"].to_list() == [100, 200, 300]
    assert history["sigma_major_km"].is_sorted(descending=True)
    stored = stocked.query("select used, range_residual_m from track_samples where track_id = 'big'")
    assert stored.height == 300
    assert 1 <= (~stored["used"]).sum() <= 25
    assert stored.filter("used")["range_residual_m"].std() == pytest.approx(10.0, rel=0.15)

    assert "nothing added" in warn_file(samples, "--updates", 3).err
    warn_file(samples, "--updates", 1)
    assert stocked.query("select count(*), count(distinct run_id) from collision_warnings").row(0) == (4, 1)


@pytest.mark.slow
def test_the_catalogued_object_is_named_despite_stale_elements_but_not_among_twins(stocked, tmp_path):
    samples = read_tracks(Source("t", tracks(stocked, target=2).write_csv()))
    late = replace(ELEMENTS, mean_anomaly=ELEMENTS.mean_anomaly + np.array([0.0, 3e-4, 0.0]))
    for number, (elements, name) in enumerate(
        [(late, "B"), (ELEMENTS[[0, 1, 1]], None), (ELEMENTS[[0, 2, 2]], None)]
    ):
        other = Warehouse(tmp_path / f"{number}.duckdb")
        store_snapshot(other, to_frame(elements, [1, 2, 3], ["A", "B", "C"]), TCA, simulated=True)
        warn(other, samples, WarnRequest(1, updates=1))
        assert other.query("select object_name from collision_warnings").item() == name


def test_an_attitude_and_an_oem_give_the_same_warning_without_a_catalogue(stocked, warn_file, tmp_path):
    samples = tracks(stocked, miss_m=300.0)
    [expected] = warn_file(samples, "--updates", 1).json()
    trajectories, t_s = Trajectories(ELEMENTS, EPOCH), np.arange(-120.0, 1.0, 30.0)
    lines = [
        f"{add_seconds(EPOCH, t)} " + " ".join(map(str, np.hstack(trajectories.gcrs(0, t)))) for t in t_s
    ]
    head = "CCSDS_OEM_VERS = 2.0\nMETA_START\nCENTER_NAME = EARTH\nREF_FRAME = GCRF\nTIME_SYSTEM = UTC\nMETA_STOP\n"
    (tmp_path / "own.oem").write_text(head + "\n".join(lines))

    frame = orbital_frame(
        np.hstack(trajectories.gcrs(0, (samples["time_utc"].to_numpy() - EPOCH) / np.timedelta64(1, "s")))
    )
    sights = sight_axes(frame, *np.radians(samples.select("azimuth_deg", "elevation_deg").to_numpy().T))[:, 0]
    attitudes = Rotation.random(300, rng=0)
    azimuth, elevation = np.degrees(sight_angles(attitudes.inv().as_matrix(), sights))
    quaternions = dict(zip(("q_w", "q_x", "q_y", "q_z"), attitudes.as_quat(scalar_first=True).T, strict=True))
    turned = samples.with_columns(azimuth_deg=azimuth, elevation_deg=elevation, **quaternions)
    more = "--oem", tmp_path / "own.oem", "--db", tmp_path / "new.duckdb", "--updates", 1
    [row] = warn_file(turned, *more, spacecraft=77).json()
    assert (row["spacecraft_id"], row["spacecraft_element_set_id"]) == (77, None)
    assert row["miss_km"] == pytest.approx(expected["miss_km"], abs=0.002)


@pytest.mark.slow
def test_the_stream_tells_each_sample_skips_bad_lines_and_ends_as_the_file_does(
    stocked, warn_file, cli, monkeypatch
):
    samples = pl.concat(
        [tracks(stocked, name, seconds=2.0, lead_s=3.0, miss_m=miss) for name, miss in (("a", 0), ("b", 900))]
    )
    lines = samples.sort("time_utc").write_csv().splitlines()
    lines[10:10] = ["a,garbled", lines[5], lines[5].replace("2024-", "2124-")]
    monkeypatch.setattr(
        sys, "stdin", io.TextIOWrapper(Trickle("\r\n".join(["A title", *lines]).encode("utf-16")))
    )
    outcome = cli("warn", "-", "--spacecraft", "carrier")
    told = [json.loads(line) for line in outcome.out.splitlines()]
    assert [row["samples"] for row in told if row["track_id"] == "a"] == list(range(1, 21))
    assert all(f"line {number}:" in outcome.err for number in (12, 13, 14))
    assert stocked.query("select count(*) from warning_history").item() == 40
    last = {row["track_id"]: row for row in told}
    for row in warn_file(samples, "--updates", 1).json():
        assert last[row["track_id"]]["spacecraft_state"] == row["spacecraft_state"]
        assert last[row["track_id"]]["miss_km"] == pytest.approx(row["miss_km"], abs=1e-6)


@pytest.mark.slow
def test_the_stream_answers_before_its_input_ends_and_stores_when_stopped(stocked):
    command = [sys.executable, "-m", "nearpass", "warn", "-", "--spacecraft", "1", "--db", stocked.path]
    heading, *lines = tracks(stocked, seconds=0.2).write_csv().splitlines()
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        print(heading, file=process.stdin)
        for count, line in enumerate(lines, start=1):
            print(line, file=process.stdin, flush=True)
            assert json.loads(process.stdout.readline())["samples"] == count
        process.send_signal(signal.SIGTERM)
        process.wait(60)
    assert stocked.query("select samples, spacecraft_state from collision_warnings").rows() == [
        (2, "undecided")
    ]


@pytest.mark.slow
def test_an_exported_warning_gives_back_its_pc(stocked, warn_file, cli, tmp_path):
    row, _ = warn_file(
        pl.concat([tracks(stocked), tracks(stocked, "brief", seconds=0.1)]), "--updates", 1
    ).json()
    assert "left out" in cli("export", "collision_warnings", tmp_path / "w.cdm").err
    [message] = assess_files([tmp_path / "w.cdm"]).to_dicts()
    assert (message["pc"], message["stated_pc"]) == pytest.approx((row["pc"], row["pc"]), rel=1e-5)
    assert (
        "too short" in cli("export", "collision_warnings", tmp_path / "w.cdm", "--where", "samples = 1").err
    )


def test_the_shipped_spacecraft_file_states_every_default(cli):
    assert tomllib.loads(cli("spacecraft").out) == json.loads(
        json.dumps(dataclasses.asdict(WarningSettings()))
    )


def test_the_spacecraft_file_is_honoured_and_checked(stocked, warn_file, tmp_path):
    samples, path = tracks(stocked, area_m2=1e-3), tmp_path / "cubesat.toml"
    path.write_text("[spacecraft]\nmass_kg = 4")
    assert (
        warn_file(samples, "--spacecraft-file", path, "--updates", 1).json()[0]["severity"] == "catastrophic"
    )
    for text, words in (
        ("[spacecraft]\nmass_kg = 0", "mass_kg must be"),
        ("[sensor]\nband_um = [5, 3]", "rising"),
    ):
        path.write_text(text)
        assert words in warn_file(samples, "--spacecraft-file", path).err


@pytest.mark.slow
def test_mistakes_get_a_message(stocked, warn_file, cli):
    samples = tracks(stocked, seconds=1.0)
    outcomes = {
        "no column range_km": warn_file(samples.drop("range_km")),
        "--oem": warn_file(samples.with_columns(pl.col("time_utc").dt.offset_by("1y"))),
        "--updates": warn_file(samples, "--updates", 0),
        "elevation_deg 91": warn_file(samples.with_columns(elevation_deg=91)),
        "unit quaternion": warn_file(samples.with_columns(q_w=1.0)),
        "holds no sample": warn_file(samples.clear()),
        "--rate-hz": cli("simulate-track", "--spacecraft", 1, "--rate-hz", "nan"),
        "itself": cli("simulate-track", "--spacecraft", 1, "--target", 1, "--tca", TCA.isoformat()),
    }
    for words, outcome in outcomes.items():
        assert outcome.code == 1
        assert words in outcome.err


def test_the_stream_reads_what_the_file_reader_does(stocked):
    samples = tracks(stocked, seconds=1.0).with_columns(mass_kg=2e-5)
    plain = samples.write_csv()
    for text in (plain, plain.replace(",", ";").replace(".", ","), samples.write_csv(quote_style="always")):
        assert pl.concat(stream_tracks(Trickle(text.encode()))).equals(read_tracks(Source("t", text)))


def test_the_stream_keeps_names_in_a_code_page_apart():
    lines = [HEADING, *(f"{name},2025-01-01T00:00:00,1.5,2.5,3.5" for name in ("объект", "ракета"))]
    samples = pl.concat(stream_tracks(io.BytesIO("\n".join(lines).encode("cp1251"))))
    assert samples["track_id"].to_list() == ["объект", "ракета"]


@pytest.mark.slow
def test_any_bytes_give_samples_or_a_refusal():
    rng, counts = np.random.default_rng(0), set()
    rows = [f"t,2025-01-01T00:00:0{k}.5,{10 + k}.25,-3.5,{400 - k}.125" for k in range(5)]
    for trial in range(60):
        raw = np.frombuffer("\n".join([HEADING, *rows]).encode(), np.uint8).copy()
        raw[rng.integers(0, len(raw), trial // 4)] = rng.integers(0, 256, trial // 4)
        for read in (
            lambda b: [read_tracks(decoded_source("t", b))],
            lambda b: list(stream_tracks(io.BytesIO(b))),
        ):
            try:
                frames = read(raw.tobytes())
            except NearpassError:
                frames = []
            assert all((frame["range_km"] > 0).all() for frame in frames)
            counts.add(sum(map(len, frames)))
    assert {0, 5} < counts


def test_no_samples_are_refused(stocked):
    with pytest.raises(NearpassError, match="no samples"):
        warn(stocked, pl.DataFrame(), WarnRequest(1))


def test_a_simulated_track_is_the_same_in_any_time_zone(stocked):
    elsewhere = TCA.replace(tzinfo=UTC).astimezone(timezone(timedelta(hours=9)))
    plain, zoned = (simulate_tracks(stocked, TrackRequest(1, tca, seconds=1.0)) for tca in (TCA, elsewhere))
    assert plain.write_csv() == zoned.write_csv()
