"""SGP4's constants for periods of 225 minutes and more: the Sun, the Moon and the Earth's resonances."""

from typing import Any

import erfa
import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import NDArray

from nearpass.astro.arrays import Floats, Times
from nearpass.astro.constants import TWO_PI
from nearpass.astro.earth.time import julian_date

EARTH_SPIN = 4.37526908801129966e-3  # rad/min
BODY_MOTION = (1.19459e-5, 1.5835218e-4)  # Sun and Moon, rad/min
BODY_ECCENTRICITY = (0.01675, 0.05490)

# A resonant term is sin(j * arg_perigee + k * resonant_angle - phase). Rows are j, k, phase.
DAILY_HARMONICS = np.array([[0, 1, 0.13130908], [0, 2, 2 * 2.8843198], [0, 3, 3 * 0.37448087]])
_G22, _G32, _G44, _G52, _G54 = 5.7686396, 0.95240898, 1.8014998, 1.0508330, 4.4108898
TWICE_DAILY_HARMONICS = np.array(
    [
        *([2, 1, _G22], [0, 1, _G22], [1, 1, _G32], [-1, 1, _G32], [2, 2, _G44]),
        *([0, 2, _G44], [1, 1, _G52], [-1, 1, _G52], [1, 2, _G54], [-1, 2, _G54]),
    ]
)

_BODY_STRENGTH = (2.9864797e-6, 4.7968065e-7)
_SIN_OBLIQUITY, _COS_OBLIQUITY = 0.39785416, 0.91744867
_JD_1900 = 2_415_020.0
_NEAR_EQUATOR = 5.2359877e-2

_Models = NDArray[Any]
_Direction = tuple[Floats | float, Floats | float]
"""Cosine and sine."""


def add_deep_space_terms(records: _Models, epoch_utc: Times) -> _Models:
    # One rounded Julian date, as in the reference: the resonance integrator magnifies its last bits.
    jd = np.add(*julian_date(epoch_utc))
    day = jd - _JD_1900
    records["sidereal_angle"] = erfa.gmst82(jd, 0.0)

    moon_node = (4.5236020 - 9.2422029e-4 * day) % TWO_PI
    moon_perigee = 5.8351514 + 0.0019443680 * day
    cos_i = 0.91375164 - 0.03568096 * np.cos(moon_node)
    sin_i = np.sqrt(1.0 - cos_i**2)
    sin_h = 0.089683511 * np.sin(moon_node) / sin_i
    cos_h = np.sqrt(1.0 - sin_h**2)
    g = moon_perigee - moon_node
    g += np.arctan2(
        _SIN_OBLIQUITY * np.sin(moon_node) / sin_i,
        cos_h * np.cos(moon_node) + _COS_OBLIQUITY * sin_h * np.sin(moon_node),
    )
    cos_node, sin_node = np.cos(records["raan"]), np.sin(records["raan"])
    from_moon_node = (cos_h * cos_node + sin_h * sin_node, sin_node * cos_h - cos_node * sin_h)

    records["body_anomaly"][:, 0] = (6.2565837 + 0.017201977 * day) % TWO_PI
    records["body_anomaly"][:, 1] = (4.7199672 + 0.22997150 * day - moon_perigee) % TWO_PI
    records["oblate_arg_perigee_rate"] = records["arg_perigee_rate"]
    _add_body(records, 0, (0.1945905, -0.98088458), (_COS_OBLIQUITY, _SIN_OBLIQUITY), (cos_node, sin_node))
    _add_body(records, 1, (np.cos(g), np.sin(g)), (cos_i, sin_i), from_moon_node)
    _add_resonance(records)
    return records


