"""Compiled accelerations, in km/s^2. Vectors are tuples; the tables are those of `forces`."""

import math

from nearpass.astro.arrays import Floats
from nearpass.astro.compiled import kernel
from nearpass.astro.constants import AU_KM, EARTH_RADIUS_KM, EARTH_ROTATION_RAD_S, MU_KM3_S2, SUN_RADIUS_KM
from nearpass.astro.dynamics.forces import (
    AIR_CEILING_KM,
    AIR_FLOOR_KM,
    AIR_STEP_KM,
    FIELD_RADIUS_KM,
    SKY_STEP_S,
)

Triple = tuple[float, float, float]

_SUN_MU_KM3_S2 = 1.32712440041e11
_MOON_MU_KM3_S2 = 4902.80012
_SUNLIGHT_N_M2 = 4.56e-6  # at 1 au
_FLATTENING = 1.0 / 298.257223563
_BULGE_COS, _BULGE_SIN = math.cos(math.pi / 6.0), math.sin(math.pi / 6.0)


@kernel
def central_gravity(x: float, y: float, z: float, j2: float) -> Triple:
    """A point mass and an oblateness about the z axis: nearly all of the force, at almost no cost."""
    inverse2 = 1.0 / (x * x + y * y + z * z)
    pull = -MU_KM3_S2 * inverse2 * math.sqrt(inverse2)
    oblate = 1.5 * j2 * FIELD_RADIUS_KM * FIELD_RADIUS_KM * inverse2
    level = pull * (1.0 + oblate * (1.0 - 5.0 * z * z * inverse2))
    return level * x, level * y, (level + 2.0 * pull * oblate) * z


@kernel
def acceleration(
    t_s: float,
    r: Triple,
    v: Triple,
    gravity: Floats,
    air: Floats,
    sky: Floats,
    drag: float,
    radiation: float,
) -> Triple:
    """The sum of all forces in GCRS, `t_s` after the first time of `sky`."""
    sun, moon = _interpolate(sky[0], t_s), _interpolate(sky[1], t_s)
    still_x, still_y, pole = _interpolate(sky[2], t_s), _interpolate(sky[3], t_s), _interpolate(sky[4], t_s)
    cos, sin = math.cos(EARTH_ROTATION_RAD_S * t_s), math.sin(EARTH_ROTATION_RAD_S * t_s)
    x_axis, y_axis = _mix(cos, still_x, sin, still_y), _mix(cos, still_y, -sin, still_x)

    x, y, z = _field(_dot(x_axis, r), _dot(y_axis, r), _dot(pole, r), gravity)
    total = _mix(1.0, _mix(x, x_axis, y, y_axis), z, pole)
    total = _mix(1.0, total, -MU_KM3_S2 * _inverse_cube(r), r)
    total = _mix(1.0, total, _SUN_MU_KM3_S2, _tide(r, sun))
    total = _mix(1.0, total, _MOON_MU_KM3_S2, _tide(r, moon))

    from_sun = _mix(1.0, r, -1.0, sun)
    pressure = 1e-3 * _SUNLIGHT_N_M2 * AU_KM * AU_KM * _inverse_cube(from_sun) * _sunlit_share(r, from_sun)
    total = _mix(1.0, total, radiation * pressure, from_sun)

    wind = (v[0] + EARTH_ROTATION_RAD_S * r[1], v[1] - EARTH_ROTATION_RAD_S * r[0], v[2])
    return _mix(1.0, total, -0.5e3 * drag * _density(r, pole, sun, air) * math.sqrt(_dot(wind, wind)), wind)


