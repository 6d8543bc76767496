"""Small ephemeris files in each format, written from a path: a function of UTC that gives GCRS states."""

import numpy as np
from skyfield.framelib import ICRS_to_J2000

from nearpass.astro.earth.frames import gcrs_to_itrf, teme_to_gcrs
from nearpass.astro.earth.time import add_seconds, seconds_since, tai_minus_utc_s
from nearpass.astro.orbits.kepler import propagate_kepler
from tests.support.reference_sgp4 import satrecs_of, teme

EPOCH = np.datetime64("2025-03-01T00:00", "us")
LOWER = np.tril_indices(6)


def times(from_s, to_s, step_s=60.0, origin=EPOCH):
    return add_seconds(origin, np.arange(from_s, to_s + step_s / 2, step_s))


def kepler(r_km=(7000.0, 0, 0), v_km_s=(0, 5.0, 5.7), origin=EPOCH):
    """Two-body motion, which runs on through a leap second."""

    def path(utc):
        t_s = seconds_since(origin, utc) + tai_minus_utc_s(utc) - tai_minus_utc_s(origin)
        return propagate_kepler(np.array(r_km), np.array(v_km_s), t_s)

    return path


def sgp4(elements):
    def path(utc):
        [r_km], [v_km_s] = teme(satrecs_of(elements), utc[0], seconds_since(utc[0], utc))
        return teme_to_gcrs(utc, r_km, v_km_s)

    return path


def _numbers(values, form=".9f"):
    return " ".join(format(x, form) for x in values)


def oem(*segments, created="2025-02-28T12:00:00"):
    return f"CCSDS_OEM_VERS = 2.0\nCREATION_DATE = {created}\nORIGINATOR = TEST\n" + "".join(segments)


def oem_segment(path, utc, name="SAT", object_id="2025-900A", frame="GCRF", extra="", covariances=()):
    """`covariances` are triples of a time, a frame and a matrix."""
    text = (
        f"META_START\nOBJECT_NAME = {name}\nOBJECT_ID = {object_id}\nCENTER_NAME = EARTH\nREF_FRAME = {frame}\n"
        f"TIME_SYSTEM = UTC\nSTART_TIME = {utc[0]}\n{extra}STOP_TIME = {utc[-1]}\nMETA_STOP\n"
    )
    text += "".join(f"{t} {_numbers(state)}\n" for t, state in zip(utc, np.hstack(path(utc)), strict=True))
    entries = "".join(
        f"EPOCH = {t}\nCOV_REF_FRAME = {name}\n"
        + "".join(_numbers(matrix[i, : i + 1], ".15e") + "\n" for i in range(6))
        for t, name, matrix in covariances
    )
    return text + (f"COVARIANCE_START\n{entries}COVARIANCE_STOP\n" if entries else "")


def sp3(paths, utc, version="c", system="GPS", ahead_s=18.0, velocity_unit=None):
    """`paths` are by satellite. The velocity's unit is 1e4 for dm/s."""
    clock = [
        f"{t:%Y} {t.month:2} {t.day:2} {t.hour:2} {t.minute:2} {t.second:11.8f}"
        for t in add_seconds(utc, ahead_s).tolist()
    ]
    lines = [
        f"#{version}{'V' if velocity_unit else 'P'}{clock[0]} {len(utc):7} ORBIT IGS20 FIT TEST",
        f"## 2355 518400.00000000 {seconds_since(utc[0], utc[1]):14.8f} 60735 0.0000000000000",
        f"+  {len(paths):3}   {''.join(paths)}",
        f"%c G  cc {system} ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc",
        "%c cc cc ccc ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc",
        "/* A test",
    ]
    fixed = {label: gcrs_to_itrf(utc, *path(utc)) for label, path in paths.items()}
    for k, stamp in enumerate(clock):
        lines.append(f"*  {stamp}")
        for label, (r_km, v_km_s) in fixed.items():
            for kind, vector in [
                ("P", r_km[k]),
                *([("V", v_km_s[k] * velocity_unit)] if velocity_unit else []),
            ]:
                lines.append(f"{kind}{label}{''.join(f'{x:14.6f}' for x in vector)} 999999.999999")
    return "\n".join([*lines, "EOF\n"])


def cpf(path, utc):
    lines = [
        "H1 CPF 2 TST 2025 2 28 12 59 1 testsat",
        "H2 2590001 1234 90001 2025 3 1 0 0 0 2025 3 2 0 0 0 60 1 1 0 0 0 1",
        "H9",
    ]
    days, seconds = np.divmod(seconds_since(np.datetime64("1858-11-17"), utc), 86_400.0)
    for day, second, r_km in zip(days, seconds, gcrs_to_itrf(utc, *path(utc))[0], strict=True):
        lines.append(f"10 0 {day:.0f} {second:.6f} 0 {_numbers(r_km * 1e3, '.3f')}")
    return "\n".join([*lines, "99\n"])


def stk(path, utc, more=""):
    rows = np.column_stack([seconds_since(utc[0], utc), 1e3 * np.hstack(path(utc))])
    return (
        f"stk.v.11.0\nBEGIN Ephemeris\nScenarioEpoch {utc[0].item():%d %b %Y %H:%M:%S.%f}\nCoordinateSystem ICRF\n"
        f"EphemerisTimePosVel\n{''.join(_numbers(row, '.6f') + chr(10) for row in rows)}{more}END Ephemeris\n"
    )


def starlink(path, utc, covariances):
    r_km, v_km_s = path(utc)
    rows = np.hstack([r_km @ ICRS_to_J2000.T, v_km_s @ ICRS_to_J2000.T, covariances[:, *LOWER]])
    form = "{:%Y%j%H%M%S}.000" + " {:.10f}" * 6 + ("\n" + " ".join(["{:.10e}"] * 7)) * 3 + "\n"
    header = f"created:{utc[0].item():%Y-%m-%d %H:%M:%S} UTC\nephemeris_start:\nephemeris_source:blend\nUVW\n"
    return header + "".join(form.format(t, *row) for t, row in zip(utc.tolist(), rows.tolist(), strict=True))
