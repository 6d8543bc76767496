"""The readers of ephemerides, against two-body motion, the sgp4 package and Orekit."""

import re
from contextlib import suppress

import numpy as np
import pytest
from brahe import ccsds

from nearpass.astro.arrays import norm
from nearpass.astro.earth.frames import rtn_axes
from nearpass.astro.earth.time import add_seconds
from nearpass.astro.errors import NearpassError
from nearpass.astro.trajectories.ephemeris import Ephemeris
from nearpass.formats.ephemerides.cpf import read_cpf
from nearpass.formats.ephemerides.oem import parse_oem, read_oems
from nearpass.formats.ephemerides.records import Grade
from nearpass.formats.ephemerides.sp3 import read_sp3
from nearpass.formats.ephemerides.starlink import read_starlink
from nearpass.formats.ephemerides.stk import read_stk
from nearpass.formats.source import Source, decoded_source
from nearpass.warehouse.ingest.recognition import read_file
from tests.support import ephemeris_files as files
from tests.support import orekit
from tests.support.ephemeris_files import EPOCH, kepler, oem, oem_segment, times
from tests.support.orbit_samples import orbits

LOW, HIGH, UTC = kepler(), kepler((26_560.0, 0, 0), (0, 2.2, 3.2)), times(0, 1200)
ROOT = np.random.default_rng(1).normal(size=(6, 6)) * np.repeat([0.1, 1e-4], 3)[:, None]
COVARIANCE = ROOT @ ROOT.T
SAMPLES = {
    "OEM": oem(oem_segment(LOW, UTC, covariances=[(EPOCH, "RTN", COVARIANCE)])),
    "SP3": files.sp3({"L99": LOW}, UTC, velocity_unit=1e4),
    "CPF": files.cpf(LOW, UTC),
    "STK": files.stk(LOW, UTC, "CovarianceTimePos\n0 4 1 9 0 0 16\n"),
    "Starlink": files.starlink(LOW, UTC, np.tile(COVARIANCE, (len(UTC), 1, 1))),
}


def read(reader, text, refused=0):
    found = reader(source := Source("a", text))
    assert len(source.refusals) == refused, source.refusals
    return found


def miss_m(ephemeris, path, utc):
    return 1e3 * norm(Ephemeris("", "", ephemeris.segments).gcrs(utc)[0] - path(utc)[0]).max()


def spans_s(ephemeris):
    return [((s.span_utc - EPOCH) / np.timedelta64(1, "s")).tolist() for s in ephemeris.segments]


@pytest.mark.parametrize("kind", SAMPLES)
def test_each_format_is_recognised_and_follows_kepler_within_2_cm(kind):
    file = read_file(source := Source("a.txt", SAMPLES[kind]))
    assert (file.kind.name, source.refusals, source.skipped) == (kind, [], 0)
    assert miss_m(file.records[0].ephemeris, LOW, times(0, 1200, 7.5)) < 0.02


@pytest.mark.parametrize("kind", SAMPLES)
def test_a_damaged_state_is_refused_by_its_line_and_the_rest_loads(kind):
    lines = SAMPLES[kind].split("\n")
    row = next(k for k in range(16, 30) if re.match(r"2025|PL|10 0|\d+\.0+ ", lines[k]))
    lines[row] = lines[row][:25] + "?" + lines[row][26:]
    [fitted] = read_file(source := Source("a", "\n".join(lines))).records
    assert source.refusals[0].line == row + 1
    assert miss_m(fitted.ephemeris, LOW, UTC) < 0.02


@pytest.mark.slow
@pytest.mark.parametrize("kind", SAMPLES)
def test_any_bytes_give_finite_states_or_a_refusal(kind):
    reader = {"OEM": read_oems, "SP3": read_sp3, "CPF": read_cpf, "STK": read_stk, "Starlink": read_starlink}[
        kind
    ]
    rng, alphabet, loaded = np.random.default_rng(6), b"0123456789-.,:= \n*eEP", 0
    for _ in range(40):
        raw, at = bytearray(SAMPLES[kind].encode()), int(rng.random() ** 2 * len(SAMPLES[kind]))
        raw[at : at + rng.choice([0, 1, 3, 60, 9999])] = rng.choice(list(alphabet), rng.integers(3)).tolist()
        with suppress(NearpassError):
            for segment in (s for found in reader(decoded_source("a", bytes(raw))) for s in found.segments):
                assert np.isfinite([segment.r_km, segment.v_km_s]).all()
                loaded += 1
    assert loaded > 10


