import re
from datetime import datetime

import numpy as np
import polars as pl
import pytest

from nearpass.astro.errors import NearpassError
from nearpass.formats.element_sets import SCHEMA, to_elements
from nearpass.formats.tle_layout import checksum
from nearpass.formats.tle_writer import format_tle
from tests.support.catalogue_samples import as_csv, as_tle, omm, omms, read
from tests.support.reference_sgp4 import elements_of, satrecs_from_file, satrecs_from_text

ALPHA5 = """\
1 T0000U          20341.14572529  .00000446  00000-0  15605-2 0  9998
2 T0000  90.2902 300.0888 0031941  22.1325 338.1165 12.95152933 48676
"""
PADDED = """\
1   511U 62049D   26042.24585084  .00000071  00000-0  72510-4 0  9995
2   511  80.4307 316.8090 0031021 302.1739 213.9845 13.68550625162350
"""
PASTED = """\
1 90001U 24999AA 24204.90369213 .00009140 00000-0 34178-3 0 00009
2 90001 053.2348 028.9642 0008048 192.4726 295.1174 15.26749980000470
"""


def only(text, **options):
    records, source = read(text, **options)
    assert source.refusals == []
    [row] = records.rows(named=True)
    return row


def edited(line, column, text):
    line = line[: column - 1] + text + line[column - 1 + len(text) : 68]
    return line + checksum(line)


def assert_same_elements(ours, theirs):
    assert (ours.epoch_utc == theirs.epoch_utc).all()
    for name in (
        "mean_motion_rad_s",
        "eccentricity",
        "inclination",
        "raan",
        "arg_perigee",
        "mean_anomaly",
        "bstar",
    ):
        np.testing.assert_allclose(getattr(ours, name), getattr(theirs, name), rtol=1e-14)


def test_alpha5_is_object_270000_without_a_designator():
    row = only(ALPHA5)
    assert (row["norad_id"], row["cospar_id"], row["bstar"]) == (270_000, None, 0.0015605)
    assert row["epoch_utc"] == datetime(2020, 12, 6, 3, 29, 50, 665056)


def test_a_number_padded_with_spaces_is_object_511():
    assert (only(PADDED)["norad_id"], only(PADDED)["cospar_id"]) == (511, "1962-049D")


def test_pasted_lines_with_a_wrong_checksum_are_refused_for_lost_spaces_or_give_the_right_bstar():
    with pytest.raises(NearpassError, match=r"line 1.*spaces may have been lost"):
        read(PASTED)
    row = only(PASTED, ignore_checksums=True)
    assert (row["bstar"], row["mean_motion_dot"], row["cospar_id"]) == (0.00034178, 0.0000914, "2024-999AA")


@pytest.mark.parametrize("space", [" ", "\t"])
def test_collapsed_lines_equal_the_originals(space):
    text = as_tle(omms(200))
    collapsed = "\n".join(line if "SAT" in line else re.sub(" +", space, line) for line in text.split("\n"))
    ours, source = read(collapsed)
    assert source.refusals == []
    assert ours.equals(read(text)[0])


def test_lines_of_68_columns_are_accepted():
    assert only("\n".join(line[:68] for line in PADDED.split("\n"))) == only(PADDED)


def test_a_wrong_checksum_is_refused_with_its_line_and_digit_unless_overridden():
    text = ALPHA5 + PADDED.replace("162350", "162357")
    records, source = read(text)
    [(line, reason, quoted)] = source.refusals
    assert (records["norad_id"].to_list(), line, quoted) == ([270_000], 4, text.split("\n")[3])
    assert "is 7, expected 0" in reason
    assert read(text, ignore_checksums=True)[0].height == 2


def test_the_name_prefix_is_stripped_and_prose_is_skipped_and_counted():
    records, source = read(f"Dear all,\n\n2 of these are new.\n0 FIRST\n{ALPHA5}0 1998 SECOND\n{PADDED}")
    assert (records["name"].to_list(), source.skipped, source.refusals) == (["FIRST", "1998 SECOND"], 2, [])


@pytest.mark.parametrize(
    "text", [f"CATALOGUE\n{ALPHA5}{PADDED}", f"Here are the new elements\n{ALPHA5}", f"# saved\n{ALPHA5}"]
)
def test_a_title_above_nameless_sets_is_no_name(text):
    records, source = read(text)
    assert records["name"].is_null().all()
    assert source.skipped == 1


def test_a_set_damaged_at_its_start_is_refused_and_not_skipped_as_prose():
    records, source = read(ALPHA5 + "".join(f"| {line}\n" for line in PADDED.splitlines()))
    assert (records.height, [refusal.line for refusal in source.refusals]) == (1, [3, 4])


