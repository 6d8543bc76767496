"""When SGP4 first fails for an element set.

SGP4 reports success again some days after decay, so the first failure on the way from epoch is final.
"""

import math

from nearpass.astro.arrays import Floats
from nearpass.astro.compiled import kernel
from nearpass.astro.trajectories.sgp4.deep_space import BODY_ECCENTRICITY, BODY_MOTION
from nearpass.astro.trajectories.sgp4.kernels import Record, set_checkpoint, state_at
from nearpass.astro.trajectories.sgp4.record import J2, J3, RADIUS_KM, Records

# Where failure cannot be ruled out, SGP4 is tried this often. A briefer dip is under 200 m deep.
_STEP_S = 10.0
_TOLERANCE_S = 1e-3
# While the perigee is above this, the orbit is an ordinary one, and nothing on it falls at escape speed.
_NEARLY_DOWN, _FASTEST_FALL_KM_S = 0.9, 11.2
# Drag's polynomials keep a decayed object underground for longer than this share of its time since epoch.
_PROBE_SHARE, _FIRST_PROBE_S = 0.2, 3600.0
# An eccentric orbit is underground only near perigee, so the last half day before a span is probed closely.
_CLOSE_PROBES, _CLOSE_PROBE_S = 150, 290.0


@kernel
def last_good_times(records: Records, start_s: float, end_s: float, first_s: Floats, last_s: Floats) -> None:
    """Walk each record from its epoch to both ends of a span, and note the last time before a failure.

    The walk moves the records' checkpoints, so they must be a copy.
    """
    for index in range(len(records)):
        record = records[index]
        first, last = min(record.epoch_s, start_s), max(record.epoch_s, end_s)
        if not (
            _min_perigee(record, first, record.epoch_s) > 1.0
            and _min_perigee(record, record.epoch_s, last) > 1.0
        ):
            if _seen_to_fail(record, min(max(record.epoch_s, start_s), end_s)):
                first, last = math.inf, -math.inf
            else:
                first, last = _walk(record, first), _walk(record, last)
        first_s[index], last_s[index] = max(first, start_s), min(last, end_s)


@kernel
def _seen_to_fail(record: Record, goal_s: float) -> bool:
    """Most doubtful objects decayed long before the span, which a few evaluations on the way to it show."""
    t_s = record.epoch_s
    while t_s != goal_s:
        if math.isnan(_height_km(record, t_s)):
            return True
        t_s = _towards(t_s, goal_s, max(_PROBE_SHARE * abs(t_s - record.epoch_s), _FIRST_PROBE_S))
    for _ in range(_CLOSE_PROBES):
        if math.isnan(_height_km(record, t_s)):
            return True
        t_s = _towards(t_s, record.epoch_s, _CLOSE_PROBE_S)
    return False


@kernel
def _walk(record: Record, goal_s: float) -> float:
    good_s, stride_s = record.epoch_s, abs(goal_s - record.epoch_s)
    while good_s != goal_s:
        next_s = _towards(good_s, goal_s, stride_s)
        if _min_perigee(record, good_s, next_s) > 1.0:
            good_s, stride_s = next_s, 2.0 * stride_s
            continue
        if stride_s > _STEP_S:
            stride_s = max(0.5 * stride_s, _STEP_S)
            continue
        if record.resonance:
            set_checkpoint(record, 0, good_s)
        height_km = _height_km(record, next_s)
        if math.isnan(height_km):
            return _last_success(record, good_s, next_s)
        # SGP4 cannot fail on a low perigee before the object has had time to descend to it.
        later_s = _towards(next_s, goal_s, abs(height_km) / _FASTEST_FALL_KM_S)
        good_s = later_s if _min_perigee(record, next_s, later_s) > _NEARLY_DOWN else next_s
    return good_s


@kernel
def _last_success(record: Record, good_s: float, failed_s: float) -> float:
    while abs(failed_s - good_s) > _TOLERANCE_S:
        middle_s = 0.5 * (good_s + failed_s)
        if math.isnan(_height_km(record, middle_s)):
            failed_s = middle_s
        else:
            good_s = middle_s
    return good_s


@kernel
def _towards(from_s: float, goal_s: float, stride_s: float) -> float:
    return goal_s if stride_s >= abs(goal_s - from_s) else from_s + math.copysign(stride_s, goal_s - from_s)


@kernel
def _height_km(record: Record, t_s: float) -> float:
    x, y, z, _, _, _ = state_at(record, t_s)
    return math.sqrt(x * x + y * y + z * z) - RADIUS_KM


@kernel
def _min_perigee(record: Record, from_s: float, to_s: float) -> float:
    """A bound in Earth radii between two times on one side of epoch; 0 if the eccentricity may leave its range."""
    t0, t1 = (from_s - record.epoch_s) / 60.0, (to_s - record.epoch_s) / 60.0
    root, power0, power1 = 1.0, 1.0, 1.0
    for k in range(4):
        power0, power1 = power0 * t0, power1 * t1
        root -= max(record.axis_drag[k] * power0, record.axis_drag[k] * power1)
    rate = record.eccentricity_rate - record.eccentricity_drag
    middle = record.eccentricity + record.eccentricity_swing * record.sin_mean_anomaly
    min_e = middle + min(rate * t0, rate * t1) - abs(record.eccentricity_swing)
    max_e = max(middle + max(rate * t0, rate * t1) + abs(record.eccentricity_swing), 1e-6)  # SGP4's floor
    axis = record.axis * max(root, 0.0) ** 2
    sin_i, legendre = abs(record.sin_i), abs(3.0 * record.cos_i**2 - 1.0)
    if record.deep_space:
        sin_i, legendre = 1.0, 2.0  # the inclination moves
        min_shift, max_shift = _third_body_shifts(record, t0, t1)
        if max(min_e, 1e-6) + min_shift < 0.0:
            return 0.0
        max_e += max_shift
        # Resonance moves the axis by under 100 km.
        axis *= 0.995 if record.resonance else 1.0
    if not (min_e > -0.001 and max_e < 1.0 and math.isfinite(record.mean_anomaly_rate + record.axis_drag[0])):
        return 0.0
    # What the periodic terms of J3 and J2 can take off a radius near 1, and a twentieth more.
    periodic = 0.5 * abs(J3 / J2) * sin_i / (1.0 - max_e * max_e) + 0.5 * J2 * (
        1.5 * legendre + 0.5 * sin_i**2
    )
    return axis * (1.0 - max_e) - 1.05 * periodic


@kernel
def _third_body_shifts(record: Record, t0: float, t1: float) -> tuple[float, float]:
    """Bounds on the periodic change of eccentricity by the Sun and the Moon, between two times in minutes.

    Each body's is a sinusoid in twice its true anomaly, so it stays within its amplitude, and near its mid value.
    """
    min_shift = max_shift = 0.0
    for body in range(2):
        cos_term, sin_term = record.body_terms[body, 0, 0], record.body_terms[body, 0, 1]
        mean = record.body_anomaly[body] + BODY_MOTION[body] * 0.5 * (t0 + t1)
        twice = 2.0 * (mean + 2.0 * BODY_ECCENTRICITY[body] * math.sin(mean))
        middle = -0.25 * (cos_term * math.cos(twice) + sin_term * math.sin(twice))
        amplitude = 0.25 * math.hypot(cos_term, sin_term)
        reach = amplitude * BODY_MOTION[body] * (1.0 + 2.0 * BODY_ECCENTRICITY[body]) * abs(t1 - t0)
        min_shift += max(middle - reach, -amplitude)
        max_shift += min(middle + reach, amplitude)
    return min_shift, max_shift
