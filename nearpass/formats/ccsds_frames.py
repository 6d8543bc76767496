"""The reference frames and time systems that CCSDS messages name, turned into GCRS and UTC."""

import re

import erfa
import numpy as np

from nearpass.astro.arrays import Matrices, Times, Vectors, rotate
from nearpass.astro.constants import DAY_S
from nearpass.astro.earth.named_frames import state_transform
from nearpass.astro.earth.orientation import ut1_minus_utc_s
from nearpass.astro.earth.time import TimeLike, add_seconds, as_times, julian_date, to_utc
from nearpass.astro.errors import NearpassError

# Each frame with its spellings, less punctuation.
_SPELLINGS = {
    "GCRS": r"GCR[FS]\d?|ICR[FS]\d?",
    "EME2000": r"EME2000|J2000|MEME|MEME2000",
    "MOD": r"MOD(EARTH)?|MOE(EARTH)?",
    "TOD": r"TOD(EARTH)?|TOE(EARTH)?",
    "TEME": r"TEME(OFDATE|OFEPOCH)?",
    "CIRS": r"CIR[FS]",
    "GTOD": r"GTOD|TDR|GRC|EFG|PEF|TIR[FS]",
    # The realisations, and WGS 84, agree within a few centimetres.
    "ITRF": r"ITR[FS]\d*|WGS84|ECEF|ECF|FIXEDEARTH",
}
_OF_EPOCH = r"[MT]OE(EARTH)?|TEMEOFEPOCH"
_OF_DATE = ("MOD", "TOD", "TEME")
_TIME_SYSTEMS = ("UTC", "UT1", "TAI", "TT", "TDB", "TCG", "TCB", "GPS", "GALILEO", "BEIDOU")
_BEIDOU_BEHIND_GPS_S = 14.0


def earth_frame(name: str, has_epoch: bool = False) -> str:
    """The key in `named_frames.FROM_GCRS` of a frame as a message spells it."""
    plain = re.sub(r"[\W_]", "", name.upper())
    if re.fullmatch(_OF_EPOCH, plain) and not has_epoch:
        raise NearpassError(f"the frame {name} needs its epoch, and none is given.")
    for frame, spellings in _SPELLINGS.items():
        if re.fullmatch(spellings, plain):
            return frame
    raise NearpassError(f"the frame {name[:40]} is not supported; use one of {', '.join(_SPELLINGS)}.")


def to_gcrs(
    frame: str, times_utc: Times, r_km: Vectors, v_km_s: Vectors, frame_epoch_utc: TimeLike | None = None
) -> tuple[Vectors, Vectors]:
    """States in a named frame, in GCRS. `frame_epoch_utc` is REF_FRAME_EPOCH, which freezes a frame of date."""
    state = rotate(_transform(frame, times_utc, frame_epoch_utc), np.concatenate([r_km, v_km_s], axis=-1))
    return state[..., :3].copy(), state[..., 3:].copy()


def covariance_to_gcrs(
    frame: str, times_utc: Times, covariance: Matrices, frame_epoch_utc: TimeLike | None = None
) -> Matrices:
    """Covariances of position (3 x 3) or of position and velocity (6 x 6) in a named frame, in GCRS."""
    size = covariance.shape[-1]
    transform = _transform(frame, times_utc, frame_epoch_utc)[..., :size, :size]
    return transform @ covariance @ np.swapaxes(transform, -1, -2)


def _transform(name: str, times_utc: Times, frame_epoch_utc: TimeLike | None) -> Matrices:
    frame = earth_frame(name, has_epoch=frame_epoch_utc is not None)
    frozen = frame_epoch_utc is not None and frame in _OF_DATE
    return state_transform(frame, as_times(frame_epoch_utc if frozen else times_utc))  # type: ignore[arg-type]


def times_to_utc(time_system: str, times: TimeLike) -> Times:
    """UTC of clock readings in a message's TIME_SYSTEM."""
    times, name = as_times(times), time_system.strip().upper()
    match name:
        case "UTC" | "TAI" | "TT" | "GPS":
            return to_utc(times, name)
        case "TDT":
            return to_utc(times, "TT")
        case "GALILEO":
            return to_utc(times, "GPS")
        case "BEIDOU":
            return to_utc(add_seconds(times, _BEIDOU_BEHIND_GPS_S), "GPS")
        case "UT1":
            return add_seconds(times, -ut1_minus_utc_s(times))
        case "TDB":
            return to_utc(add_seconds(times, -erfa.dtdb(*julian_date(times), 0.0, 0.0, 0.0, 0.0)), "TT")
        case "TCG" | "TCB":
            convert, slower = (erfa.tcgtt, "TT") if name == "TCG" else (erfa.tcbtdb, "TDB")
            day, fraction = julian_date(times)
            new_day, new_fraction = convert(day, fraction)
            return times_to_utc(slower, add_seconds(times, (new_day - day + new_fraction - fraction) * DAY_S))
    raise NearpassError(f"Time system {name[:40]} is not supported; use one of {', '.join(_TIME_SYSTEMS)}.")