@kernel
def _field(x: float, y: float, z: float, table: Floats) -> Triple:
    """The harmonics' acceleration in ITRF, in Pines's form, which has no singularity at the poles."""
    inverse = 1.0 / math.sqrt(x * x + y * y + z * z)
    x, y, z, ratio = x * inverse, y * inverse, z * inverse, FIELD_RADIUS_KM * inverse
    rise, square = z * ratio, ratio * ratio
    along_x = along_y = along_z = inward = 0.0
    # Real and imaginary parts of (x + iy)^m, and of the power before.
    real, imaginary, last_real, last_imaginary, power = 1.0, 0.0, 0.0, 0.0, 1.0
    for m in range(len(table) - 1):
        # Legendre functions of this order and the next, times ratio^n, at this degree and the one before.
        own, own_before, above, above_before = power * table[m, m, 2], 0.0, 0.0, 0.0
        power *= ratio
        c_sum = s_sum = slope_sum = radial_sum = 0.0
        for n in range(m, len(table) - 1):
            c, s = table[m, n, 0], table[m, n, 1]
            term = c * real + s * imaginary
            c_sum, s_sum = c_sum + own * c, s_sum + own * s
            slope_sum += table[m, n, 4] * above * term
            radial_sum += (n + m + 1) * own * term
            own, own_before = table[m, n + 1, 2] * rise * own - table[m, n + 1, 3] * square * own_before, own
            following = table[m + 1, n + 1, 2] * rise * above - table[m + 1, n + 1, 3] * square * above_before
            above, above_before = power * table[m + 1, m + 1, 2] if n == m else following, above
        along_x += m * (c_sum * last_real + s_sum * last_imaginary)
        along_y += m * (s_sum * last_real - c_sum * last_imaginary)
        along_z += slope_sum
        inward += radial_sum + z * slope_sum
        last_real, last_imaginary = real, imaginary
        real, imaginary = x * real - y * imaginary, x * imaginary + y * real
    pull = MU_KM3_S2 * inverse * inverse
    return pull * (along_x - inward * x), pull * (along_y - inward * y), pull * (along_z - inward * z)


@kernel
def _tide(r: Triple, body: Triple) -> Triple:
    """A distant body's pull on the satellite less that on the Earth, per unit of its mu."""
    towards = _mix(1.0, body, -1.0, r)
    return _mix(_inverse_cube(towards), towards, -_inverse_cube(body), body)


@kernel
def _sunlit_share(r: Triple, from_sun: Triple) -> float:
    """From 0 in the umbra to 1 in full light, linear across the penumbra."""
    radius_km, distance_km = math.sqrt(_dot(r, r)), math.sqrt(_dot(from_sun, from_sun))
    separation = math.acos(max(-1.0, min(1.0, _dot(r, from_sun) / (radius_km * distance_km))))
    clearance = separation - math.asin(min(1.0, EARTH_RADIUS_KM / radius_km))
    return max(0.0, min(1.0, 0.5 + 0.5 * clearance * distance_km / SUN_RADIUS_KM))


@kernel
def _density(r: Triple, pole: Triple, sun: Triple, air: Floats) -> float:
    radius2, north_km = _dot(r, r), _dot(r, pole)
    height_km = math.sqrt(radius2) - EARTH_RADIUS_KM * (1.0 - _FLATTENING * north_km * north_km / radius2)
    if not height_km < AIR_CEILING_KM:
        return 0.0
    place = max(0.0, height_km - AIR_FLOOR_KM) / AIR_STEP_KM
    row = int(place)
    min_density = math.exp(air[row, 0] + (place - row) * (air[row + 1, 0] - air[row, 0]))
    max_density = math.exp(air[row, 1] + (place - row) * (air[row + 1, 1] - air[row, 1]))
    bulge = (_BULGE_COS * sun[0] - _BULGE_SIN * sun[1], _BULGE_SIN * sun[0] + _BULGE_COS * sun[1], sun[2])
    nearness = 0.5 + 0.5 * _dot(r, bulge) / math.sqrt(radius2 * _dot(sun, sun))
    return min_density + (max_density - min_density) * nearness * nearness * nearness


@kernel
def _interpolate(vectors: Floats, t_s: float) -> Triple:
    row = max(0, min(int(t_s / SKY_STEP_S), len(vectors) - 2))
    weight = t_s / SKY_STEP_S - row
    before = (vectors[row, 0], vectors[row, 1], vectors[row, 2])
    after = (vectors[row + 1, 0], vectors[row + 1, 1], vectors[row + 1, 2])
    return _mix(1.0 - weight, before, weight, after)


@kernel
def _mix(a: float, p: Triple, b: float, q: Triple) -> Triple:
    return a * p[0] + b * q[0], a * p[1] + b * q[1], a * p[2] + b * q[2]


@kernel
def _dot(p: Triple, q: Triple) -> float:
    return p[0] * q[0] + p[1] * q[1] + p[2] * q[2]


@kernel
def _inverse_cube(p: Triple) -> float:
    square = _dot(p, p)
    return 1.0 / (square * math.sqrt(square))
