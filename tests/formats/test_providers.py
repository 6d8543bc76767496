"""Element sets and catalogues as particular providers publish them."""

import json
import re
from datetime import date, datetime

import pytest

from nearpass.astro.errors import NearpassError
from nearpass.formats.identifiers import catalogue_number, find_object
from nearpass.formats.priorities import read_priorities
from nearpass.formats.tle_layout import checksum
from tests.support.catalogue_samples import FORMATS, as_csv, as_tle, omm, omms, read, write

EPOCH = datetime(2025, 3, 1, 12, 0, 0, 580_608)  # a whole number of a TLE's last digit
NAME, FIRST, SECOND = as_tle([omm(5, EPOCH)]).splitlines()
PLAIN = read(f"{NAME}\n{FIRST}\n{SECOND}\n")[0]


def edited(line, column, text):
    line = line[: column - 1] + text + line[column - 1 + len(text) : 68]
    return line + checksum(line)


@pytest.mark.parametrize(
    "text",
    [
        f"{NAME}\n{FIRST}\\\n{SECOND}\n",
        f"{NAME}\n{FIRST[:68]}\\\n{SECOND[:68]}\n",
        f"{NAME}{' ' * 40}31669 X 39906 km\n{FIRST}\n{SECOND}\n",
        f"{NAME}      15.0  4.0  0.0  4.5 v  20\n{FIRST}\n{SECOND}\n",
        f"> {NAME}\n> {FIRST}\n> {SECOND}\n",
        f"{NAME}\n" + re.sub(" +", " ", f"{edited(FIRST, 10, '20005  A')}\n{SECOND}\n"),
        json.dumps([{"tle0": f"0 {NAME}", "tle1": FIRST, "tle2": SECOND, "norad_cat_id": 5}]),
        json.dumps({"info": {"satname": NAME}, "tle": f"{FIRST}\r\n{SECOND}"}),
        json.dumps({"name": "a page", "member": [{"line2": SECOND, "line1": FIRST, "name": NAME}]}, indent=1),
        json.dumps([[NAME, FIRST, SECOND]]),
        as_csv([{"id": 5, "OBJECT_NAME": NAME, "TLE_LINE1": FIRST, "TLE_LINE2": SECOND}]),
        as_csv([{"id": 5, "tle": f"{NAME}\n{FIRST}\n{SECOND}"}], delimiter=";"),
        as_csv([{"line1": FIRST, "line2": SECOND, "name": NAME}], delimiter="\t"),
        as_csv([{k: v for k, v in omm(5).items() if k != "BSTAR"} | {"a": FIRST, "b": SECOND}]),
        f"{NAME},{FIRST},{SECOND}\n",
    ],
)
def test_a_set_reads_alike_however_it_is_wrapped(text):
    records, source = read(text)
    assert (records.to_dicts(), source.refusals) == (PLAIN.to_dicts(), [])


@pytest.mark.parametrize("form", ["json of strings", "csv"])
def test_a_record_without_its_tle_is_refused_and_satcat_fields_are_kept(form):
    good = {"NORAD_CAT_ID": 5, "OBJECT_TYPE": "DEB", "TLE_LINE1": FIRST, "TLE_LINE2": SECOND}
    empty, half = good | {"NORAD_CAT_ID": 6, "TLE_LINE1": "", "TLE_LINE2": ""}, good | {"TLE_LINE2": ""}
    records, source = read(FORMATS[form]([empty, good, half]))
    assert records.select("norad_id", "object_type").rows() == [(5, "debris")]
    assert [refusal.reason for refusal in source.refusals] == [
        "the record does not hold both lines of a TLE"
    ] * 2


def test_a_row_of_figures_above_a_set_is_prose():
    records, source = read(f"       1     3     10    30    100   300   1K   km\n{FIRST}\n{SECOND}\n")
    assert (records["name"].to_list(), source.skipped, source.refusals) == ([None], 1, [])


def test_type_h_is_refused_by_that_name():
    first = edited(FIRST, 34, "-01AB2C3D +02EF4G5H -00IJ6K7LH")
    with pytest.raises(NearpassError, match="ephemeris type H"):
        read(f"{first}\n{edited(SECOND, 9, ' ' * 25 + '+0001MN2O -0003PQ4R -0005ST6U      ')}\n")


