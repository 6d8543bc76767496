"""The attitude that flies a camera's exposures: hold, slew, settle and track. Vectors are in the GCRS."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from nearpass.astro.arrays import Floats, Ints, Times, Vectors, angle_between, dot, norm, unit, wrap
from nearpass.astro.constants import DAY_S
from nearpass.astro.earth.angles import ra_dec
from nearpass.astro.earth.sun import sun_gcrs_km
from nearpass.astro.earth.time import add_seconds
from nearpass.astro.errors import NearpassError
from nearpass.astro.planning.sensor import Sensor
from nearpass.astro.planning.slews import around_sun, min_sun_angle, path_angle, turn_axis, turned

PHASES = ("hold", "slew", "settle", "exposure")
HOLD, SLEW, SETTLE, EXPOSURE = range(4)

# The rate steps between phases, so a node on either side confines the step to this time.
_TICK_S = 1e-3
_TRACK_STEP_S, _HOLD_STEP_S, _TURN_STEP = 1.0, 600.0, np.radians(2.0)
# The error of linear interpolation, as a share of the field of view.
_TRACK_TOLERANCE = 5e-4
# The Sun is taken from the Earth's centre. This covers its parallax out to the geostationary ring.
_SUN_MARGIN = np.radians(0.02)
_SUN_RATE_RAD_S = np.radians(1.02) / DAY_S
# A schedule can leave exactly the time for a slew, and its times are stored to the microsecond.
_ROUNDING_S = 1e-4


@dataclass(frozen=True)
class Exposure:
    """`relative_state` gives the target's position and velocity relative to the observer, at times in seconds."""

    name: str
    start_s: float
    end_s: float
    sensor: Sensor
    relative_state: Callable[[Floats], tuple[Vectors, Vectors]]


class Leg(NamedTuple):
    phase: int
    t_s: Floats
    boresight: Vectors
    rate_rad_s: Vectors


@dataclass(frozen=True)
class PointingTrack:
    """Nodes in order of time. `exposure` is the index of the exposure that each belongs or leads to.

    The camera's +Z is the boresight, and `roll` is the position angle of its +Y, from north through east.
    `quaternion` (x, y, z, scalar) turns the GCRS axes into the camera's. `notices` has, by exposure, the limits
    that could not be kept on the way to it.
    """

    t_s: Floats
    phase: Ints
    exposure: Ints
    boresight: Vectors
    rate_rad_s: Vectors
    roll: Floats
    quaternion: Floats
    sun_angle: Floats
    notices: list[list[str]]


def pointing_track(exposures: Sequence[Exposure], origin_utc: Times) -> PointingTrack:
    """The track of one camera through exposures in order of time, from the settling before the first."""
    legs: list[Leg] = []
    owners, notices = [], []
    suns = unit(sun_gcrs_km(add_seconds(origin_utc, np.array([each.start_s for each in exposures]))))
    for index, (exposure, sun) in enumerate(zip(exposures, suns, strict=True)):
        tracking = _tracking(exposure)
        if legs:
            lead_in, settle_s = _transition(legs[-1], tracking, exposure, sun)
        else:
            settle_s = exposure.sensor.settle_s
            rate_rad_s = _settling_rates(tracking, exposure.sensor, sun)[0]
            lead_in = _settling(tracking, rate_rad_s, settle_s)
        is_short = settle_s < exposure.sensor.settle_s - _ROUNDING_S
        notices.append([f"only {settle_s:.2f} s are left to settle"] if is_short else [])
        legs += [*lead_in, tracking]
        owners += [index] * (len(lead_in) + 1)

    counts = [len(leg.t_s) for leg in legs]
    t_s, boresight, rate_rad_s = (np.concatenate(parts) for parts in list(zip(*legs, strict=True))[1:])
    keep = np.diff(t_s, prepend=-np.inf) > 0.0
    t_s, boresight, rate_rad_s = t_s[keep], boresight[keep], rate_rad_s[keep]
    phase, owner = (np.repeat(values, counts)[keep] for values in ([leg.phase for leg in legs], owners))
    sun_angle = angle_between(boresight, sun_gcrs_km(add_seconds(origin_utc, t_s)))
    nearest = np.minimum.reduceat(sun_angle, np.searchsorted(owner, np.arange(len(exposures))))
    for exposure, angle, notice in zip(exposures, nearest, notices, strict=True):
        if angle < np.radians(exposure.sensor.sun_exclusion_deg) - _SUN_MARGIN:
            notice.append(f"the boresight passes {np.degrees(angle):.1f} deg from the Sun")
    return PointingTrack(t_s, phase, owner, boresight, rate_rad_s, *_attitude(boresight), sun_angle, notices)


