import re
from dataclasses import replace
from datetime import datetime

import numpy as np
import polars as pl
import pytest
from brahe.ccsds import CDM

from benchmarks.probability import reference_cases
from nearpass.astro.earth.frames import gcrs_to_itrf
from nearpass.astro.errors import NearpassError
from nearpass.formats.cdm import read_cdms
from nearpass.formats.cdm_writer import format_cdm_kvn, format_cdm_xml
from nearpass.formats.element_sets import to_frame
from nearpass.formats.source import decoded_source, read_source
from nearpass.warehouse.stores.cdm_assessment import assess_files, assessed
from nearpass.warehouse.stores.element_sets import store_snapshot
from tests.support.cdm_samples import KVN, MESSAGE, TCA, read, without
from tests.support.documented import as_printed
from tests.support.orbit_samples import RADIUS_KM, orbits


@pytest.fixture(scope="module")
def cases(data):
    return reference_cases()


def test_pc_matches_cara_and_alfano_as_documented(cases):
    for word, count, tolerance in (("cara_real", 53, 2e-8), ("Alfano", 11, 2.25e-4), ("Omitron", 2, 1e-5)):
        rows = cases.filter(pl.col("file").str.contains(word))
        assert rows.height == count
        np.testing.assert_allclose(rows["pc"], rows["pc_2d"], rtol=tolerance, atol=0)
    assert cases.filter(pl.col("file").str.contains("NonPD"))["covariance_repaired"].item()


def test_flag_equals_caras_and_curved_pc_matches_its_monte_carlo_within_10_percent(cases):
    real = cases.drop_nulls("cara_2d_violation")
    assert real["unfit_for_2d"].to_list() == (real["cara_2d_violation"] > 0).to_list()
    np.testing.assert_allclose(real["curved_pc"], real["pc_monte_carlo"], rtol=0.1)
    assert (real["unfit_for_2d"].sum(), real.height) == (29, 53)
    assert [100 * (real["curved_pc"] / real["pc_monte_carlo"] - 1).abs().median()] == as_printed("1.0")


def test_monte_carlo_bears_out_pc_in_24_real_cases_and_either_pc_in_5_of_alfanos(cases):
    near = ((pl.col("pc", "curved_pc") / pl.col("pc_monte_carlo") - 1).abs() < 0.1).sum()
    counts = [
        cases.filter(pl.col("file").str.contains(word)).select(near).row(0)
        for word in ("cara_real", "Alfano")
    ]
    assert counts == [(24, 53), (5, 5)]


def test_best_pc_is_within_10_percent_of_monte_carlo_for_every_real_message_and_10_of_alfanos_11(cases):
    close = cases.drop_nulls("pc_monte_carlo").with_columns(
        close=((pl.col("best_pc") / pl.col("pc_monte_carlo") - 1).abs() < 0.1).fill_null(False)
    )
    assert close.height == 64
    assert close.filter(~pl.col("close"))["file"].to_list() == ["cara_samples/AlfanoTestCase11.cdm"]


def test_real_messages_stripped_of_velocity_terms_get_a_right_pc_or_none(data, cases):
    known = 0
    for file, expected in cases.drop_nulls("cara_2d_violation").select("file", "pc_monte_carlo").rows():
        [cdm] = read_cdms(read_source(data / "collision-probability" / file))
        for each in cdm.objects:
            each.covariance_rtn[3:] = each.covariance_rtn[:, 3:] = 0.0
        if (pc := assessed(cdm)["best_pc"]) is not None:
            assert pc == pytest.approx(expected, rel=0.1)
            known += 1
    assert known >= 20


def test_the_message_that_2d_calls_safest_is_among_the_riskiest(data, cli, warehouse):
    folder = data / "collision-probability" / "cara_real"
    assert cli("ingest", folder).code == 0
    ranked = warehouse.query("from conjunction_messages order by best_pc desc nulls first").with_row_index()
    [row] = ranked.filter(primary_id=35946, secondary_id=30648).to_dicts()
    assert (row["best_pc"], row["pc_method"]) == (pytest.approx(1.5e-4, rel=0.03), "curved")
    assert row["pc"] < 1e-20 and row["index"] < 20


def test_every_real_message_loads_with_its_own_radius_and_itrf_matches_cspoc(data, cli, warehouse):
    folder = data / "collision-probability"
    assert (
        cli("ingest", "--strict", *(folder / name for name in ("cara_real", "cara_samples", "ccsds"))).code
        == 0
    )
    stored = warehouse.query("select originator, pc, stated_pc from conjunction_messages")
    assert stored.height == 77  # of 78 files, as two of the standard's examples hold one message
    cara = stored.filter(originator="CARA").filter(pl.col("stated_pc") > 1e-10)
    np.testing.assert_allclose(cara["pc"], cara["stated_pc"], rtol=5e-3)
    # CSpOC integrates over the square around the disc.
    [(_, pc, stated)] = stored.filter(originator="CSpOC").rows()
    assert pc * 4 / np.pi == pytest.approx(stated, rel=2e-3)


