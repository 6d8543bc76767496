"""The SGP4 element set that best follows a numerical orbit."""

from dataclasses import dataclass, replace

import numpy as np

from nearpass.astro.arrays import Floats, Times, Vectors, norm, unrotate
from nearpass.astro.constants import DAY_S
from nearpass.astro.dynamics.arc import Orbit
from nearpass.astro.earth.frames import gcrs_from_teme
from nearpass.astro.earth.time import add_seconds, as_times
from nearpass.astro.fitting.least_squares import FitError, Prior, least_squares
from nearpass.astro.orbits import equinoctial
from nearpass.astro.trajectories.elements import ElementSets
from nearpass.astro.trajectories.interface import Trajectories

FIT_SPAN_S = 3.0 * DAY_S

_SAMPLES = 301
_OPENING_SAMPLES = 12
_TWO_BODY_STAND_IN_DEGREE = 20
# Drag hardly acts on a high orbit, whose B* would otherwise soak up other forces.
_PRIOR = Prior(np.zeros(7), np.diag([*[np.inf] * 6, 0.003**2]))
_STEPS = np.append(equinoctial.STEPS, 1e-6)


@dataclass(frozen=True)
class MeanElements:
    """One element set, and its distance from the orbit over the span of the fit."""

    elements: ElementSets
    rms_km: float
    max_km: float


def with_real_forces(orbit: Orbit) -> Orbit:
    """A state found with two-body motion is followed under the real forces, which act on it all the same."""
    degree = orbit.forces.gravity_degree or _TWO_BODY_STAND_IN_DEGREE
    return replace(orbit, forces=replace(orbit.forces, gravity_degree=degree))


def fit_mean_elements(orbit: Orbit) -> MeanElements | None:
    """Fit over `FIT_SPAN_S` from the epoch. None for an orbit that escapes, or comes down within hours."""
    t_s = np.linspace(0.0, FIT_SPAN_S, _SAMPLES)
    times_utc = add_seconds(orbit.epoch_utc, t_s)
    states = with_real_forces(orbit).states(times_utc)
    teme = unrotate(gcrs_from_teme(times_utc)[:, None], states.reshape(-1, 2, 3))
    aloft = int(np.isfinite(states[:, 0]).sum())
    # The final plunge is beyond SGP4.
    count = aloft if aloft == _SAMPLES else aloft * 3 // 4
    if count < _OPENING_SAMPLES:
        return None
    parameters = np.append(equinoctial.equinoctial_from_state(teme[0].ravel()), 0.0)
    try:
        # Over a short span first, as the osculating motion would drift by a large angle over the whole.
        for part in (slice(_OPENING_SAMPLES), slice(count)):
            parameters, misses_km = _fit(orbit.epoch_utc, parameters, t_s[part], teme[part, 0])
    except FitError:
        return None
    rms_km = float(np.sqrt(np.mean(misses_km**2)))
    return MeanElements(_element_set(orbit.epoch_utc, parameters), rms_km, float(misses_km.max()))


def _fit(epoch_utc: Times, guess: Floats, t_s: Floats, r_teme_km: Vectors) -> tuple[Floats, Floats]:
    def misses_km(parameters: Floats) -> Vectors:
        return r_teme_km - Trajectories(_element_set(epoch_utc, parameters), epoch_utc).teme(0, t_s)[0]

    fit = least_squares(misses_km, guess, _STEPS, _PRIOR, max_iterations=15)
    return fit.parameters, norm(fit.residuals)


def _element_set(epoch_utc: Times, parameters: Floats) -> ElementSets:
    _, e, inclination, raan, perigee, anomaly = equinoctial.kepler_from_equinoctial(parameters[None, :6])
    motion, bstar = parameters[:1], parameters[6:]
    return ElementSets(as_times(epoch_utc).reshape(1), motion, e, inclination, raan, perigee, anomaly, bstar)
