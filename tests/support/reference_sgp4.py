"""The sgp4 package as an oracle, reached without our readers or our trajectories."""

import gzip

import numpy as np
from sgp4.api import WGS72, Satrec, SatrecArray

from nearpass.astro.trajectories.elements import ElementSets

UNIX_EPOCH_JD = 2_440_587.5


def satrecs_from_text(text):
    lines = text.splitlines()
    return [Satrec.twoline2rv(line, lines[k + 1]) for k, line in enumerate(lines) if line.startswith("1 ")]


def satrecs_from_file(path):
    raw = path.read_bytes()
    return satrecs_from_text((gzip.decompress(raw) if path.suffix == ".gz" else raw).decode())


def elements_of(satrecs):
    def column(name):
        return np.array([getattr(satrec, name) for satrec in satrecs])

    days = (column("jdsatepoch") - UNIX_EPOCH_JD).astype("int64").astype("datetime64[D]")
    epochs = days + np.rint(column("jdsatepochF") * 86_400e6).astype("timedelta64[us]")
    names = ("ecco", "inclo", "nodeo", "argpo", "mo", "bstar")
    return ElementSets(epochs, column("no_kozai") / 60.0, *map(column, names))


def satrecs_of(elements):
    satrecs = []
    for k in range(len(elements)):
        day, fraction = julian(elements.epoch_utc[k], 0.0)
        satrec = Satrec()
        satrec.sgp4init(
            *(WGS72, "i", 1, day + fraction - 2_433_281.5, elements.bstar[k], 0.0, 0.0),
            *(elements.eccentricity[k], elements.arg_perigee[k], elements.inclination[k]),
            *(elements.mean_anomaly[k], elements.mean_motion_rad_s[k] * 60.0, elements.raan[k]),
        )
        satrec.jdsatepoch, satrec.jdsatepochF = day, fraction
        satrecs.append(satrec)
    return satrecs


def julian(origin_utc, t_s):
    days, microseconds = divmod(int(np.datetime64(origin_utc, "us").astype("int64")), 86_400_000_000)
    fraction = (microseconds / 1e6 + np.asarray(t_s, float)) / 86_400.0
    return np.full_like(fraction, days + UNIX_EPOCH_JD), fraction


def teme(satrecs, origin_utc, t_s):
    """Positions and velocities by object and time; NaN where sgp4 reports an error."""
    errors, r_km, v_km_s = SatrecArray(satrecs).sgp4(*julian(origin_utc, np.atleast_1d(t_s)))
    r_km[errors != 0] = v_km_s[errors != 0] = np.nan
    return r_km, v_km_s