def test_a_short_step_at_the_end_of_a_burn_does_not_spoil_the_long_ones():
    utc = add_seconds(EPOCH, np.array([0.0, 2.0, 2.201, 242.201, 482.201, 722.201]))
    text = oem(oem_segment(lambda utc: LOW(add_seconds(utc, 4e-4 * (np.arange(6) == 1))), utc))
    assert miss_m(parse_oem(Source("a", text)), LOW, times(10, 720, 10)) < 0.05


def test_useable_times_choose_between_overlapping_segments():
    r_km, v_km_s = LOW(burn := add_seconds(EPOCH, 600.0))
    boosted = kepler(r_km, v_km_s * 1.001, burn)
    text = oem(
        oem_segment(LOW, times(0, 840), extra=f"USEABLE_START_TIME = {EPOCH}\nUSEABLE_STOP_TIME = {burn}\n"),
        oem_segment(boosted, times(360, 1200), extra=f"USEABLE_START_TIME = {burn}\n"),
    )
    ephemeris = parse_oem(Source("a", text))
    assert (
        max(miss_m(ephemeris, LOW, times(0, 600, 10)), miss_m(ephemeris, boosted, times(600, 1200, 10)))
        < 0.01
    )


def test_a_time_given_twice_is_a_burn_and_a_hole_is_a_gap():
    r_km, v_km_s = LOW(burn := add_seconds(EPOCH, 600.0))
    boosted = kepler(r_km, v_km_s * 1.001, burn)
    later = oem_segment(boosted, np.delete(times(600, 3000), [4, *range(11, 20)])).partition("META_STOP\n")[2]
    [found] = read(read_oems, oem(oem_segment(LOW, times(0, 600)) + later))
    assert spans_s(found) == [[0, 600], [600, 1200], [1800, 3000]]
    assert max(miss_m(found, LOW, times(0, 600, 10)), miss_m(found, boosted, times(600, 1200, 10))) < 0.01


def test_one_mistyped_time_costs_one_state():
    [found] = read(read_oems, SAMPLES["OEM"].replace("2025-03-01T00:05", "2025-08-01T00:05"), refused=1)
    assert spans_s(found) == [[0, 1200]]


LEAP = np.datetime64("2017-01-01", "us")
OVER_LEAP = kepler(origin=LEAP)


@pytest.mark.parametrize("kind", ["UTC", "second 60", "GPS", "CPF", "STK"])
def test_real_motion_is_followed_through_a_leap_second(kind):
    utc = times(-600, 600, origin=LEAP)
    # Evenly spaced in a uniform time, the nodes after the leap come a second earlier in UTC.
    even = add_seconds(utc, 30.0 - (utc >= LEAP))
    clock = add_seconds(utc, 30.0)
    if kind in ("UTC", "second 60"):
        text = oem(oem_segment(OVER_LEAP, utc))
        if kind == "second 60":
            state = np.hstack(kepler()(add_seconds(EPOCH, -1.0)))
            text = text.replace(f"\n{LEAP} ", f"\n2016-12-31T23:59:60 {' '.join(map(str, state))}\n{LEAP} ")
        [found] = read(read_oems, text)
    elif kind == "GPS":
        [found] = read(read_sp3, files.sp3({"L99": OVER_LEAP}, even, ahead_s=17.0 + (utc >= LEAP)))
    elif kind == "CPF":
        text = re.sub(
            r"(57754) (\d+)\.0+ 0", lambda m: f"{m[1]} {int(m[2]) + 1} 1", files.cpf(OVER_LEAP, even)
        )
        [found] = read(read_cpf, text)
    else:
        [found] = read(read_stk, files.stk(lambda _: OVER_LEAP(even), clock))
    assert len(found.segments) == 2
    assert miss_m(found, OVER_LEAP, times(-500, 500, 0.5, LEAP)) < 0.05