def north_and_east(boresight: Vectors) -> tuple[Vectors, Vectors]:
    ra, _ = ra_dec(boresight)
    east = np.stack([-np.sin(ra), np.cos(ra), np.zeros_like(ra)], axis=-1)
    return np.cross(boresight, east), east


def _tracking(exposure: Exposure) -> Leg:
    """Nodes on the target, halved wherever a steady turn between two of them would stray."""
    steps = int(np.ceil((exposure.end_s - exposure.start_s) / _TRACK_STEP_S))
    t_s = np.unique(np.linspace(exposure.start_s, exposure.end_s, steps + 1).round(6))
    tolerance = _TRACK_TOLERANCE * np.radians(exposure.sensor.field_of_view_deg)
    while True:
        middle_s = (0.5 * (t_s[:-1] + t_s[1:])).round(6)
        r_km, v_km_s = exposure.relative_state(np.concatenate([t_s, middle_s]))
        if not (norm(r_km) > 0.0).all():
            raise NearpassError(f"There is no direction to the target throughout {exposure.name}.")
        nodes, middles = np.split(unit(r_km), [len(t_s)])
        strays = (angle_between(nodes[:-1] + nodes[1:], middles) > tolerance) & (np.diff(t_s) > _TICK_S)
        if not strays.any():
            rate_rad_s = np.cross(r_km, v_km_s) / dot(r_km, r_km)[:, None]
            return Leg(EXPOSURE, t_s, nodes, rate_rad_s[: len(t_s)])
        t_s = np.union1d(t_s, middle_s[strays])


def _transition(before: Leg, after: Leg, exposure: Exposure, sun: Vectors) -> tuple[list[Leg], float]:
    """The legs between two exposures, and the time left for settling.

    The schedule allows only for the great circle and for settling at rest. A detour round the Sun, and then
    settling at the tracking rate, are taken where there is time for them.
    """
    sensor, from_s, first = exposure.sensor, float(before.t_s[-1]), before.boresight[-1]
    gap_s, max_rate = exposure.start_s - from_s, np.radians(sensor.slew_rate_deg_s)
    exclusion = _exclusion(sensor)
    parking = _parking(first, sun, exclusion, gap_s)
    for rate_rad_s in _settling_rates(after, sensor, sun):
        last = _run_up(after, rate_rad_s, sensor.settle_s)
        path = around_sun(parking[-1], last, sun, exclusion)
        parked_s, slew_s = (path_angle(each) / max_rate for each in (parking, path))
        if parked_s + slew_s + sensor.settle_s <= gap_s:
            leaves_s = exposure.start_s - sensor.settle_s - slew_s
            return [
                *_slew(parking, from_s, max_rate),
                *_turn(HOLD, parking[-1], np.zeros(3), from_s + parked_s, leaves_s),
                *_slew(path, leaves_s, max_rate),
                *_settling(after, rate_rad_s, sensor.settle_s),
            ], sensor.settle_s
    path = np.stack([first, after.boresight[0]])
    settle_s = gap_s - path_angle(path) / max_rate
    if settle_s < -_ROUNDING_S:
        raise NearpassError(
            f"The camera is {-settle_s:.2f} s short of time to slew to {exposure.name}. "
            "Reject it or the exposure before it, or plan that time again."
        )
    return [*_slew(path, from_s, max_rate), *_settling(after, np.zeros(3), settle_s)], max(settle_s, 0.0)


