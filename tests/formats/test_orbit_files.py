"""The fixes file and the OEM."""

from contextlib import suppress
from datetime import datetime

import numpy as np
import pytest
from brahe import ccsds
from skyfield.framelib import ICRS_to_J2000

from nearpass.astro.arrays import norm
from nearpass.astro.earth.frames import gcrs_to_itrf, gcrs_to_teme
from nearpass.astro.earth.time import add_seconds
from nearpass.astro.errors import NearpassError
from nearpass.astro.orbits.kepler import propagate_kepler
from nearpass.formats.ephemerides.oem import parse_oem
from nearpass.formats.fixes import append_fix, parse_fixes, read_fixes
from nearpass.formats.source import Source, decoded_source

FIXES = """time_utc,latitude_deg,longitude_deg,sigma_m,height_km,sigma_height_m,roll_deg
2024-03-18T00:00:00,10.5,-20.25,3.4,,,
2024-03-18T01:00:00.5,-45.0,170.0,5,701.5,50,-12.5
"""
EPOCH = np.datetime64("2024-03-18T00:00", "us")
COVARIANCE = (
    "COVARIANCE_START\nEPOCH = 2024-03-18T00:00:00\n"
    "1\n0 1\n0 0 1\n0 0 0 1\n0 0 0 0 1\n0 0 0 0 0 1\nCOVARIANCE_STOP\n"
)
HEADER = "CCSDS_OEM_VERS = 2.0\nCREATION_DATE = 2024-03-18T00:00:00\nORIGINATOR = TEST\n"
FROM_GCRS = {
    "GCRF": lambda _, r, v: (r, v),
    "EME2000": lambda _, r, v: (r @ ICRS_to_J2000.T, v @ ICRS_to_J2000.T),
    "TEME": gcrs_to_teme,
    "ITRF2014": gcrs_to_itrf,
}


def kepler(t_s, boost_km_s=0.0):
    return propagate_kepler(np.array([7000.0, 0.0, 0.0]), np.array([0.0, 5.0 + boost_km_s, 6.0]), t_s)


def segment(t_s, frame="GCRF", scale="UTC", ahead_s=0.0, boost_km_s=0.0):
    states = np.hstack(FROM_GCRS[frame](add_seconds(EPOCH, t_s), *kepler(t_s, boost_km_s)))
    stamps = add_seconds(EPOCH, t_s + ahead_s)
    rows = "".join(
        f"{t} {' '.join(f'{x:.9f}' for x in state)}\n" for t, state in zip(stamps, states, strict=True)
    )
    return (
        f"META_START\nOBJECT_NAME = SAT\nOBJECT_ID = 2024-001A\nCENTER_NAME = EARTH\nREF_FRAME = {frame}\n"
        f"TIME_SYSTEM = {scale}\nSTART_TIME = {stamps[0]}\nSTOP_TIME = {stamps[-1]}\nMETA_STOP\n{rows}"
    )


OEM = HEADER + segment(np.arange(0.0, 601.0, 120.0)) + COVARIANCE


def test_fixes_read_alike_from_a_spreadsheets_file():
    saved = "My fixes\r\n" + FIXES.upper().replace(",", ";").replace(".", ",").replace("\n", "\r\n")
    for raw in (FIXES.encode(), saved.encode("utf-16")):
        fixes = parse_fixes(decoded_source("f.csv", raw))
        assert np.degrees([fixes.longitude, fixes.roll]) == pytest.approx(
            np.array([[-20.25, 170], [0, -12.5]])
        )
        assert fixes.height_km == pytest.approx([np.nan, 701.5], nan_ok=True)
        assert fixes.sigma_km == pytest.approx([0.0034, 0.005])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("701.5,50", "701.5,", "line 3: height_km needs"),
        ("701.5", "701500", "line 3: height_km 701500 is outside"),
        ("01:00:00.5", "00:00:00", "line 3: the time is that of the row before"),
        ("roll_deg", "off_nadir_deg", "not understood"),
        ("sigma_m,", "s,", "no column sigma_m"),
    ],
)
def test_a_bad_fix_is_named_by_its_line(old, new, message):
    with pytest.raises(NearpassError, match=message):
        parse_fixes(Source("f.csv", FIXES.replace(old, new)))