def test_a_table_from_sgp4_which_ignores_leap_seconds_stays_whole():
    path = files.sgp4(orbits(700.0, days=-2922.0))
    [found] = read(read_oems, oem(oem_segment(path, times(-600, 600, origin=LEAP))))
    assert len(found.segments) == 1 and miss_m(found, path, times(-600, 600, 5, LEAP)) < 0.05


@pytest.mark.parametrize(
    ("orbit", "step_s"),
    [
        (orbits(20_200.0, 0.72, 63.4), 120),
        (orbits(250.0, bstar=5e-3), 60),
        (orbits(35_786.0, 2e-4, 0.05), 900),
    ],
)
def test_sgp4s_velocities_give_way_to_its_positions(orbit, step_s):
    path = files.sgp4(orbit)
    utc, between = (times(0, 86_400, step, orbit.epoch_utc[0]) for step in (step_s, step_s / 4))
    assert miss_m(read(read_oems, oem(oem_segment(path, utc)))[0], path, between) < 0.2


def test_good_velocities_stand_beside_rounded_positions():
    text = oem(oem_segment(lambda utc: (LOW(utc)[0].round(3), LOW(utc)[1]), utc := times(0, 3000, 10)))
    assert read(read_oems, text)[0].segments[0].v_km_s == pytest.approx(LOW(utc)[1], abs=1e-8)


@pytest.mark.parametrize(
    ("version", "label", "system", "ahead_s", "unit"),
    [
        ("a", "  7", "ccc", 18, 1e4),
        ("b", "G07", "ccc", 18, None),
        ("c", "G07", "TAI", 37, 1e3),
        ("d", "G07", "BDT", 4, None),
        ("d", "G07", "UTC", 0, 1e4),
    ],
)
def test_sp3_of_each_version_time_system_and_unit_of_velocity(version, label, system, ahead_s, unit):
    [found] = read(read_sp3, files.sp3({label: HIGH}, times(0, 18_000, 900), version, system, ahead_s, unit))
    assert (found.label, found.grade) == ("G07", Grade.PRECISE)
    assert miss_m(found, HIGH, times(0, 18_000, 100)) < 0.02


def test_sp3_is_cut_at_a_manoeuvre_and_at_missing_positions():
    lines = files.sp3({"G01": HIGH, "E02": HIGH}, times(0, 27_000, 900)).split("\n")
    first, second = ([k for k, line in enumerate(lines) if line.startswith(p)] for p in ("PG01", "PE02"))
    lines[first[10]] = lines[first[10]].ljust(78) + "M"
    lines[first[-1]] = lines[first[-1]].ljust(79) + "P"
    for k in (5, 20, 21, 22):
        lines[second[k]] = "PE02" + "      0.000000" * 3 + " 999999.999999"
    gps, galileo = read(read_sp3, "\n".join(lines))
    assert (spans_s(gps), gps.grade) == ([[0, 8100], [9000, 27_000]], Grade.GNSS_PREDICTION)
    assert (spans_s(galileo), galileo.grade) == ([[0, 17_100], [20_700, 27_000]], Grade.PRECISE)
    assert miss_m(galileo, HIGH, times(0, 17_100, 100)) < 0.02


def test_cpf_and_starlink_say_whose_they_are():
    [cpf] = read(read_cpf, SAMPLES["CPF"])
    assert (cpf.norad_id, cpf.cospar_id, cpf.name, cpf.created_utc.hour) == (
        90001,
        "2025-900A",
        "testsat",
        12,
    )
    [starlink] = read_starlink(
        Source("in/MEME_90002_STARLINK-9_0600000_Operational.txt", SAMPLES["Starlink"])
    )
    assert (starlink.norad_id, starlink.name) == (90002, "STARLINK-9")
    assert starlink.segments[0].covariance_rtn[3] == pytest.approx(COVARIANCE, rel=1e-9)


