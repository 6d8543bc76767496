"""Times and dates as files spell them. One that could be read in two ways is refused, never guessed."""

import calendar
import re
from collections.abc import Iterable
from datetime import date, datetime, timedelta

from nearpass.astro.errors import NearpassError

FIRST_SATELLITE_YEAR = 1957

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?P<month>(?:{'|'.join(_MONTHS)})[a-z]{{0,6}})\.?"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_CLOCK = (
    r"(?:(?:t|,? +|_)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d?)(?:[.,](?P<fraction>\d*))?)?"
    r" *(?P<half>[ap]m)?)? *(?:z|utc|gmt|ut)?(?:(?P<sign>[+-])(?P<ahead_h>\d\d):?(?P<ahead_min>\d\d)?)?"
)
# With hyphens the year needs four digits, as 24-09-18 may begin with it.
_EITHER_ORDER = rf"(?P<first>\d\d?)(?:/|-(?=\d\d?-\d{{4}}))(?P<other>\d\d?)[/-]{_YEAR}"
_FORMS = [
    re.compile(day + _CLOCK, re.ASCII)
    for day in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        r"(?P<year>\d{4})-(?P<day_of_year>\d{3})",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
        rf"(?P<day>\d\d?)\.(?P<month>\d\d?)\.{_YEAR}",
        _EITHER_ORDER,
        rf"(?P<day>\d\d?)[- ]{_MONTH}[- ]{_YEAR}",
        rf"{_MONTH} (?P<day>\d\d?),? (?P<year>\d{{4}})",
        rf"(?P<year>\d{{4}})[- ]{_MONTH}[- ](?P<day>\d\d?)",
    )
]


def parse_time(text: str, date_order: str | None = None) -> datetime:
    """A date with a time to the second or finer, as a plain datetime; a UTC offset is subtracted.

    The date may be ISO 8601, a day of the year, or as a spreadsheet writes it. A leap second runs on into
    the next minute.
    """
    parts = _parts(text, "a time such as 2024-09-18T06:30:00")
    if parts["second"] is None:
        raise NearpassError(
            f"{text!r} has no seconds; a spreadsheet may have cut them off. Write it as 2024-09-18T06:30:00.000"
        )
    hour, minute, second = (int(parts[name]) for name in ("hour", "minute", "second"))
    ahead = timedelta(hours=int(parts["ahead_h"] or 0), minutes=int(parts["ahead_min"] or 0))
    if hour > (12 if parts["half"] else 23) or minute > 59 or second > 59 + (minute == 59) or ahead.days:
        raise NearpassError(f"{text!r} is not a time of day")
    if parts["half"]:
        hour = hour % 12 + 12 * (parts["half"] == "pm")
    microseconds = round(float(f"0.{parts['fraction'] or 0}") * 1e6)
    clock = timedelta(hours=hour, minutes=minute, seconds=second, microseconds=microseconds)
    return _midnight(text, parts, date_order) + clock - (-ahead if parts["sign"] == "-" else ahead)


def parse_date(text: str, date_order: str | None = None) -> date:
    """The day alone; any time after it is ignored."""
    return _midnight(text, _parts(text, "a date such as 2024-09-18"), date_order).date()


def date_order_of(texts: Iterable[str]) -> str | None:
    """'dmy' or 'mdy', if some of the dates such as 19/4/1975 allow only that order and none the other."""
    pairs = [found for text in texts if (found := re.match(_EITHER_ORDER, text, re.ASCII))]
    day_first, day_second = (any(12 < int(pair[name]) <= 31 for pair in pairs) for name in ("first", "other"))
    return None if day_first == day_second else "dmy" if day_first else "mdy"


def full_year(two_digits: int) -> int:
    return two_digits + (1900 if two_digits >= FIRST_SATELLITE_YEAR % 100 else 2000)


def _parts(text: str, expected: str) -> dict[str, str]:
    plain = text.strip().lower()
    for form in _FORMS if len(plain) < 80 else ():
        if found := form.fullmatch(plain):
            return found.groupdict()
    raise NearpassError(f"{text[:80]!r} is not {expected}")


def _midnight(text: str, parts: dict[str, str], date_order: str | None) -> datetime:
    year = int(parts["year"]) if len(parts["year"]) == 4 else full_year(int(parts["year"]))
    if not 1800 <= year <= 2200:
        raise NearpassError(f"{text!r} is not between the years 1800 and 2200")
    if "day_of_year" in parts:
        if not 1 <= int(parts["day_of_year"]) <= 365 + calendar.isleap(year):
            raise NearpassError(f"{text!r} is not a day of that year")
        return datetime(year, 1, 1) + timedelta(days=int(parts["day_of_year"]) - 1)
    if "first" in parts:
        day, month = int(parts["first"]), int(parts["other"])
        date_order = date_order or date_order_of([text.strip()])
        if date_order is None and day != month:
            raise NearpassError(
                f"{text!r} could have its day or its month first. Write it as YYYY-MM-DD, or give "
                "`ingest` --date-order dmy or mdy"
            )
        if date_order == "mdy":
            day, month = month, day
    else:
        day = int(parts["day"])
        month = int(parts["month"]) if parts["month"].isdigit() else _MONTHS.index(parts["month"][:3]) + 1
    try:
        return datetime(year, month, day)
    except ValueError:
        raise NearpassError(f"{text!r} is not a day of the calendar") from None