def test_an_added_fix_takes_its_place_in_time_once_and_never_costs_a_users_notes(tmp_path):
    path = tmp_path / "fixes.csv"
    fix = {
        "time_utc": datetime(2024, 3, 18, 0, 30),
        "latitude_deg": 1.0,
        "longitude_deg": 2.0,
        "sigma_m": 7.0,
    }
    path.write_text(FIXES)
    append_fix(path, fix)
    append_fix(path, {**fix, "sigma_m": 9.0})
    assert read_fixes(path).sigma_km == pytest.approx([0.0034, 0.009, 0.005])
    assert read_fixes(path).height_km[2] == 701.5

    path.write_text("# checked twice\n" + FIXES)
    with pytest.raises(NearpassError, match="would lose"):
        append_fix(path, fix)


def test_a_fix_added_to_a_file_in_the_home_folder_keeps_its_rows(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "fixes.csv").write_text(FIXES)
    fix = {"time_utc": datetime(2024, 3, 18, 2), "latitude_deg": 1.0, "longitude_deg": 2.0, "sigma_m": 7.0}
    append_fix("~/fixes.csv", fix)
    assert read_fixes(tmp_path / "fixes.csv").sigma_km == pytest.approx([0.0034, 0.005, 0.007])


@pytest.mark.parametrize(
    ("frame", "scale", "ahead_s"),
    [("GCRF", "UTC", 0), ("EME2000", "TAI", 37), ("TEME", "GPS", 18), ("ITRF2014", "TT", 69.184)],
)
def test_an_oem_interpolates_to_kepler_within_1_cm_in_every_frame_and_time_system(frame, scale, ahead_s):
    ephemeris = parse_oem(
        Source("a.oem", HEADER + segment(np.arange(0.0, 1201.0, 120.0), frame, scale, ahead_s))
    )
    t_s = np.linspace(0.0, 1200.0, 49)

    r_km, v_km_s = ephemeris.gcrs(add_seconds(EPOCH, t_s))

    assert norm(r_km - kepler(t_s)[0]).max() < 1e-5
    assert norm(v_km_s - kepler(t_s)[1]).max() < 1e-6


def test_an_oem_in_brahes_xml_reads_as_its_kvn():
    xml = ccsds.OEM.from_str(OEM).to_string("XML")
    [ours], [theirs] = (parse_oem(Source("a", text)).segments for text in (OEM, xml))
    assert np.array_equal(theirs.times_utc, ours.times_utc)
    assert theirs.r_km == pytest.approx(ours.r_km, abs=1e-6)


def test_interpolation_never_crosses_a_manoeuvre_or_leaves_the_table():
    t_s = np.arange(0.0, 601.0, 60.0)
    ephemeris = parse_oem(Source("a.oem", HEADER + segment(t_s - 600.0) + segment(t_s, boost_km_s=0.1)))

    assert ephemeris.gcrs(add_seconds(EPOCH, -1.0))[1] == pytest.approx(kepler(-1.0)[1], abs=1e-7)
    assert ephemeris.gcrs(add_seconds(EPOCH, 1.0))[1] == pytest.approx(kepler(1.0, 0.1)[1], abs=1e-7)
    with pytest.raises(NearpassError, match="does not cover"):
        ephemeris.gcrs(add_seconds(EPOCH, 601.0))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("EARTH", "MARS", "centre is MARS"),
        ("GCRF", "RTN", "frame RTN"),
        ("= UTC", "= MET", "MET is not supported"),
        ("7000.0", "7000000.0", "line 13: this is no Earth orbit in km"),
        ("7000.000000000 ", "", "line 13: a state needs"),
        ("T00:04", "T00:01", "line 15: the time is not later"),
        ("OEM_VERS", "OPM_VERS", "not an OEM"),
    ],
)
def test_a_bad_oem_is_refused_with_its_cause(old, new, message):
    with pytest.raises(NearpassError, match=message):
        parse_oem(Source("a.oem", OEM.replace(old, new)))


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["fixes", "kvn", "xml"])
def test_any_bytes_give_finite_records_or_a_refusal(kind):
    sample = {"fixes": FIXES, "kvn": OEM, "xml": ccsds.OEM.from_str(OEM).to_string("XML")}[kind].encode()
    rng, alphabet, read = np.random.default_rng(6), b'0123456789-.,;:= \n"<>eT\xff\x00', 0
    for _ in range(150):
        raw, at = bytearray(sample), rng.integers(len(sample))
        raw[at : at + rng.choice([0, 1, 3, 60, 9999])] = rng.choice(list(alphabet), rng.integers(3)).tolist()
        with suppress(NearpassError):
            source = decoded_source("sample", bytes(raw))
            values = parse_fixes(source).latitude if kind == "fixes" else parse_oem(source).segments[0].r_km
            assert np.isfinite(values).all()
            read += 1
    assert 0 < read < 150
