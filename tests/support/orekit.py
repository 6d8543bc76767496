"""Orekit as an oracle. Tests that call `start` need Java, and are marked `slow`.

Orekit ships no data, so it gets erfa's leap seconds and the IERS table of astropy-iers-data. Import Java's
packages after `start()`, as in `from org.orekit.time import AbsoluteDate`.
"""

import functools
import tempfile
from pathlib import Path

import astropy_iers_data
import erfa
import numpy as np

_EOP_FROM_MJD = 54_000  # 2006; parsing the earlier years would only slow the start


@functools.cache
def start():
    import orekit_jpype

    # Short tests gain nothing from the optimising compiler. -Xrs leaves signals to Python.
    orekit_jpype.initVM(vmargs="-XX:TieredStopAtLevel=1,-XX:+UseSerialGC,-Xmx1g,-Xrs")
    from java.io import File
    from org.orekit.data import DataContext, DirectoryCrawler

    folder = tempfile.TemporaryDirectory(prefix="orekit-")
    Path(folder.name, "tai-utc.dat").write_text("".join(map(_leap_line, _leaps())))
    rows = Path(astropy_iers_data.IERS_A_FILE).read_text().splitlines(keepends=True)
    measured = [row for row in rows if float(row[7:15]) >= _EOP_FROM_MJD and row[58:68].strip()]
    Path(folder.name, "finals2000A.all").write_text("".join(measured))
    DataContext.getDefault().getDataProvidersManager().addProvider(DirectoryCrawler(File(folder.name)))
    _add_earth()
    return folder  # the cache keeps it until the process ends


def _add_earth():
    """A message's CENTER_NAME is looked up as a body, for which Orekit would want JPL's ephemerides."""
    import jpype
    from org.orekit.bodies import CelestialBody, CelestialBodyFactory, CelestialBodyLoader
    from org.orekit.frames import FramesFactory
    from org.orekit.utils import Constants

    methods = {
        "getName": lambda: CelestialBodyFactory.EARTH,
        "getGM": lambda: Constants.WGS84_EARTH_MU,
        "getInertiallyOrientedFrame": FramesFactory.getGCRF,
        "getIcrfAlignedFrame": FramesFactory.getGCRF,
    }
    earth = jpype.JProxy(CelestialBody, dict=methods)
    CelestialBodyFactory.addCelestialBodyLoader(
        CelestialBodyFactory.EARTH, CelestialBodyLoader @ (lambda _name: earth)
    )


def _leaps():
    return [leap for leap in erfa.leap_seconds.get().tolist() if leap[0] >= 1972]


def _leap_line(leap):
    year, month, seconds = leap
    day = sum(erfa.cal2jd(year, month, 1))
    name = {1: "JAN", 7: "JUL"}[month]
    return f" {year} {name}  1 =JD {day:.1f}  TAI-UTC= {seconds:5.1f}       S + (MJD - 41317.) X 0.0      S\n"


def parse(kind, text):
    """Orekit's reading of one message, in KVN or XML. `kind` is Omm, Opm, Oem, Cdm, Tdm, Aem, Ocm or Ndm."""
    start()
    from java.io import ByteArrayInputStream
    from org.orekit.data import DataSource
    from org.orekit.files.ccsds.ndm import ParserBuilder
    from org.orekit.utils import Constants, IERSConventions

    builder = ParserBuilder().withMu(Constants.WGS84_EARTH_MU).withConventions(IERSConventions.IERS_2010)
    opener = DataSource.StreamOpener @ (lambda: ByteArrayInputStream(text.encode()))
    return getattr(builder, f"build{kind}Parser")().parseMessage(DataSource(kind, opener))


def date(time, scale="UTC"):
    start()
    from org.orekit.time import AbsoluteDate, TimeScalesFactory

    return AbsoluteDate(str(np.datetime64(time, "us")), getattr(TimeScalesFactory, f"get{scale}")())


def time_utc(absolute_date):
    """An Orekit date, to the microsecond."""
    origin = np.datetime64("2000-01-01", "us")
    from org.orekit.time import TimeScalesFactory

    offset_s = absolute_date.offsetFrom(date(origin), TimeScalesFactory.getUTC())
    return origin + np.timedelta64(round(offset_s * 1e6), "us")


def state_km(coordinates):
    """Position and velocity of Orekit's `PVCoordinates`, in km and km/s."""
    return np.array([*coordinates.getPosition().toArray(), *coordinates.getVelocity().toArray()]) / 1e3
