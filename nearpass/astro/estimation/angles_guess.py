"""First guesses from angles alone, for an object that has no elements."""

from collections.abc import Iterator

import numpy as np

from nearpass.astro.arrays import Floats, Ints, angle_between, norm
from nearpass.astro.dynamics.arc import Orbit
from nearpass.astro.dynamics.forces import Forces
from nearpass.astro.earth.time import seconds_since
from nearpass.astro.estimation.angles_fit import Angles
from nearpass.astro.orbits.circular import circular_mean_motion, fit_circular_orbit
from nearpass.astro.orbits.initial import gauss
from nearpass.astro.orbits.lines_of_sight import LinesOfSight

_SESSIONS_TRIED = 2


def initial_orbits(angles: Angles, forces: Forces) -> Iterator[Orbit]:
    """On each promising arc a circular orbit, which a short arc can support, then Gauss's."""
    t_s = seconds_since(angles.time_utc[0], angles.time_utc)
    for rows in _arcs(angles, t_s):
        first, middle, last = rows[[0, len(rows) // 2, -1]]
        yield Orbit(angles.time_utc[first], _circular_state(angles, t_s, np.array([[first, last]])), forces)
        three = [first, middle, last]
        for state in gauss(t_s[three], angles.direction[three], angles.observer_km[three]):
            yield Orbit(angles.time_utc[middle], np.concatenate(state), forces)


def _arcs(angles: Angles, t_s: Floats) -> Iterator[Ints]:
    """Arcs to try, each as rows in order of time; the sessions that span the widest angle come first."""
    _, order = np.unique(t_s, return_index=True)
    sessions = [order[angles.session[order] == number] for number in np.unique(angles.session[order])]
    sessions.sort(key=lambda rows: -float(angle_between(*angles.direction[rows[[0, -1]]])))
    for rows in sessions[:_SESSIONS_TRIED]:
        if len(rows) > 1:
            yield rows
        if len(rows) > 4:  # in case an end is an outlier
            yield rows[1:-1]
    if len(sessions[0]) < 3 <= len(order):
        closest = np.argmin(t_s[order[2:]] - t_s[order[:-2]])
        yield order[closest : closest + 3]


def _circular_state(angles: Angles, t_s: Floats, pair: Ints) -> Floats:
    # A circle through two sightings does not depend on their errors.
    unused = np.zeros((1, 2, 3))
    circle = fit_circular_orbit(
        LinesOfSight(t_s[pair], angles.direction[pair], angles.observer_km[pair], unused, unused)
    )
    r_km = circle.first_km[0]
    return np.concatenate([r_km, circular_mean_motion(norm(r_km)) * np.cross(circle.pole[0], r_km)])