def test_stk_covariances_of_position_in_either_triangle_and_over_several_lines():
    wanted = (
        rtn_axes(*LOW(EPOCH)) @ np.array([[4, 1, 0], [1, 9, 0], [0, 0, 16]]) @ rtn_axes(*LOW(EPOCH)).T / 1e6
    )
    upper = "CovarianceFormat UpperTriangular\nCovarianceTimePos\n0 4 1 0\n9 0\n16\n"
    for text in (SAMPLES["STK"], files.stk(LOW, UTC, upper)):
        [rtn] = read(read_stk, text)[0].segments[0].covariance_rtn
        assert rtn[:3, :3] == pytest.approx(wanted, abs=1e-12) and np.linalg.eigvalsh(rtn).min() > 0


def test_stk_is_cut_at_its_boundaries():
    text = files.stk(LOW, UTC).replace(
        "EphemerisTime", "BEGIN SegmentBoundaryTimes\n0\n300\n1200\nEND SegmentBoundaryTimes\nEphemerisTime"
    )
    assert spans_s(read(read_stk, text)[0]) == [[0, 300], [300, 1200]]


def test_an_impossible_covariance_is_refused_and_the_states_load():
    wrong = COVARIANCE.copy()
    wrong[1, 0] = 1.0
    given = [
        (UTC[0], "RTN", wrong),
        (UTC[1], "RTN", 0 * wrong),
        (UTC[2], "SUN", COVARIANCE),
        (UTC[3], "RSW", COVARIANCE),
    ]
    [found] = read(read_oems, oem(oem_segment(LOW, UTC, covariances=given)), refused=2)
    assert found.segments[0].covariance_times_utc.tolist() == [UTC[3].item()]


def test_covariances_in_brahes_xml_read_as_in_kvn():
    [found] = read(read_oems, ccsds.OEM.from_str(SAMPLES["OEM"]).to_string("XML"))
    assert found.segments[0].covariance_rtn[0] == pytest.approx(COVARIANCE, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    "frame",
    [
        "RTN",
        "RSW_ROTATING",
        "TNW",
        "TNW_ROTATING",
        "NTW_INERTIAL",
        "VNC_INERTIAL",
        "LVLH_INERTIAL",
        "EME2000",
        "TOD",
        "ITRF2014",
    ],
)
def test_a_covariance_in_any_frame_turns_to_rtn_as_in_orekit(frame):
    path, utc = kepler(v_km_s=(1.0, 5.5, 6.0)), UTC[3]
    text = oem(oem_segment(path, UTC, covariances=[(utc, frame, COVARIANCE)]))
    [theirs] = orekit.parse("Oem", text).getSegments()[0].getCovarianceMatrices()
    from org.hipparchus.geometry.euclidean.threed import Vector3D
    from org.orekit.frames import FramesFactory, LOFType
    from org.orekit.orbits import CartesianOrbit, OrbitType, PositionAngleType
    from org.orekit.propagation import StateCovariance
    from org.orekit.utils import PVCoordinates

    state = PVCoordinates(*(Vector3D(*(1e3 * vector)) for vector in path(utc)))
    orbit = CartesianOrbit(state, FramesFactory.getGCRF(), orekit.date(utc), 3.986004418e14)
    axes, given = theirs.getReferenceFrame(), (theirs.getCovarianceMatrix(), orekit.date(utc))
    if local := axes.asOrbitRelativeFrame():
        covariance = StateCovariance(*given, local.getLofType())
    else:
        covariance = StateCovariance(*given, axes.asFrame(), OrbitType.CARTESIAN, PositionAngleType.TRUE)
    inertial = covariance.changeCovarianceFrame(orbit, FramesFactory.getGCRF())
    wanted = np.array(inertial.changeCovarianceFrame(orbit, LOFType.QSW_INERTIAL).getMatrix().getData()) / 1e6
    [rtn] = read(read_oems, text)[0].segments[0].covariance_rtn
    assert np.abs((rtn - wanted) / np.sqrt(np.outer(np.diag(wanted), np.diag(wanted)))).max() < 1e-5
