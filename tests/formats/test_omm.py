import json
from datetime import date, datetime

import pytest

from nearpass.astro.errors import NearpassError
from nearpass.formats.element_sets import SCHEMA
from nearpass.formats.omm_writer import format_omm_kvn, format_omm_xml
from tests.support.catalogue_samples import CELESTRAK_SATCAT, FORMATS, as_csv, as_kvn, omm, omms, read

OMM_FORMATS = [name for name in FORMATS if name != "tle"]


@pytest.mark.slow
@pytest.mark.parametrize("name", FORMATS)
def test_every_format_gives_exactly_the_same_rows(name):
    records = omms(50)
    rows = read(FORMATS[name](records))[0].select(*SCHEMA)
    assert rows.equals(read(as_csv(records))[0].select(*SCHEMA))
    assert rows["bstar"].to_list() == [record["BSTAR"] for record in records]


@pytest.mark.parametrize("name", OMM_FORMATS)
def test_nine_digits_no_designator_and_every_epoch_spelling_are_accepted(name):
    epochs = ["2025-03-01T06:30:00Z", "2025-060T06:30:00.000", "2025-03-01 08:30:00+02:00"]
    rows, source = read(FORMATS[name]([omm(799_501_299, EPOCH=epoch, OBJECT_ID="") for epoch in epochs]))
    assert source.refusals == []
    assert (
        rows.select("norad_id", "cospar_id", "epoch_utc").rows()
        == [(799_501_299, None, datetime(2025, 3, 1, 6, 30))] * 3
    )


@pytest.mark.parametrize("name", ["csv", "json", "kvn", "xml"])
def test_other_theories_frames_and_bad_values_are_refused_with_their_reasons(name):
    usual = {"MEAN_ELEMENT_THEORY": "SGP4", "REF_FRAME": "TEME", "TIME_SYSTEM": "UTC"}
    cases = [
        (
            {"MEAN_ELEMENT_THEORY": "SGP4-XP", "BSTAR": ""},
            "not SGP4 mean elements: MEAN_ELEMENT_THEORY is SGP4-XP",
        ),
        ({"MEAN_ELEMENT_THEORY": "DSST", "REF_FRAME": "GCRF"}, "MEAN_ELEMENT_THEORY is DSST"),
        ({"EPHEMERIS_TYPE": 4}, "not SGP4 mean elements"),
        ({"REF_FRAME": "EME2000"}, "REF_FRAME is EME2000"),
        ({"TIME_SYSTEM": "TAI"}, "TIME_SYSTEM is TAI"),
        ({"ECCENTRICITY": 1.2}, "eccentricity 1.2 is outside"),
        ({"BSTAR": ""}, "bstar is missing"),
        ({"INCLINATION": "inf"}, "'inf' is not a number"),
        ({"NORAD_CAT_ID": "7.99501E+08"}, "not a catalogue number"),
        ({"NORAD_CAT_ID": 1_000_000_000}, "not a catalogue number"),
        ({"EPOCH": "3/21/2025 6:30"}, "has no seconds"),
    ]
    rows, source = read(FORMATS[name]([omm(1, **usual)] + [omm(2, **usual | change) for change, _ in cases]))
    assert (rows["norad_id"].to_list(), len(source.refusals)) == ([1], len(cases))
    for _, cause in cases:
        assert any(cause in refusal.reason for refusal in source.refusals), cause


@pytest.mark.parametrize(("name", "line"), [("csv", 3), ("json of strings", 21), ("kvn", 20), ("xml", 4)])
def test_a_refusal_has_the_line_where_its_record_begins(name, line):
    _, source = read(FORMATS[name]([omm(1), omm(2, ECCENTRICITY="x")]))
    assert [refusal.line for refusal in source.refusals] == [line]


def test_kvn_units_are_checked_and_brackets_in_a_name_are_kept():
    text = as_kvn([omm(1, INCLINATION="51.6 [deg]", OBJECT_NAME="SAT [B]"), omm(2, INCLINATION="0.9 [rad]")])
    rows, source = read(text)
    assert rows.select("name", "inclination_deg").rows() == [("SAT [B]", 51.6)]
    assert source.refusals[0].reason == "INCLINATION is in rad, not deg"


def test_kvn_that_is_cut_or_has_lost_a_version_line_is_refused():
    text = as_kvn([omm(1), omm(2, BSTAR=".19E-3"), omm(3)])
    assert (
        read(text[: text.index("E-3")])[1].refusals[0].reason == "the file is cut short within this message"
    )
    assert "does not begin" in read(text.replace("CCSDS", "CSDS", 1))[1].refusals[0].reason
    assert "twice" in read("CSDS".join(text.rsplit("CCSDS", 1)))[1].refusals[0].reason


@pytest.mark.parametrize("name", ["json", "xml"])
def test_a_document_that_is_cut_short_is_refused_whole(name):
    with pytest.raises(NearpassError, match="cut short"):
        read(FORMATS[name](omms())[:-30])


@pytest.mark.parametrize("write", [format_omm_kvn, format_omm_xml])
def test_writers_keep_every_digit(write):
    records = [omm(799_501_299, ECCENTRICITY=1 / 3, BSTAR=-1e-5 / 7, OBJECT_NAME="A & <B> é"), omm(2)]
    rows = read(as_csv(records))[0]
    assert read(write(rows))[0].equals(rows)


def test_both_providers_satcats_give_the_same_fields():
    spacetrack = [
        {
            "INTLDES": "2020-003A",
            "NORAD_CAT_ID": "3",
            "OBJECT_TYPE": kind,
            "SATNAME": "SAT 3",
            "COUNTRY": "CIS",
        }
        | {
            "LAUNCH": "2020-03-04",
            "DECAY": "2025-03-02",
            "RCSVALUE": "0",
            "RCS_SIZE": "SMALL",
            "CURRENT": current,
        }
        for kind, current in (("DEBRIS", "Y"), ("TBA", "N"))
    ]
    fields = ["norad_id", "name", "cospar_id", "object_type", "owner", "size", "launch_date", "decay_date"]
    expected = (3, "SAT 3", "2020-003A", "debris", "CIS", "small", date(2020, 3, 4), date(2025, 3, 2))
    for text in (CELESTRAK_SATCAT, as_csv(spacetrack), json.dumps(spacetrack)):
        assert read(text)[0].select(fields).row(-1) == expected
    assert read(CELESTRAK_SATCAT)[0]["size"].to_list() == ["large", "medium", "small"]
