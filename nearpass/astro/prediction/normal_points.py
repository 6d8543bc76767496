"""Element sets as measurements of a numerical orbit, cleared of the periodic motion that SGP4 leaves out.

SGP4 has no tesseral harmonics, so all of an object's sets miss the same few hundred metres, with periods from
hours to days. Fitted as they are, the sets would pass that error on to the period and the drag.
"""

from dataclasses import dataclass, replace

import numpy as np

from nearpass.astro.arrays import Floats, Vectors, norm, rotate
from nearpass.astro.constants import DAY_S, TWO_PI
from nearpass.astro.dynamics.arc import Arc, Orbit
from nearpass.astro.dynamics.forces import Forces
from nearpass.astro.earth.frames import gcrs_from_teme, rtn_axes
from nearpass.astro.earth.time import add_seconds, seconds_since
from nearpass.astro.estimation.orbit_fit import STEPS, parameters_of
from nearpass.astro.fitting.least_squares import FitError
from nearpass.astro.orbits.equinoctial import equinoctial_from_state, one_state
from nearpass.astro.trajectories.elements import ElementSets
from nearpass.astro.trajectories.interface import Trajectories

ALONG, ECCENTRICITY, TILT = slice(0, 1), slice(1, 3), slice(3, 5)
"""The parts of an offset between two orbits, each in km: a lead, and two vectors times the semi-major axis."""

_AREA_SIGMA_M2_KG = 0.02
_DEGREE, _DERIVATIVE_DEGREE = 20, 2
# A set is taken at this long before its epoch, where it still rests on tracking.
_LAG_DAYS = 0.5
# Sets are fitted to about a week of tracking. They follow slower changes than that, and miss quicker ones.
_HALF_WINDOW_DAYS = 6.0
# No simple fraction of a revolution, so that short-period terms average out.
_STEP_REVOLUTIONS, _MAX_STEP_DAYS = 0.2137, 0.07
_ITERATIONS, _LINEAR_KM = 5, 3.0


@dataclass(frozen=True)
class NormalPoints:
    """Each set's mean offset from a reference orbit, at `days` after the orbit's epoch, which is the newest set's."""

    reference: Orbit
    days: Floats
    offsets_km: Floats
    design_km: Floats
    """By set, the offset's derivatives by the orbit's eight parameters, in units of their `STEPS`."""
    between_km: Floats
    """[i, j] is the offset of set i from set j, at the time of j."""
    periodic_rtn_km: Vectors
    """The RMS of what SGP4 leaves out, which no comparison of sets can show."""


def normal_points(elements: ElementSets) -> NormalPoints:
    """From one object's sets in order of epoch, with no manoeuvre among them. `FitError` if no orbit follows them."""
    epoch_utc, index = elements.epoch_utc[-1], np.arange(len(elements))
    days = seconds_since(epoch_utc, elements.epoch_utc) / DAY_S - _LAG_DAYS
    sgp4 = Trajectories(elements, epoch_utc)
    at_points = _elements(np.concatenate(sgp4.gcrs(index[:, None], days * DAY_S), axis=-1))
    own, arc = at_points[index, index], Arc(epoch_utc, add_seconds(epoch_utc, days * DAY_S))
    guess = Orbit(epoch_utc, np.concatenate(sgp4.gcrs(index[-1], 0.0)), Forces(_DEGREE))
    axis_km = float(elements.semi_major_axis_km[-1])
    reference, design_km = _reference(guess, arc, own, axis_km)

    step_days = min(_STEP_REVOLUTIONS * TWO_PI / elements.mean_motion_rad_s[-1] / DAY_S, _MAX_STEP_DAYS)
    grid_days = np.arange(days[0] - _HALF_WINDOW_DAYS, days[-1] + _HALF_WINDOW_DAYS, step_days)
    times_utc = add_seconds(epoch_utc, grid_days * DAY_S)
    states, to_gcrs = reference.states(times_utc), gcrs_from_teme(times_utc)
    followed, offsets_km, periodic_km = _elements(states), [], []
    for row, day in enumerate(days):
        near = np.abs(grid_days - day) < _HALF_WINDOW_DAYS
        published = np.hstack([rotate(to_gcrs[near], v) for v in sgp4.teme(row, grid_days[near] * DAY_S)])
        apart_km = _offsets_km(_elements(published), followed[near], axis_km)
        x = (grid_days[near] - day) / _HALF_WINDOW_DAYS
        offsets_km.append(_local_quadratic(x, apart_km)[0])
        periodic_km.append(_periodic_km(x, followed[near, 5], published, states[near]))
    between_km = _offsets_km(at_points, own, axis_km)
    return NormalPoints(
        reference, days, np.array(offsets_km), design_km, between_km, np.median(periodic_km, axis=0)
    )