@pytest.mark.parametrize("form", ["tle", "json"])
def test_type_2_is_refused_in_a_high_orbit_and_is_plain_sgp4_in_a_low_one(form):
    sets = [
        omm(1, EPHEMERIS_TYPE=2),
        omm(2, EPHEMERIS_TYPE=2, MEAN_MOTION=0.0725),
        omm(3, MEAN_MOTION=0.0725),
    ]
    records, source = read(FORMATS[form](sets))
    [refusal] = source.refusals
    assert records["norad_id"].to_list() == [1, 3]
    assert "ephemeris type 2 asks for the near-Earth theory" in refusal.reason


@pytest.mark.slow
@pytest.mark.parametrize("form", ["json of strings", "csv", "kvn", "xml"])
@pytest.mark.parametrize(
    "fields",
    [
        {"EPOCH": "2025-03-01 12:00:00", "EPOCH_MICROSECONDS": 580_608},
        {"EPOCH_MICROSECONDS": 580_608},
        {"EPOCH": "2025-03-01 12:00:01", "TLE_LINE1": FIRST},
        {"REF_FRAME_EPOCH": EPOCH.isoformat(), "BTERM": 0},
    ],
)
def test_the_epoch_is_whole_wherever_its_fraction_is_kept(form, fields):
    assert read(FORMATS[form]([omm(5, EPOCH, **fields)]))[0]["epoch_utc"].to_list() == [EPOCH]


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"EPOCH_MICROSECONDS": 1}, "disagree"),
        ({"EPOCH": "2025-03-01T14:00:00.580608", "TLE_LINE1": FIRST}, "the epoch of the TLE beside it"),
        ({"REF_FRAME_EPOCH": "2000-01-01T12:00:00"}, "not TEME of date"),
        ({"AGOM": 0.01}, "SGP4-XP"),
        ({"EPHEMERIS_TYPE": None, "TLE_LINE1": edited(FIRST, 63, "4")}, "SGP4-XP"),
    ],
)
def test_a_field_that_changes_the_meaning_is_never_ignored(fields, cause):
    with pytest.raises(NearpassError, match=cause):
        read(json.dumps([omm(5, EPOCH, **fields)]))


def test_gcat_is_a_satcat():
    rows = [
        "#JCAT|Satcat|Piece|Type|Name|LDate|DDate|Status|Owner|State|Mass",
        "# Updated 2025 Mar  1 0000:00",
        "S00001|00001|1958 XI 2|P     O|Pioneer|1958 Mar  7|-|O|LAB|US|2",
        "S00002|00002|2020-002B|R2|Stage|2020 Feb 13|2021 Jan  2 1224?|R|CALT|CN|900",
        "S00003|00003|2020-003C|C  A|-|2020 Mar?|2020 Apr  1|DK|RKK|RU|5",
        "A00009|00002|2020-002B|C|Adapter|2020 Feb 13|-|AO|CALT|CN|5",
    ]
    records, source = read("\n".join(rows).replace("|", "\t") + "\n")
    assert records.select(
        "norad_id", "name", "cospar_id", "object_type", "owner", "launch_date", "decay_date"
    ).rows() == [
        (1, "Pioneer", None, "payload", "US", date(1958, 3, 7), None),
        (2, "Stage", "2020-002B", "rocket body", "PRC", date(2020, 2, 13), date(2021, 1, 2)),
        (3, None, "2020-003C", "debris", "CIS", None, None),
    ]
    assert [refusal.line for refusal in source.refusals] == [6]


def test_alpha5_may_be_in_lower_case(tmp_path):
    lines = (edited(line, 3, "t0001") for line in (FIRST, SECOND))
    objects = read("\n".join(lines))[0]
    assert objects["norad_id"][0] == catalogue_number("t0001") == find_object(objects, "t0001") == 270_001
    assert read(as_csv([omms(1)[0] | {"NORAD_CAT_ID": "a0001"}]))[0]["norad_id"][0] == 100_001
    assert read("station,norad_id\nSAT,a0001\n")[0]["norad_id"][0] == 100_001
    assert read_priorities(write(tmp_path, "p.csv", "norad_id,priority\na0001,2\n5,3\n")) == {
        100_001: 2,
        5: 3,
    }
