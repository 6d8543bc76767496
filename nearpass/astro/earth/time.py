"""Times are numpy datetimes holding UTC in microseconds. As in SGP4, differences ignore leap seconds."""

from collections.abc import Sequence
from datetime import datetime

import erfa
import numpy as np

from nearpass.astro.arrays import Floats, Times
from nearpass.astro.constants import DAY_S
from nearpass.astro.errors import NearpassError

TimeLike = Times | np.datetime64 | datetime

_UNIX_EPOCH_JD = 2_440_587.5
_DAY_US = 86_400_000_000
_AHEAD_OF_TAI_S = {"TAI": 0.0, "TT": 32.184, "GPS": -19.0}


def as_times(utc: TimeLike | str | Sequence[TimeLike]) -> Times:
    return np.asarray(utc, dtype="datetime64[us]")


def seconds_since(origin_utc: TimeLike, utc: TimeLike) -> Floats:
    return (as_times(utc) - as_times(origin_utc)) / np.timedelta64(1, "s")


def add_seconds(utc: TimeLike, seconds: Floats | float) -> Times:
    return as_times(utc) + np.rint(np.asarray(seconds) * 1e6).astype("timedelta64[us]")


def julian_date(utc: TimeLike, offset_s: Floats | float = 0.0) -> tuple[Floats, Floats]:
    """Julian date of midnight and the fraction of the day, moved by the offset of another time scale."""
    days, microseconds = np.divmod(as_times(utc).astype(np.int64), _DAY_US)
    return days + _UNIX_EPOCH_JD, microseconds / _DAY_US + offset_s / DAY_S


def tai_minus_utc_s(utc: TimeLike) -> Floats:
    """Leap seconds so far. Before 1972, when UTC ran at its own rate, this is good to a few seconds."""
    table = erfa.leap_seconds.get()
    months = as_times(utc).astype("datetime64[M]").astype(np.int64)
    row = np.searchsorted((table["year"] - 1970) * 12 + table["month"] - 1, months, side="right") - 1
    return table["tai_utc"][np.maximum(row, 0)]


def julian_date_tt(utc: TimeLike) -> tuple[Floats, Floats]:
    return julian_date(utc, tai_minus_utc_s(utc) + _AHEAD_OF_TAI_S["TT"])


def to_utc(times: TimeLike, scale: str) -> Times:
    """UTC of clock readings in UTC, TAI, TT or GPS time."""
    if scale == "UTC":
        return as_times(times)
    if scale not in _AHEAD_OF_TAI_S:
        raise NearpassError(f"Time system {scale} is not supported; use UTC, TAI, TT or GPS.")
    tai = add_seconds(times, -_AHEAD_OF_TAI_S[scale])
    # The table of leap seconds is indexed by UTC, so a first guess finds the row.
    return add_seconds(tai, -tai_minus_utc_s(add_seconds(tai, -tai_minus_utc_s(tai))))