def test_the_standards_example_reads_alike_in_kvn_and_xml(data):
    folder = data / "collision-probability" / "ccsds"
    [kvn], [xml] = (read_cdms(read_source(folder / f"CDMExample1.{suffix}")) for suffix in ("txt", "xml"))
    for one, other in zip(kvn.objects, xml.objects, strict=True):
        np.testing.assert_array_equal(one.state_gcrs, other.state_gcrs)
        np.testing.assert_array_equal(one.covariance_rtn, other.covariance_rtn)


@pytest.mark.parametrize("write", [format_cdm_kvn, format_cdm_xml])
def test_written_messages_read_back(write):
    first, second = read(write([(MESSAGE, ["a\nX = 1"]), (replace(MESSAGE, simulated=True, pc=None), [])]))
    assert (first.pc, first.simulated, second.pc, second.simulated) == (1e-3, False, None, True)
    assert (first.tca_utc, first.hard_body_radius_km, first.objects[0].name) == (TCA, 0.012, "R&D <SAT>")
    assert assessed(first)["pc"] == pytest.approx(assessed(MESSAGE)["pc"], rel=1e-9)


@pytest.mark.parametrize("write", [format_cdm_kvn, format_cdm_xml])
def test_brahe_reads_what_we_write(write):
    theirs = CDM.from_str(write([(MESSAGE, ["A comment"])]))
    assert theirs.miss_distance == pytest.approx(RADIUS_KM * 2e-5 * 1e3)
    assert theirs.collision_probability == 1e-3


def test_itrf_states_give_the_same_pc():
    fixed = [
        replace(each, state_gcrs=np.hstack(gcrs_to_itrf(TCA, each.state_gcrs[:3], each.state_gcrs[3:])))
        for each in MESSAGE.objects
    ]
    [cdm] = read(format_cdm_kvn([(replace(MESSAGE, objects=fixed), [])]).replace("GCRF", "ITRF"))
    assert assessed(cdm)["pc"] == pytest.approx(assessed(MESSAGE)["pc"], rel=1e-8)


def test_closest_approach_is_moved_to_the_exact_time():
    early = [
        replace(each, state_gcrs=each.state_gcrs - np.append(0.002 * each.state_gcrs[3:], [0, 0, 0]))
        for each in MESSAGE.objects
    ]
    moved, exact = assessed(replace(MESSAGE, objects=early)), assessed(MESSAGE)
    assert (moved["tca_utc"] - exact["tca_utc"]).total_seconds() == pytest.approx(0.002, abs=2e-6)
    assert moved["miss_km"] == pytest.approx(exact["miss_km"], rel=1e-9)


@pytest.mark.parametrize(
    ("line", "radius_m", "source"),
    [
        ("HBR = 2 [m]", 4.0, "stated"),
        ("COMMENT Exclusion Volume Radius = 2.5 [m]", 5.0, "exclusion volumes"),
        ("AREA_PC = 3.14159265 [m**2]", 2.0, "areas"),
        ("AREA_PC = 0 [m**2]", 6.0, "object types"),
    ],
)
def test_hard_body_radius_comes_from_the_best_that_is_given(line, radius_m, source):
    [cdm] = read(without("COMMENT HBR").replace("REF_FRAME", f"{line}\nREF_FRAME"))
    assert (1e3 * cdm.hard_body_radius_km, cdm.hard_body_source) == (pytest.approx(radius_m), source)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (without(r"C[RTN]\w*_[RTN]\w*"), "there is no Pc"),
        (re.sub(r"CT_R = \S+", "CT_R = 9e4", KVN), "was repaired"),
        (re.sub(r"MISS_DISTANCE = \S+", "MISS_DISTANCE = 9000", KVN), "not the stated 9.000 km"),
    ],
    ids=["no covariance", "not positive", "other miss"],
)
def test_doubtful_messages_carry_a_notice(text, words):
    row = assessed(read(text)[0])
    assert words in row["notice"]
    assert (row["pc"] is None) == ("no Pc" in words)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (KVN[: KVN.rindex("CTDOT_R ")], "OBJECT2 has no CTDOT_R"),
        (KVN[: KVN.index("OBJECT = OBJECT2")], "cut short"),
        (without("TCA"), "has no TCA"),
        (KVN.replace("[km]", "[m]"), r"X on line \d+ is in \[m\]"),
        (KVN.replace("e+03 [km]", "e+06 [km]"), "no Earth orbit"),
        (KVN.replace("GCRF", "MCI"), "frame MCI"),
        (KVN.replace("HBR = 12", "HBR = -1"), "hard-body radius"),
        (KVN.replace("HBR = 12 [m]", "HBR = 12 [ft]"), r"\[ft\]"),
        (KVN.replace("CR_R = ", "CR_R = x"), "not a number"),
        (KVN.replace("Y = ", "X = "), "second"),
    ],
    ids=lambda value: value if len(value) < 50 else "",
)
def test_a_faulty_message_is_refused_with_its_cause(text, words):
    with pytest.raises(NearpassError, match=words):
        read(text)