def _exclusion(sensor: Sensor) -> float:
    return float(np.radians(sensor.sun_exclusion_deg) + _SUN_MARGIN) if sensor.sun_exclusion_deg else 0.0


def _parking(first: Vectors, sun: Vectors, exclusion: float, gap_s: float) -> Vectors:
    """The path to where the camera waits: straight away from the Sun, as far as the Sun may come on meanwhile."""
    drift = _SUN_RATE_RAD_S * gap_s
    short = min(exclusion + drift, np.pi) - float(angle_between(first, sun))
    if not exclusion or short <= 0.0 or drift < _SUN_MARGIN / 4.0:
        return first[None]
    return np.stack([first, turned(first, turn_axis(sun, first), short)])


def _settling_rates(tracking: Leg, sensor: Sensor, sun: Vectors) -> list[Vectors]:
    """The rate at which tracking begins, unless a run-up at that rate would start too near the Sun; then rest."""
    first, rate_rad_s = tracking.boresight[0], tracking.rate_rad_s[0]
    if speed := float(norm(rate_rad_s)):
        nearest = min_sun_angle(first, -rate_rad_s / speed, speed * sensor.settle_s, sun)
        if nearest >= min(_exclusion(sensor), float(angle_between(first, sun))) - 1e-9:
            return [rate_rad_s, np.zeros(3)]
    return [np.zeros(3)]


def _run_up(tracking: Leg, rate_rad_s: Vectors, settle_s: float) -> Vectors:
    """Where settling at a steady rate must begin, to end on the target."""
    return np.asarray(Rotation.from_rotvec(-settle_s * rate_rad_s).apply(tracking.boresight[0]))


def _settling(tracking: Leg, rate_rad_s: Vectors, settle_s: float) -> list[Leg]:
    start_s = float(tracking.t_s[0])
    return _turn(SETTLE, _run_up(tracking, rate_rad_s, settle_s), rate_rad_s, start_s - settle_s, start_s)


def _slew(path: Vectors, from_s: float, rate_rad_s: float) -> list[Leg]:
    legs = []
    for first, last in pairwise(path):
        to_s = from_s + float(angle_between(first, last)) / rate_rad_s
        legs += _turn(SLEW, first, rate_rad_s * turn_axis(first, last), from_s, to_s)
        from_s = to_s
    return legs


def _turn(phase: int, first: Vectors, rate_rad_s: Vectors, from_s: float, to_s: float) -> list[Leg]:
    """A steady turn, with its end nodes a tick inside; nothing if it is too brief for that."""
    if (span_s := to_s - from_s) < 3.0 * _TICK_S:
        return []
    steps = int(max(span_s / _HOLD_STEP_S, span_s * norm(rate_rad_s) / _TURN_STEP)) + 1
    t_s = np.linspace(from_s + _TICK_S, to_s - _TICK_S, steps + 1).round(6)
    boresight = Rotation.from_rotvec(np.outer(t_s - from_s, rate_rad_s)).apply(first)
    return [Leg(phase, t_s, boresight, np.tile(rate_rad_s, (len(t_s), 1)))]


def _attitude(boresight: Vectors) -> tuple[Floats, Floats]:
    """Roll and quaternions by parallel transport: +Y starts north, and the camera never turns about its boresight."""
    north, east = north_and_east(boresight)
    a, b = boresight[:-1], boresight[1:]
    carried = north[:-1] - (dot(north[:-1], b) / (1.0 + dot(a, b)))[:, None] * (a + b)
    roll = np.cumsum(np.append(0.0, np.arctan2(dot(carried, east[1:]), dot(carried, north[1:]))))
    y = np.cos(roll)[:, None] * north + np.sin(roll)[:, None] * east
    quaternion = Rotation.from_matrix(np.stack([np.cross(y, boresight), y, boresight], axis=-1)).as_quat()
    # q and -q are one attitude, but only neighbours of like sign can be interpolated.
    signs = np.cumprod(np.append(1.0, np.where(dot(quaternion[:-1], quaternion[1:]) < 0.0, -1.0, 1.0)))
    return wrap(roll), quaternion * signs[:, None]
