"""The direct chain from samples to a warning: plane, smoothing, two-body orbit, crossing point and times."""

import math
from typing import NamedTuple

import numpy as np

from nearpass.astro.arrays import Floats, Vectors, angle_between, dot, norm, unit
from nearpass.astro.constants import MU_KM3_S2, TWO_PI
from nearpass.astro.earth.time import seconds_since
from nearpass.astro.moid.minima import minima
from nearpass.astro.onboard.deviations import least_deviations
from nearpass.astro.onboard.track import Track
from nearpass.astro.orbits.initial import gibbs, herrick_gibbs
from nearpass.astro.orbits.kepler import (
    Kepler,
    eccentric_anomaly,
    elements_from_state,
    perifocal_axes,
    propagate_kepler,
)

_MAX_TRIPLES = 200
# Below this arc between the outer positions, Gibbs's geometry is ill-conditioned.
_GIBBS_ARC = math.radians(10.0)
# Between planes nearer than this, 10 m of error across track moves the line of nodes by over a kilometre.
_COPLANAR = math.radians(0.5)
# A point passed within this share of a revolution lies behind; any other lies ahead.
_JUST_PASSED = 0.1
_ARC_NODES, _ARC_WEIGHTS = np.polynomial.legendre.leggauss(16)


class InitialOrbit(NamedTuple):
    """The object's GCRS state at the time of the sample `middle`, and its smoothed position at every sample."""

    middle: int
    state: Floats
    method: str
    smoothed_km: Vectors


class OrbitIntersection(NamedTuple):
    """Where the two-body orbits meet. Times count from the last sample.

    `orbit_gap_km` is the distance between the orbits there. `miss_km` is that between the bodies, as they
    pass each other when the object reaches the point.
    """

    coplanar: bool
    point_km: Vectors
    orbit_gap_km: float
    distance_to_go_km: float
    object_time_s: float
    spacecraft_time_s: float
    miss_km: float


def initial_orbit(track: Track) -> InitialOrbit:
    """From three or more samples: put them in one plane, smooth them, and solve three smoothed positions."""
    middle = len(track) // 2
    t_s = seconds_since(track.times_utc[middle], track.times_utc)
    positions_km = _into_plane(track.positions_km)
    powers = t_s[:, None] ** np.arange(3)
    centre_km = np.median(positions_km, axis=0)
    parabolas = least_deviations(powers, (positions_km - centre_km).T).T
    three = [0, middle, -1]
    smoothed_km = centre_km + powers @ parabolas
    r1_km, r2_km, r3_km = smoothed_km[three]
    if angle_between(r1_km, r3_km) > _GIBBS_ARC:
        return InitialOrbit(middle, np.append(r2_km, gibbs(r1_km, r2_km, r3_km)), "gibbs", smoothed_km)
    v_km_s = herrick_gibbs(t_s[three], r1_km, r2_km, r3_km)
    return InitialOrbit(middle, np.append(r2_km, v_km_s), "herrick-gibbs", smoothed_km)


def crossing(track: Track, orbit: InitialOrbit) -> OrbitIntersection | None:
    """The object's next node; or, of the MOID points of coplanar orbits, that where the bodies are nearest.

    None if the object's orbit is not an ellipse.
    """
    since_s = float(seconds_since(track.times_utc[orbit.middle], track.times_utc[-1]))
    states = np.stack(
        [
            np.concatenate(propagate_kepler(orbit.state[:3], orbit.state[3:], since_s)),
            track.spacecraft_states[-1],
        ]
    )
    if not np.isfinite(states).all():
        return None
    r_km, v_km_s = states[:, :3], states[:, 3:]
    both = elements_from_state(r_km, v_km_s)
    a, e = both.semi_major_axis_km, both.eccentricity
    p, q = perifocal_axes(both.inclination, both.raan, both.arg_perigee)
    line = np.cross(*np.cross(p, q))
    coplanar = bool(norm(line) < math.sin(_COPLANAR))
    # Eccentric anomalies by point and body.
    if coplanar:
        first, second = (Kepler(*each) for each in np.transpose(both))
        there = minima(first, second).eccentric_anomaly[..., 1]
    else:
        nodes = np.stack([line, -line])
        half = np.arctan2(nodes @ q.T, nodes @ p.T) / 2.0
        there = 2.0 * np.arctan2(np.sqrt(1.0 - e) * np.sin(half), np.sqrt(1.0 + e) * np.cos(half))

    now = eccentric_anomaly(both.mean_anomaly, e)
    turn = (there - now + _JUST_PASSED * TWO_PI) % TWO_PI - _JUST_PASSED * TWO_PI
    times_s = (turn - 2.0 * e * np.sin(turn / 2.0) * np.cos(now + turn / 2.0)) / np.sqrt(MU_KM3_S2 / a**3)
    then_km, then_km_s = propagate_kepler(r_km, v_km_s, times_s[:, :1])
    offsets_km, relative_km_s = then_km[:, 0] - then_km[:, 1], then_km_s[:, 0] - then_km_s[:, 1]
    best = int(np.argmin(np.nan_to_num(norm(offsets_km) if coplanar else np.abs(times_s[:, 0]), nan=np.inf)))

    along = now + turn[best] * (_ARC_NODES[:, None] + 1.0) / 2.0
    arcs_km = a * turn[best] / 2.0 * (_ARC_WEIGHTS @ np.sqrt(1.0 - (e * np.cos(along)) ** 2))
    points_km = propagate_kepler(r_km, v_km_s, times_s[best])[0]
    gap_km, miss_km = (
        norm(points_km[0] - points_km[1]),
        norm(np.cross(offsets_km[best], unit(relative_km_s[best]))),
    )
    return OrbitIntersection(
        coplanar, points_km[0], *map(float, (gap_km, arcs_km.sum(), *times_s[best], miss_km))
    )


def _into_plane(positions_km: Vectors) -> Vectors:
    """Each position turned about the Earth's centre into the mean plane of evenly spread triples."""
    stride = max(len(positions_km) // 3, 1)
    first = np.arange(0, len(positions_km) - 2 * stride, max(stride // _MAX_TRIPLES, 1))
    normal = unit(np.nansum(unit(np.cross(positions_km[first], positions_km[first + 2 * stride])), axis=0))
    return unit(positions_km - dot(positions_km, normal)[:, None] * normal) * norm(positions_km)[:, None]