def _add_body(records: _Models, body: int, perigee: _Direction, tilt: _Direction, node: _Direction) -> None:
    """Periodic terms and secular rates due to one body. The short names are the report's."""
    (cos_g, sin_g), (cos_b, sin_b), (cos_h, sin_h) = perigee, tilt, node
    e, cos_i, sin_i = records["eccentricity"], records["cos_i"], records["sin_i"]
    cos_w, sin_w = np.cos(records["arg_perigee"]), np.sin(records["arg_perigee"])
    e2 = e * e
    beta = np.sqrt(1.0 - e2)

    a1, a3 = cos_g * cos_h + sin_g * cos_b * sin_h, -sin_g * cos_h + cos_g * cos_b * sin_h
    a7, a9 = -cos_g * sin_h + sin_g * cos_b * cos_h, sin_g * sin_h + cos_g * cos_b * cos_h
    a8, a10 = sin_g * sin_b, cos_g * sin_b
    a2, a4 = cos_i * a7 + sin_i * a8, cos_i * a9 + sin_i * a10
    a5, a6 = -sin_i * a7 + cos_i * a8, -sin_i * a9 + cos_i * a10
    x1, x2 = a1 * cos_w + a2 * sin_w, a3 * cos_w + a4 * sin_w
    x3, x4 = -a1 * sin_w + a2 * cos_w, -a3 * sin_w + a4 * cos_w
    x5, x6, x7, x8 = a5 * sin_w, a6 * sin_w, a5 * cos_w, a6 * cos_w

    z31, z32, z33 = 12 * x1 * x1 - 3 * x3 * x3, 24 * x1 * x2 - 6 * x3 * x4, 12 * x2 * x2 - 3 * x4 * x4
    z1 = 6 * (a1 * a1 + a2 * a2) + (1 + e2) * z31
    z2 = 12 * (a1 * a3 + a2 * a4) + (1 + e2) * z32
    z3 = 6 * (a3 * a3 + a4 * a4) + (1 + e2) * z33
    z11 = -6 * a1 * a5 + e2 * (-24 * x1 * x7 - 6 * x3 * x5)
    z12 = -6 * (a1 * a6 + a3 * a5) + e2 * (-24 * (x2 * x7 + x1 * x8) - 6 * (x3 * x6 + x4 * x5))
    z13 = -6 * a3 * a6 + e2 * (-24 * x2 * x8 - 6 * x4 * x6)
    z21 = 6 * a2 * a5 + e2 * (24 * x1 * x5 - 6 * x3 * x7)
    z22 = 6 * (a4 * a5 + a2 * a6) + e2 * (24 * (x2 * x5 + x1 * x6) - 6 * (x4 * x7 + x3 * x8))
    z23 = 6 * a4 * a6 + e2 * (24 * x2 * x6 - 6 * x4 * x8)
    s3 = _BODY_STRENGTH[body] / records["motion"]
    s2, s4 = -0.5 * s3 / beta, s3 * beta
    s1 = -15 * e * s4

    body_e, zero = BODY_ECCENTRICITY[body], np.zeros_like(e)
    periodic = [  # eccentricity, inclination, longitude, perigee, node
        [2 * s1 * (x2 * x3 + x1 * x4), 2 * s1 * (x2 * x4 - x1 * x3), zero],
        [2 * s2 * z12, 2 * s2 * (z13 - z11), zero],
        [-2 * s3 * z2, -2 * s3 * (z3 - z1), 2 * s3 * (21 + 9 * e2) * body_e],
        [2 * s4 * z32, 2 * s4 * (z33 - z31), -18 * s4 * body_e],
        [-2 * s2 * z22, -2 * s2 * (z23 - z21), zero],
    ]
    records["body_terms"][:, body] = np.moveaxis(np.array(periodic), -1, 0)

    n = BODY_MOTION[body]
    inclined = (records["inclination"] >= _NEAR_EQUATOR) & (records["inclination"] <= np.pi - _NEAR_EQUATOR)
    raan_rate = np.where(inclined, -n * s2 * (z21 + z23) / sin_i, 0.0)
    records["eccentricity_rate"] += n * s1 * (x1 * x3 + x2 * x4)
    records["inclination_rate"] += n * s2 * (z11 + z13)
    records["mean_anomaly_rate"] -= n * s3 * (z1 + z3 - 14 - 6 * e2)
    records["raan_rate"] += raan_rate
    records["arg_perigee_rate"] += n * s4 * (z31 + z33 - 6) - cos_i * raan_rate


def _add_resonance(records: _Models) -> None:
    motion = records["motion"]
    daily = (motion > 0.0034906585) & (motion < 0.0052359877)
    twice_daily = (motion >= 8.26e-3) & (motion <= 9.24e-3) & (records["eccentricity"] >= 0.5)
    records["resonance"] = daily + 2 * twice_daily
    records["resonant_terms"][daily, :3] = _daily_terms(records[daily])
    records["resonant_terms"][twice_daily] = _twice_daily_terms(records[twice_daily])
    turns = records["resonance"]
    angle = records["mean_anomaly"] + turns * (records["raan"] - records["sidereal_angle"])
    rate = records["mean_anomaly_rate"] + turns * (records["raan_rate"] - EARTH_SPIN)
    records["resonant_angle"] = (angle + daily * records["arg_perigee"]) % TWO_PI
    records["resonant_angle_rate"] = rate + daily * records["arg_perigee_rate"] - motion