def moved(orbit: Orbit, change: Floats) -> Orbit:
    """The orbit with its eight parameters changed, in units of their `STEPS`."""
    parameters = parameters_of(orbit) + change * STEPS
    forces = replace(orbit.forces, drag_m2_kg=float(parameters[6]), radiation_m2_kg=float(parameters[7]))
    return Orbit(orbit.epoch_utc, one_state(parameters[:6]), forces)


def area_prior(orbit: Orbit) -> tuple[Floats, Floats]:
    """Two rows of a whitened design, and their residuals, that draw the areas to those of an intact spacecraft."""
    usual, areas = parameters_of(replace(orbit, forces=Forces()))[6:], parameters_of(orbit)[6:]
    sigmas = np.maximum(np.abs(areas), _AREA_SIGMA_M2_KG)
    return np.diag(STEPS)[6:] / sigmas[:, None], (usual - areas) / sigmas


def rms_rtn_km(offsets_km: Floats) -> Vectors:
    """The RMS over a revolution of the distance between near-circular orbits, on each axis."""
    along, eccentricity, tilt = (
        np.sum(offsets_km[..., part] ** 2, -1) for part in (ALONG, ECCENTRICITY, TILT)
    )
    return np.sqrt(np.stack([eccentricity / 2.0, along + 2.0 * eccentricity, tilt / 2.0], axis=-1))


def _reference(orbit: Orbit, arc: Arc, published: Floats, axis_km: float) -> tuple[Orbit, Floats]:
    """An orbit so near the sets that every fit to them is linear about it, and the derivatives there."""

    def follow(one: Orbit, degree: int) -> Floats:
        return _elements(arc.states(one.state, replace(one.forces, gravity_degree=degree)))

    for _ in range(_ITERATIONS):
        plain = follow(orbit, _DERIVATIVE_DEGREE)
        changed = [follow(moved(orbit, change), _DERIVATIVE_DEGREE) for change in np.eye(len(STEPS))]
        design_km = np.moveaxis(_offsets_km(np.array(changed), plain, axis_km), 0, -1)
        for _ in range(2):
            offsets_km, (prior, pull) = (
                _offsets_km(published, follow(orbit, _DEGREE), axis_km),
                area_prior(orbit),
            )
            design = np.vstack([design_km.reshape(-1, len(STEPS)), prior])
            change = np.linalg.lstsq(design, np.append(offsets_km, pull))[0]
            orbit = moved(orbit, change)
        if np.abs(design_km @ change).max() < _LINEAR_KM:
            return orbit, design_km
    raise FitError("The fit does not converge.")


def _elements(states: Floats) -> Floats:
    with np.errstate(invalid="ignore"):
        elements = equinoctial_from_state(states)
    if not np.isfinite(elements).all():
        raise FitError("The orbit meets the ground.")
    return elements


def _offsets_km(elements: Floats, reference: Floats, axis_km: float) -> Floats:
    change, node = elements - reference, reference[..., 3:5]
    tilt = 2.0 * change[..., 3:5] / (1.0 + np.sum(node**2, axis=-1, keepdims=True))
    # The mean longitude counts all of a turn of the node, of which only cos(i) lies along track.
    lead = (
        (change[..., 5] + np.pi) % TWO_PI
        - np.pi
        - (node[..., 0] * tilt[..., 1] - node[..., 1] * tilt[..., 0])
    )
    return axis_km * np.concatenate([lead[..., None], change[..., 1:3], tilt], axis=-1)


def _local_quadratic(x: Floats, values: Floats) -> Floats:
    """The coefficients of 1, x and x^2 under a Hann window from -1 to 1."""
    root = np.cos(0.5 * np.pi * x)[:, None]
    return np.asarray(np.linalg.lstsq(root * np.vander(x, 3, increasing=True), root * values)[0], float)


def _periodic_km(x: Floats, longitude: Floats, published: Floats, states: Floats) -> Vectors:
    """The RMS on each axis of the distance that no slow change of the orbit explains."""
    axes, radius_km = rtn_axes(states[:, :3], states[:, 3:]), norm(states[:, :3])
    r_km = rotate(axes, published[:, :3])
    apart_km = np.column_stack(
        [norm(r_km) - radius_km, radius_km * np.arctan2(r_km[:, 1], r_km[:, 0]), r_km[:, 2]]
    )
    swings = np.column_stack([np.ones(len(x)), np.cos(longitude), np.sin(longitude)])
    basis = (swings[:, :, None] * np.vander(x, 4)[:, None, :]).reshape(len(x), -1)
    return np.sqrt(np.mean((apart_km - basis @ np.linalg.lstsq(basis, apart_km)[0]) ** 2, axis=0))
