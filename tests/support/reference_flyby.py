"""Flybys measured by brute force on pairs of trajectories, without our spherical triangles."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation

from nearpass.astro.constants import MU_KM3_S2
from nearpass.astro.earth.frames import rtn_axes
from nearpass.astro.flyby.geometry import Sightings, invert, object_state
from nearpass.astro.orbits.kepler import Kepler, elements_from_state, propagate_kepler, state_from_elements
from nearpass.astro.trajectories.elements import ElementSets
from tests.support.reference_sgp4 import satrecs_of, teme

EPOCH = np.datetime64("2025-01-01T00:00:00", "us")
RADIUS_KM = 6978.137


class Measured(NamedTuple):
    t1_s: float
    t3_s: float
    zenith1: float
    zenith3: float
    side: float


def circles(rng, height_km=None, plane_angle_deg=None, arc_deg=None):
    """Elements at time 0, when the object is abeam, of a spacecraft in any orientation and of the object."""
    height_km, plane_angle_deg, arc_deg = (
        rng.uniform(*span) if value is None else value
        for value, span in ((height_km, (20, 200)), (plane_angle_deg, (5, 60)), (arc_deg, (0.2, 3)))
    )
    tilt, arc = np.radians([plane_angle_deg * rng.choice([-1, 1]), arc_deg])
    own = Rotation.random(rng=rng)
    node_ahead = np.arctan2(np.sin(arc) * np.cos(tilt), np.cos(arc))
    other = own * Rotation.from_euler("ZXZ", [node_ahead, tilt, -arc])
    return [
        elements_from_state(*turn.apply([[radius, 0, 0], [0, np.sqrt(MU_KM3_S2 / radius), 0]]))
        for turn, radius in ((own, RADIUS_KM), (other, RADIUS_KM + height_km))
    ]


def eccentric(elements, eccentricity, rng):
    """With any perigee, and at the same argument of latitude."""
    true = rng.uniform(0, 2 * np.pi)
    anomaly = 2 * np.arctan(np.sqrt((1 - eccentricity) / (1 + eccentricity)) * np.tan(true / 2))
    perigee = elements.arg_perigee + elements.mean_anomaly - true
    mean = anomaly - eccentricity * np.sin(anomaly)
    return elements._replace(eccentricity=eccentricity, arg_perigee=perigee, mean_anomaly=mean)


def two_body(elements):
    start = state_from_elements(elements)
    return lambda t_s: propagate_kepler(*start, np.asarray(t_s))


def element_set(elements: Kepler):
    axis_km, *others = (np.atleast_1d(value) for value in elements)
    return ElementSets(EPOCH[None], np.sqrt(MU_KM3_S2 / axis_km**3), *others, np.zeros(1))


def sgp4(elements):
    satrecs = satrecs_of(element_set(elements))
    return lambda t_s: tuple(vectors.squeeze() for vectors in teme(satrecs, EPOCH, t_s))


def measured(spacecraft, target):
    """None unless both events happen within five minutes of time 0."""

    def sight(t_s):
        r, v = spacecraft(t_s)
        up, normal = r / np.linalg.norm(r), np.cross(r, v) / np.linalg.norm(np.cross(r, v))
        return np.array([up, np.cross(normal, up), normal]) @ (target(t_s)[0] - r)

    try:
        t1_s, t3_s = (brentq(lambda t, k=k: sight(t)[k], -300, 300, xtol=1e-10) for k in (1, 2))
    except ValueError:
        return None
    zeniths = (np.arctan2(np.hypot(*sight(t)[1:]), sight(t)[0]) for t in (t1_s, t3_s))
    return Measured(t1_s, t3_s, *zeniths, np.sign(sight(t1_s)[2]))


def solved(spacecraft, found):
    """Our exact state at t3 from a measured flyby; NaN if there is not exactly one."""
    r_km, v_km_s = spacecraft(found.t1_s)
    seen = Sightings(*np.array([[found.zenith1], [found.zenith3], [found.t3_s - found.t1_s]]))
    crossing, _ = invert(np.linalg.norm(r_km, keepdims=True), seen)
    return np.hstack(object_state(rtn_axes(r_km, v_km_s), crossing, found.side, seen.dt_s))[0]