def _daily_terms(records: _Models) -> Floats:
    e2, cos, sin, axis = records["eccentricity"] ** 2, records["cos_i"], records["sin_i"], records["axis"]
    terms = [
        2.1460748e-6 * (0.9375 * sin**2 * (1 + 3 * cos) - 0.75 * (1 + cos)) * (1 + 2 * e2) / axis,
        2 * 1.7891679e-6 * 0.75 * (1 + cos) ** 2 * (1 + e2 * (-2.5 + 0.8125 * e2)),
        3 * 2.2123015e-7 * 1.875 * (1 + cos) ** 3 * (1 + e2 * (-6 + 6.60937 * e2)) / axis,
    ]
    return (3 * (records["motion"] / axis) ** 2 * np.array(terms)).T


def _twice_daily_terms(records: _Models) -> Floats:
    e, cos, sin, axis = records["eccentricity"], records["cos_i"], records["sin_i"], records["axis"]
    cos2, sin2 = cos * cos, sin * sin

    def fit(low: Any, below: list[float], above: list[float]) -> Floats:
        return np.where(low, polyval(e, below), polyval(e, above))

    low, lower = e <= 0.65, e < 0.7
    g201 = -0.306 - (e - 0.64) * 0.440
    g211 = fit(low, [3.616, -13.2470, 16.2900], [-72.099, 331.819, -508.738, 266.724])
    g310 = fit(low, [-19.302, 117.3900, -228.4190, 156.5910], [-346.844, 1582.851, -2415.925, 1246.113])
    g322 = fit(low, [-18.9068, 109.7927, -214.6334, 146.5816], [-342.585, 1554.908, -2366.899, 1215.972])
    g410 = fit(low, [-41.122, 242.6940, -471.0940, 313.9530], [-1052.797, 4758.686, -7193.992, 3651.957])
    g422 = fit(low, [-146.407, 841.8800, -1629.014, 1083.4350], [-3581.690, 16178.110, -24462.770, 12422.520])
    g520 = np.where(
        low,
        polyval(e, [-532.114, 3017.977, -5740.032, 3708.2760]),
        fit(e <= 0.715, [1464.74, -4664.75, 3763.64], [-5149.66, 29936.92, -54087.36, 31324.56]),
    )
    g533 = fit(lower, [-919.2277, 4988.61, -9064.77, 5542.21], [-37995.78, 161616.52, -229838.2, 109377.94])
    g521 = fit(
        lower, [-822.71072, 4568.6173, -8491.4146, 5337.524], [-51752.104, 218913.95, -309468.16, 146349.42]
    )
    g532 = fit(lower, [-853.666, 4690.25, -8624.77, 5341.4], [-40023.88, 170470.89, -242699.48, 115605.82])

    f220 = 0.75 * (1 + 2 * cos + cos2)
    f522 = 9.84375 * sin * (sin2 * (1 - 2 * cos - 5 * cos2) + 0.33333333 * (-2 + 4 * cos + 6 * cos2))
    f523 = sin * (4.92187512 * sin2 * (-2 - 4 * cos + 10 * cos2) + 6.56250012 * (1 + 2 * cos - 3 * cos2))
    f542 = 29.53125 * sin * (2 - 8 * cos + cos2 * (-12 + 8 * cos + 10 * cos2))
    f543 = 29.53125 * sin * (-2 - 8 * cos + cos2 * (12 + 8 * cos - 10 * cos2))
    c22, c32, c44 = 1.7891679e-6, 3.7393792e-7 / axis, 2 * 7.3636953e-9 / axis**2
    c52, c54 = 1.1428639e-7 / axis**3, 2 * 2.1765803e-9 / axis**3
    terms = [
        c22 * f220 * g201,
        c22 * 1.5 * sin2 * g211,
        c32 * 1.875 * sin * (1 - 2 * cos - 3 * cos2) * g310,
        c32 * -1.875 * sin * (1 + 2 * cos - 3 * cos2) * g322,
        c44 * 35 * sin2 * f220 * g410,
        c44 * 39.375 * sin2 * sin2 * g422,
        c52 * f522 * g520,
        c52 * f523 * g532,
        c54 * f542 * g521,
        c54 * f543 * g533,
    ]
    return (3 * (records["motion"] / axis) ** 2 * np.array(terms)).T