def test_a_lone_line_is_refused_and_never_paired_with_another_objects():
    (a1, a2), (b1, b2) = ALPHA5.splitlines(), PADDED.splitlines()
    records, source = read("\n".join([a1, b1, b2, a2, a1, b2]))
    assert records["norad_id"].to_list() == [511]
    assert [(line, reason) for line, reason, _ in source.refusals] == [
        (1, "line 1 has no line 2 after it"),
        (4, "line 2 has no line 1 before it"),
        (5, "line 1 is of object 270000 and line 2 of object 511"),
    ]


@pytest.mark.parametrize(
    ("line", "column", "text", "cause"),
    [
        (1, 3, "I0511", "catalogue number"),
        (1, 21, "400", "day 400"),
        (1, 54, " 7251O-4", "B*"),
        (1, 63, "4", "not SGP4 mean elements"),
        (1, 33, "-", "must be blank"),
        (2, 9, "180.4307", "inclination_deg 180.4307 is outside"),
        (2, 9, " -0.4307", "inclination"),
        (2, 27, ".031021", "eccentricity"),
        (2, 53, " 0.00000000", "mean_motion_rev_day"),
    ],
)
def test_a_bad_field_is_refused_by_name(line, column, text, cause):
    lines = PADDED.splitlines()
    lines[line - 1] = edited(lines[line - 1], column, text)
    with pytest.raises(NearpassError, match=re.escape(cause)):
        read("\n".join(lines))


@pytest.mark.parametrize(
    ("field", "bstar"),
    [
        ("-11606-4", -0.11606e-4),
        ("+12345+1", 1.2345),
        (" 12345 0", 0.12345),
        ("87000-10", 0.87e-10),
        (" " * 8, 0.0),
    ],
)
def test_packed_exponents(field, bstar):
    first, second = PADDED.splitlines()
    assert only(f"{edited(first, 54, field)}\n{second}")["bstar"] == bstar


def test_no_single_changed_or_dropped_character_is_misread():
    """The checksum catches a changed digit; the layout must catch the rest."""
    original = only(PADDED)
    used = [
        name
        for name in SCHEMA
        if name not in ("cospar_id", "classification", "element_set_no", "rev_at_epoch")
    ]
    damaged = [
        PADDED[:place] + put + PADDED[place + 1 :]
        for place, was in enumerate(PADDED)
        for put in ("", "7", "x", ".", was * 2)
        # Dropping a digit after the mean motion's point leaves a well-formed line without a checksum.
        if was != "\n" and not (put == "" and place >= 125)
    ]
    records, source = read("#\n".join(damaged))
    assert len(source.refusals) > len(damaged) // 2
    assert records.select(used[:1] + used[2:]).unique().rows() == [
        tuple(original[n] for n in used[:1] + used[2:])
    ]


def test_reader_matches_sgp4_within_1e_14():
    text = as_tle(omms(100))
    assert_same_elements(to_elements(read(text)[0]), elements_of(satrecs_from_text(text)))


def test_reader_matches_sgp4_within_1e_14_and_writer_the_providers_on_real_files(data):
    for name in ("spacetrack_2024-09-17.tle.gz", "history/celestrak_2026-07-22.tle.gz"):
        path = data / "catalogue" / name
        records, source = read(path.read_bytes())
        assert_same_elements(to_elements(records), elements_of(satrecs_from_file(path)))
    written = format_tle(records)
    assert read(written)[0].equals(records)
    assert written.split("\n")[2::3] == source.lines[2::3]


def test_writer_rounds_into_the_columns_and_sgp4_reads_them():
    odd = omm(339_999, datetime(2024, 12, 31, 23, 59, 59, 999_900), MEAN_ANOMALY=359.99996, BSTAR=-9.99996e-5)
    [satrec] = satrecs_from_text(text := format_tle(read(as_csv([odd]))[0]))
    assert (satrec.satnum, satrec.epochyr, satrec.epochdays, satrec.mo) == (339_999, 25, 1.0, 0.0)
    assert only(text)["bstar"] == -1e-4


@pytest.mark.parametrize("names", [["ONLY ONE", None], ["1 2 3", "# a name with many words:"]])
def test_written_names_come_back(names):
    records = read(ALPHA5 + PADDED)[0].with_columns(name=pl.Series(names))
    assert read(format_tle(records))[0]["name"].to_list() == names


def test_a_number_beyond_alpha5_cannot_be_written():
    with pytest.raises(NearpassError, match="340000 does not fit a TLE"):
        format_tle(read(as_csv([omm(340_000)]))[0])