@pytest.mark.filterwarnings("error")
def test_any_bytes_give_messages_or_a_refusal():
    rng, outcomes = np.random.default_rng(0), set()
    numbers = ["0", "-1", "1e29", "-1e29", "1e-300", "nan", "7000", "", "1e999"]
    for trial in range(300):
        text = (format_cdm_xml if trial % 3 == 0 else format_cdm_kvn)([(MESSAGE, [])])
        text = re.sub(
            r"\d\.\d+e[+-]\d\d", lambda m: rng.choice(numbers) if rng.random() < 0.03 else m[0], text
        )
        raw = np.frombuffer(text.encode(), np.uint8).copy()
        raw[rng.integers(0, len(raw), trial % 4)] = rng.integers(0, 256, trial % 4)
        try:
            rows = [assessed(cdm) for cdm in read_cdms(decoded_source("test", raw.tobytes()))]
        except NearpassError:
            rows = []
        assert all(0.0 <= row["pc"] <= row["max_pc"] <= 1.0 for row in rows)
        outcomes.add(len(rows))
    assert outcomes == {0, 1}


def test_ingest_stores_a_message_once_marks_the_latest_and_exports_it(cli, warehouse, tmp_path):
    newer = replace(MESSAGE, message_id="M-2", created_utc=TCA, objects=MESSAGE.objects[::-1])
    (tmp_path / "a.cdm").write_text(KVN)
    (tmp_path / "b.xml").write_text(format_cdm_xml([(MESSAGE, []), (newer, [])]))
    assert cli("ingest", tmp_path / "a.cdm", tmp_path / "b.xml").code == 0
    stored = warehouse.query("select * from conjunction_messages order by message_id")
    assert stored.select("primary_id", "secondary_id", "is_latest").rows() == [
        (123, None, False),
        (None, 123, True),
    ]
    for name in ("out.cdm", "out.xml"):
        assert cli("export", "conjunction_messages", tmp_path / name).code == 0
        again = assess_files([tmp_path / name])
        np.testing.assert_allclose([again["pc"], again["stated_pc"]], [stored["pc"]] * 2, rtol=1e-8)
    assert "0 rows" in cli("export", "conjunction_messages", tmp_path / "x.cdm", "--where", "false").err


def test_pc_command_takes_another_radius(cli, tmp_path):
    (tmp_path / "a.cdm").write_text(KVN)
    [own], [half] = (
        cli("pc", tmp_path / "a.cdm", *more, "--format", "json").json() for more in ([], ["--hard-body-m", 6])
    )
    assert half["pc"] == pytest.approx(own["pc"] / 4, rel=0.01)
    assert "hard-body radius" in cli("pc", tmp_path / "a.cdm", "--hard-body-m", "nan").err
    (tmp_path / "b.txt").write_text("hello")
    assert "not a CDM" in cli("pc", tmp_path / "b.txt").err


def test_an_exported_conjunction_gives_back_its_time_miss_and_pc(cli, warehouse, tmp_path):
    pair = orbits([800.0, 800.0], inclination_deg=[70.0, 110.0])
    store_snapshot(warehouse, to_frame(pair, [1, 2], ["ONE", "TWO"]), datetime(2025, 1, 1), simulated=True)
    assert cli("screen", "--start", "2024-12-31T23:50", "--hours", 0.3, "--threshold-km", 20).code == 0
    [screened] = warehouse.query("select * from conjunctions").to_dicts()
    assert cli("export", "conjunctions", tmp_path / "c.cdm").code == 0
    [row] = assess_files([tmp_path / "c.cdm"]).to_dicts()
    assert (row["primary"], row["simulated"]) == ("1 ONE", True)
    assert row["notice"].startswith("The covariance of OBJECT1 and OBJECT2 is a default")
    assert abs((row["tca_utc"] - screened["tca_utc"]).total_seconds()) < 1e-4
    assert screened["pc"] > 1e-9
    for name in ("miss_km", "pc", "max_pc"):
        assert row[name] == pytest.approx(screened[name], rel=1e-4)
