"""The Minor Planet Center's 80-column observations."""

import re
from datetime import datetime, time, timedelta

import numpy as np
import polars as pl

from nearpass.astro.constants import AU_KM
from nearpass.astro.earth.frames import geodetic_to_itrf, itrf_to_gcrs
from nearpass.astro.errors import NearpassError
from nearpass.formats.columns import parse_number
from nearpass.formats.observations.records import Observation, as_frame, sexagesimal
from nearpass.formats.source import Source
from nearpass.formats.times import parse_date

_DATE = r"[12][0-9]{3} [01][0-9] [0-3][0-9]\.[0-9]"
LIKELY_LINE = rf"^\s*.{{0,20}}{_DATE}"
SURE_LINE = rf"{LIKELY_LINE}[0-9 ]{{0,5}}[ 0-9][0-9] [ 0-9][0-9][ .].{{5,6}}[+-]"
_RESEMBLES = re.compile(rf"^[ \t]*+(?!COM |#).{{0,20}}{_DATE}", re.MULTILINE)
_COLUMNS = re.compile(rf"[^\t]{{15}}{_DATE}[0-9]* *[^\t]*[0-9A-Za-z]{{3}}")
_DAY = re.compile(r"([0-9]{4}) ([0-9]{2}) ([0-9]{2})(\.[0-9]+) *")
# With seconds, or with decimal minutes as on old plates.
_ANGLE = re.compile(r"([ 0-9][0-9]) ([ 0-9][0-9](?:\.[0-9]*)?)(?: ([ 0-9][0-9](?:\.[0-9]*)?))? *")
_RADAR, _WITHDRAWN = "Rr", "Xx"
_IN_ORBIT, _ROVING, _OFFSET = "S", "V", "O"
_UNITS_KM = {"1": 1.0, "2": AU_KM}
_WIDTH = 80


def is_mpc(source: Source) -> bool:
    return _RESEMBLES.search(source.head) is not None


def read_mpc(source: Source) -> pl.DataFrame:
    # The observatory ends the line, so leading spaces that were trimmed can be put back.
    rows = source.bare_line_frame.rows()
    lines = {number: line.strip().rjust(_WIDTH) for number, line in rows if _RESEMBLES.match(line)}
    source.skip_prose(row for row in rows if row[0] not in lines)
    numbers, observations, second_lines = list(lines), [], set()
    for number, following in zip(numbers, [*numbers[1:], None], strict=False):
        text = lines[number]
        with source.refusing(number):
            if number in second_lines:
                continue
            if len(text) != _WIDTH or not _COLUMNS.fullmatch(text):
                raise NearpassError(
                    "its fields are not in the MPC's 80 columns; it may have lost spaces or its end"
                )
            if text[14] in (_IN_ORBIT, _ROVING):
                second = lines[following] if following else ""
                if (second[14:32], second[77:]) != (text[14].lower() + text[15:32], text[77:]):
                    raise NearpassError("the line that gives the observer's position does not follow it")
                second_lines.add(following)
                observations.append(_with_observer(_observation(number, text), second))
            else:
                observations.append(_observation(number, text))
    return as_frame(observations)


def _observation(number: int, text: str) -> Observation:
    if text[14] in (_IN_ORBIT + _ROVING).lower():
        raise NearpassError("it gives an observer's position, but follows no observation at that time")
    if text[14] in _RADAR:
        raise NearpassError("it is a radar measurement, and only angles are loaded")
    if text[14] in _WITHDRAWN:
        raise NearpassError("column 15 marks it as withdrawn")
    if text[14] == _OFFSET:
        raise NearpassError("it is an offset from a planet, not a position")
    if not (day := _DAY.fullmatch(text[15:32])):
        raise NearpassError(f"the time {text[15:32]!r} is not YYYY MM DD.dddddd")
    if text[44] not in "+-":
        raise NearpassError("the declination has no sign in column 45")
    midnight = datetime.combine(parse_date("-".join(day.groups()[:3])), time())
    designation = text[:12].strip()
    return Observation(
        number,
        text[77:],
        designation,
        designation or None,
        midnight + timedelta(days=float(day[4])),
        _angle("right ascension", text[32:44]) * 15.0,
        _angle("declination", text[45:56]) * int(text[44] + "1"),
        magnitude=parse_number(text[65:70]) if text[65:70].strip() else None,
        against_stars=True,
    )


def _angle(what: str, field: str) -> float:
    found = _ANGLE.fullmatch(field)
    if not found or ("." in found[2] and found[3]):
        raise NearpassError(f"the {what} {field!r} is not sexagesimal, as in 12 34 56.7")
    return sexagesimal(what, *(float(part) for part in found.groups() if part))


def _with_observer(observation: Observation, text: str) -> Observation:
    if text[14] == _ROVING.lower():
        longitude, latitude, height_m = (parse_number(text[a:b]) for a, b in ((34, 44), (45, 55), (56, 61)))
        if abs(latitude) > 90.0:
            raise NearpassError(f"the observer's latitude {latitude:g} is beyond the pole")
        site_km = geodetic_to_itrf(np.radians(latitude), np.radians(longitude), np.array(height_m / 1e3))
        x, y, z = itrf_to_gcrs(observation.time_utc, site_km, np.zeros(3))[0].tolist()
    elif text[32] in _UNITS_KM:
        # The sign stands in the field's first column, apart from the digits.
        x, y, z = (
            parse_number(text[at : at + 12].replace(" ", "")) * _UNITS_KM[text[32]] for at in (34, 46, 58)
        )
    else:
        raise NearpassError("the unit of the observer's position, in column 33, is not 1 (km) or 2 (au)")
    return observation._replace(observer_x_km=x, observer_y_km=y, observer_z_km=z)
