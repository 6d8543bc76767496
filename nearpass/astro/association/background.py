"""How likely a session is if its object is not in the catalogue.

Uncatalogued objects are taken to fly where catalogued ones do. So a near miss in the geostationary ring,
where such objects crowd too, counts for less than the same miss on an orbit that few objects share.
"""

import numpy as np

from nearpass.astro.arrays import Floats, Ints, Vectors, angle_between, dot, norm
from nearpass.astro.association.arcs import Arcs
from nearpass.astro.association.circular import Circle
from nearpass.astro.association.sightings import Sightings, point_at_radius
from nearpass.astro.constants import EARTH_ROTATION_RAD_S, MU_KM3_S2, TWO_PI
from nearpass.astro.propagation.elements import ElementSets

_RING_KM = np.cbrt(MU_KM3_S2 / EARTH_ROTATION_RAD_S**2)
_CELLS = ((0.002, np.radians(0.15)), (0.02, np.radians(2.0)), (0.2, np.radians(20.0)))
"""Widths in ln(radius) and in inclination at which the catalogue is counted."""
# The sky is as full when a user loads only a few element sets.
_FEWEST_OBJECTS = 25_000
# Objects on any other orbit, spread over the sky and over three decades of angular rate.
_ODD_SHARE, _RATE_DECADES = 0.1, 3.0


def log_background(elements: ElementSets, arcs: Arcs, session: Ints) -> Floats:
    """Log of the number of objects for each steradian about each normal point in use."""
    normal, circle = arcs.normal[session], arcs.circle.take(session)
    everywhere = max(len(elements), _FEWEST_OBJECTS) / (2.0 * TWO_PI)
    with np.errstate(all="ignore"):
        travelled = angle_between(normal.direction[:, 0], normal.direction[:, 1])
        odd = _ODD_SHARE * everywhere / (TWO_PI * travelled**2 * _RATE_DECADES * np.log(10.0))
        moving = odd + np.where(circle.orbital, np.nan_to_num(_on_circles(elements, normal, circle)), 0.0)
    return np.log(np.where(arcs.moves[session], moving, everywhere + _in_the_ring(elements, normal[:, 0])))


def _on_circles(elements: ElementSets, normal: Sightings, circle: Circle) -> Floats:
    """The density of circular orbits like the session's, at the width of cell where it is highest."""
    radius_km, inclination = norm(circle.first_km), np.arccos(circle.normal[:, 2])
    ends = ((circle.first_km, normal.observer_km[:, 0]), (circle.second_km, normal.observer_km[:, 1]))
    first_area, second_area = (_area_ratio(*end) for end in ends)
    blur = normal.sigma.max(axis=(1, 2)) * np.sqrt(first_area) / circle.turn

    density = np.zeros(len(radius_km))
    for log_width, tilt_width in _CELLS:
        # An eccentric orbit passes for a circular one of quite another radius.
        members = elements[elements.eccentricity < log_width]
        cells = np.sort(_cell(members.semi_major_axis_km, members.inclination, log_width, tilt_width))
        own = _cell(radius_km, inclination, log_width, tilt_width)
        # Less one, or an object would be its own rival.
        count = np.searchsorted(cells, own, "right") - np.searchsorted(cells, own) - 1
        lowest = np.floor(inclination / tilt_width) * tilt_width
        share_of_planes = 0.5 * (np.cos(lowest) - np.cos(np.minimum(lowest + tilt_width, np.pi)))
        resolved = (blur < tilt_width) & (blur < log_width * circle.stiffness)
        density = np.maximum(density, resolved * count / (log_width * share_of_planes))
    # From radius, plane and phase to two points on a sphere, and from those to the observer's sky.
    on_sphere = density / (2.0 * TWO_PI * TWO_PI * np.sin(circle.turn) * circle.turn * circle.stiffness)
    return on_sphere * first_area * second_area


def _in_the_ring(elements: ElementSets, sighting: Sightings) -> Floats:
    """The density of high objects about a lone direction, from the latitudes that they sweep."""
    high = np.abs(np.log(elements.semi_major_axis_km / _RING_KM)) < 0.1
    phases = np.sin(0.5 * np.pi * (np.arange(8) + 0.5) / 8)
    sines = np.sort(np.outer(np.sin(elements.inclination[high]), phases), axis=None)
    seen_km = point_at_radius(sighting.observer_km, sighting.direction, np.asarray(_RING_KM))
    sine = np.abs(seen_km[:, 2]) / norm(seen_km)
    density = np.zeros(len(sine))
    for _, width in _CELLS:
        count = np.diff(
            np.searchsorted(sines, [sine // width * width, (sine // width + 1.0) * width]), axis=0
        )
        density = np.maximum(density, count[0] / len(phases) / (2.0 * TWO_PI * width))
    return density * _area_ratio(seen_km, sighting.observer_km)


def _cell(radius_km: Floats, inclination: Floats, log_width: float, tilt_width: float) -> Floats:
    return np.rint(np.log(radius_km / _RING_KM) / log_width) * 1e4 + np.floor(inclination / tilt_width)


def _area_ratio(r_km: Vectors, observer_km: Vectors) -> Floats:
    """Solid angle at the Earth's centre for each at the observer."""
    sight_km = r_km - observer_km
    slant = np.abs(dot(sight_km, r_km)) / (norm(sight_km) * norm(r_km))
    return dot(sight_km, sight_km) / (dot(r_km, r_km) * np.maximum(slant, 0.05))
