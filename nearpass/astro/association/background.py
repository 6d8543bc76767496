"""How likely a session is if its object is not in the catalogue.

Uncatalogued objects are taken to fly where catalogued ones do. So a near miss in the geostationary ring,
where such objects crowd too, counts for less than the same miss on an orbit that few objects share.
"""

import numpy as np

from nearpass.astro.arrays import Floats, Ints, Vectors, angle_between, dot, norm
from nearpass.astro.association.arcs import Arcs
from nearpass.astro.constants import EARTH_ROTATION_RAD_S, MU_KM3_S2, TWO_PI
from nearpass.astro.orbits.circular import Circle
from nearpass.astro.orbits.sightings import Sightings, point_at_radius
from nearpass.astro.trajectories.elements import ElementSets

_RING_KM = np.cbrt(MU_KM3_S2 / EARTH_ROTATION_RAD_S**2)
_CELLS = ((0.002, np.radians(0.15)), (0.02, np.radians(2.0)), (0.2, np.radians(10.0)))
"""Widths in ln(radius) and in inclination at which the catalogue is counted."""
_PHASES = np.pi * (np.arange(8) + 0.5) / 8
# Objects on orbits that the catalogue lacks, about as many as have been lost or never listed. They are spread
# over the sky and over three decades of angular rate. They also stand in when a user loads only a few sets.
_ODD_PER_STERADIAN, _RATE_DECADES = 200.0, 3.0


def log_background(elements: ElementSets, arcs: Arcs, session: Ints) -> Floats:
    """Log of the number of objects for each steradian about each normal point in use."""
    density, moves = np.empty(len(session)), arcs.moves[session]
    normal, circle = arcs.normal[session[moves]], arcs.circle.take(session[moves])
    travelled = angle_between(normal.direction[:, 0], normal.direction[:, 1])
    with np.errstate(all="ignore"):
        usual = np.where(circle.orbital, np.nan_to_num(_on_circles(elements, normal, circle)), 0.0)
    density[moves] = usual + _ODD_PER_STERADIAN / (TWO_PI * travelled**2 * _RATE_DECADES * np.log(10.0))
    if not moves.all():
        lone = arcs.normal[session[~moves], 0]
        density[~moves] = _ODD_PER_STERADIAN + _in_shells(elements, lone) + _in_the_ring(elements, lone)
    return np.log(density)


def _on_circles(elements: ElementSets, normal: Sightings, circle: Circle) -> Floats:
    """The density of circular orbits like the session's, at the width of cell where it is highest."""
    radius_km, inclination = norm(circle.first_km), np.arccos(circle.normal[:, 2])
    first_area = _area_ratio(circle.first_km, normal.observer_km[:, 0])
    blur = normal.sigma.max(axis=(1, 2)) * np.sqrt(first_area) / circle.turn

    # An eccentric orbit passes for the circular one that turns as fast, which changes around the orbit.
    e = elements.eccentricity[:, None]
    height = 1.0 - e * np.cos(_PHASES)
    seeming_km = elements.semi_major_axis_km[:, None] * np.cbrt(height**4 / (1.0 - e * e))
    time_share = height / len(_PHASES)
    density = np.zeros(len(radius_km))
    for log_width, tilt_width in _CELLS:
        own, place = np.unique(_cell(radius_km, inclination, log_width, tilt_width), return_inverse=True)
        cells = _cell(seeming_km, elements.inclination[:, None], log_width, tilt_width)
        hit = np.isin(cells, own)
        # Less one, or an object would be its own rival.
        count = np.bincount(np.searchsorted(own, cells[hit]), time_share[hit], len(own))[place] - 1.0
        lowest = np.floor(inclination / tilt_width) * tilt_width
        share_of_planes = 0.5 * (np.cos(lowest) - np.cos(np.minimum(lowest + tilt_width, np.pi)))
        resolved = (blur < tilt_width) & (blur < log_width * circle.stiffness)
        density = np.maximum(density, resolved * count / (log_width * share_of_planes))
    # From radius, plane and phase to two points on a sphere, and from those to the observer's sky.
    on_sphere = density / (2.0 * TWO_PI * TWO_PI * np.sin(circle.turn) * circle.turn * circle.stiffness)
    return on_sphere * first_area * _area_ratio(circle.second_km, normal.observer_km[:, 1])


def _in_shells(elements: ElementSets, sighting: Sightings) -> Floats:
    """The density about a lone direction if every object were anywhere on the sphere of its orbit."""
    radii_km = np.quantile(elements.semi_major_axis_km, (np.arange(32) + 0.5) / 32)
    observer_km = sighting.observer_km[:, None]
    seen_km = point_at_radius(observer_km, sighting.direction[:, None], radii_km)
    return len(elements) / (2.0 * TWO_PI) * _area_ratio(seen_km, observer_km).mean(axis=1)


def _in_the_ring(elements: ElementSets, sighting: Sightings) -> Floats:
    """The density of high objects about a lone direction, from the latitudes that they sweep."""
    high = np.abs(np.log(elements.semi_major_axis_km / _RING_KM)) < 0.1
    sines = np.sort(np.outer(np.sin(elements.inclination[high]), np.sin(0.5 * _PHASES)), axis=None)
    seen_km = point_at_radius(sighting.observer_km, sighting.direction, np.asarray(_RING_KM))
    sine = np.abs(seen_km[:, 2]) / norm(seen_km)
    density = np.zeros(len(sine))
    for _, width in _CELLS:
        lowest = sine // width * width
        count = np.searchsorted(sines, lowest + width) - np.searchsorted(sines, lowest)
        density = np.maximum(density, count / len(_PHASES) / (2.0 * TWO_PI * width))
    return density * _area_ratio(seen_km, sighting.observer_km)


def _cell(radius_km: Floats, inclination: Floats, log_width: float, tilt_width: float) -> Ints:
    row, column = np.rint(np.log(radius_km / _RING_KM) / log_width), np.floor(inclination / tilt_width)
    return (row * (np.pi // tilt_width + 1.0) + column).astype(np.int64)


def _area_ratio(r_km: Vectors, observer_km: Vectors) -> Floats:
    """Solid angle at the Earth's centre for each at the observer."""
    sight_km = r_km - observer_km
    slant = np.abs(dot(sight_km, r_km)) / (norm(sight_km) * norm(r_km) + 1e-9)
    return dot(sight_km, sight_km) / (dot(r_km, r_km) * np.maximum(slant, 0.05))
