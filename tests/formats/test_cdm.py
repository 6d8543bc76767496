"""The forms in which originators write a CDM."""

import csv
import io
import json
import re

import numpy as np
import pytest

from nearpass.astro.errors import NearpassError
from nearpass.astro.probability.covariance import rtn_state_axes
from nearpass.formats.cdm import read_cdms
from nearpass.formats.source import Source, read_source
from nearpass.warehouse.stores.cdm_assessment import assessed
from tests.support.cdm_samples import KVN, MESSAGE, SUMMARY, TCA, read, without


def with_lines(first, second, text=KVN):
    """More lines for each object."""
    head, one, two = text.split("REF_FRAME")
    return f"{head}{first}\nREF_FRAME{one}{second}\nREF_FRAME{two}"


def flattened(text):
    record, prefix = {}, ""
    for line in text.splitlines():
        if line.startswith("COMMENT"):
            record[f"{prefix}COMMENT_{line.split()[1].upper()}"] = line[8:]
        elif found := re.fullmatch(r"(\w+) = (.*?)(?: \[(.*)\])?", line):
            key, value, unit = found.groups()
            prefix = f"SAT{value[-1]}_" if key == "OBJECT" else prefix
            record |= {prefix + key: value} | ({f"{prefix}{key}_UNIT": unit} if unit else {})
    return record


def as_csv(records):
    writer = csv.DictWriter(text := io.StringIO(), records[0], lineterminator="\n")
    writer.writeheader()
    writer.writerows(records)
    return text.getvalue()


@pytest.mark.parametrize(
    ("first", "second", "radius_m", "source"),
    [
        (
            "COMMENT Operator Hard Body Radius = 10.0 [m]\nAREA_PC = 9",
            "AREA_PC = 3.14159265",
            11,
            "stated and areas",
        ),
        ("COMMENT Hard-body radius: 7 meters", "", 8, "stated and object types"),
        (
            "COMMENT Exclusion Volume Radius = 5 [m]\nCOMMENT Operator Hard Body Radius = 20 [m]",
            "COMMENT Exclusion Volume Radius = 3 [m]\nCOMMENT Operator Hard Body Radius = 0.00 [m]",
            23,
            "stated and exclusion volumes",
        ),
        ("", "COMMENT Combined HBR = 30 [m]", 30, "stated"),
        ("AREA_PC = 0.01", "", 6, "object types"),
    ],
)
def test_each_object_takes_the_best_radius_that_it_has(first, second, radius_m, source):
    [cdm] = read(with_lines(first, second, without("COMMENT HBR")))
    assert (1e3 * cdm.hard_body_radius_km, cdm.hard_body_source) == (pytest.approx(radius_m), source)


def test_an_alternative_covariance_stands_beside_the_rtn_one_or_in_its_place():
    names, body = ["X", "Y", "Z", "XDOT", "YDOT", "ZDOT"], MESSAGE.objects[0]
    axes = rtn_state_axes(body.state_gcrs)
    xyz = 1e6 * axes.T @ body.covariance_rtn @ axes
    lines = [f"C{names[i]}_{names[j]} = {xyz[i, j]:.17g}" for i in range(6) for j in range(i + 1)]
    extra = "\n".join(
        ["ALT_COV_TYPE = XYZ", "ALT_COV_REF_FRAME = GCRF", "CDRG_DRG = 1", "CDRG_DRG = 2", *lines]
    )
    for text in (KVN, without(r"C[RTN]\w*_[RTN]\w*", count=21)):
        [cdm] = read(with_lines(extra, "", text))
        np.testing.assert_allclose(cdm.objects[0].covariance_rtn, body.covariance_rtn, atol=1e-14)


@pytest.mark.parametrize("write", [json.dumps, as_csv])
def test_space_tracks_records_read_as_the_same_message_in_kvn(write):
    size = "COMMENT Exclusion Volume Radius = 4 [m]"
    text = with_lines(size, size, without("COMMENT HBR"))
    good, wrong = flattened(text), flattened(text) | {"SAT2_X_UNIT": "m"}
    [cdm] = read_cdms(source := Source("test", write([good, wrong])))
    assert assessed(cdm) == assessed(read(text)[0])
    assert cdm.hard_body_radius_km == 0.008
    assert ["is in [m]" in refusal.reason for refusal in source.refusals] == [True]


@pytest.mark.parametrize("write", [json.dumps, as_csv])
def test_a_summary_has_its_stated_pc_or_an_unknown_one(write):
    source = Source("test", write([SUMMARY, SUMMARY | {"PC": None}, SUMMARY | {"PC": "7"}]))
    stated, unknown = map(assessed, read_cdms(source))
    assert (stated["best_pc"], stated["pc_method"], stated["pc"]) == (2.5e-4, "stated", None)
    assert (stated["miss_km"], stated["tca_utc"], stated["hard_body_radius_km"]) == (0.14, TCA, 0.006)
    assert (unknown["best_pc"], unknown["pc_method"]) == (None, "unknown")
    assert len(source.refusals) == 1


def test_a_table_that_was_saved_again_keeps_its_numbers_and_its_radius():
    [summary] = read(as_csv([SUMMARY | {"SAT_1_ID": "5.0"}]))
    [whole] = read(as_csv([{key.replace("_", " ").title(): value for key, value in flattened(KVN).items()}]))
    assert (summary.objects[0].designator, whole.hard_body_radius_km) == ("5", 0.012)


def test_sigmas_of_earth_radii_give_an_unknown_pc_and_not_a_tiny_one():
    row = assessed(read(re.sub(r"(CR_R|CT_T|CN_N) = \S+", r"\1 = 4.068e15", KVN))[0])
    assert row["pc"] < 1e-12 and (row["best_pc"], row["pc_method"]) == (None, "unknown")
    assert "Pc is unknown" in row["notice"]


def test_a_message_without_its_first_line_is_refused_and_prose_is_counted():
    with pytest.raises(NearpassError, match="does not begin with CCSDS_CDM_VERS"):
        read(without("CCSDS_CDM_VERS") + KVN)
    assert len(read_cdms(source := Source("test", f"Please see below.\n{KVN}"))) == 1
    assert (source.skipped, source.refusals) == (1, [])


def test_files_from_public_reports(data):
    def row(name):
        [cdm] = read_cdms(read_source(data.parent / "faults" / name))
        return assessed(cdm)

    assert row("operator-radius.xml")["pc"] == pytest.approx(2.5e-5, rel=0.03)
    assert "OBJECT2 is a default" in row("default-covariance.cdm")["notice"]
    assert row("spacetrack-cdm.json")["miss_km"] == pytest.approx(0.974, abs=0.001)
    alternative = row("alternative-covariance.cdm")
    assert (alternative["miss_km"], alternative["pc_method"]) == (pytest.approx(0.715, abs=0.001), "2d")
