"""The SGP4 element set that best follows a numerical orbit or a table."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from nearpass.astro.arrays import Floats, Times, Vectors, norm, unit, unrotate
from nearpass.astro.constants import DAY_S, EARTH_RADIUS_KM, MU_KM3_S2
from nearpass.astro.dynamics.arc import Orbit
from nearpass.astro.earth.frames import gcrs_from_teme
from nearpass.astro.earth.time import add_seconds, as_times, seconds_since
from nearpass.astro.fitting.least_squares import FitError, Prior, least_squares
from nearpass.astro.orbits import equinoctial
from nearpass.astro.trajectories.elements import ElementSets
from nearpass.astro.trajectories.ephemeris import Segment
from nearpass.astro.trajectories.interface import Trajectories

FIT_SPAN_S = 3.0 * DAY_S

_SAMPLES = 301
_OPENING_SAMPLES = 12
_TWO_BODY_STAND_IN_DEGREE = 20
# Drag hardly acts on a high orbit, whose B* would otherwise soak up other forces.
_PRIOR = Prior(np.zeros(7), np.diag([*[np.inf] * 6, 0.003**2]))
_STEPS = np.append(equinoctial.STEPS, 1e-6)
_OPENING_S, _WIDENING = 3.0 * 3600.0, 25.0
_SPREAD = np.append(np.arange(63) * (np.sqrt(5.0) - 1.0) / 2.0 % 1.0, 1.0)
_TABLE_ITERATIONS = 6
_LOWEST_KM = 150.0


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
    aloft = int(np.isfinite(states[:, 0]).sum())
    # The final plunge is beyond SGP4.
    count = aloft if aloft == _SAMPLES else aloft * 3 // 4
    if count < _OPENING_SAMPLES:
        return None
    parts = slice(_OPENING_SAMPLES), slice(count)
    fits = list(
        _widening_fits(orbit.epoch_utc, states[0], [(times_utc[p], states[p, :3]) for p in parts], 15)
    )
    return fits[-1] if len(fits) == len(parts) else None


def fit_table(segments: Sequence[Segment]) -> ElementSets:
    """A set for any table, with its epoch at the start. Where SGP4 cannot follow it all, it follows the opening."""
    first = min(segments, key=lambda segment: segment.span_utc[0])
    epoch_utc = first.span_utc[0]
    state = first.states(first.span_utc[:1])[0]
    times_utc, r_km = _useable_nodes(segments)
    t_s, reach_s = seconds_since(epoch_utc, times_utc), _OPENING_S
    stages: list[tuple[Times, Vectors]] = []
    while not stages or reach_s < _WIDENING * t_s[-1]:
        count = max(int(np.searchsorted(t_s, reach_s, "right")), 2)
        # Evenly spaced samples could all fall at one point of the orbit.
        picks = np.unique(np.rint(_SPREAD * (count - 1)).astype(int))
        stages.append((times_utc[picks], r_km[picks]))
        reach_s *= _WIDENING
    fits = list(_widening_fits(epoch_utc, state, stages, _TABLE_ITERATIONS))
    return fits[-1].elements if fits else _circular(epoch_utc, state)


def _useable_nodes(segments: Sequence[Segment]) -> tuple[Times, Vectors]:
    times, positions = [], []
    for segment in segments:
        inside = (segment.span_utc[0] < segment.times_utc) & (segment.times_utc < segment.span_utc[1])
        times += [segment.span_utc, segment.times_utc[inside]]
        positions += [segment.states(segment.span_utc)[:, :3], segment.r_km[inside]]
    times_utc, order = np.unique(np.concatenate(times), return_index=True)
    return times_utc, np.concatenate(positions)[order]


def _widening_fits(
    epoch_utc: Times, state: Floats, stages: Sequence[tuple[Times, Vectors]], max_iterations: int
) -> Iterator[MeanElements]:
    """A fit to each stage's GCRS positions in turn, from the state at the epoch, until one fails.

    The osculating motion would drift by a large angle over a long span, so short ones go first.
    """
    with np.errstate(all="ignore"):
        parameters = np.append(equinoctial.equinoctial_from_state(_teme(epoch_utc, state)), 0.0)
    for times_utc, r_km in stages:
        misses_km = _Misses(
            epoch_utc, seconds_since(epoch_utc, times_utc), unrotate(gcrs_from_teme(times_utc), r_km)
        )
        try:
            fit = least_squares(misses_km, parameters, _STEPS, _PRIOR, max_iterations=max_iterations)
        except FitError:
            return
        parameters, distances_km = fit.parameters, norm(fit.residuals)
        rms_km = float(np.sqrt(np.mean(distances_km**2)))
        yield MeanElements(_element_sets(epoch_utc, parameters[None]), rms_km, float(distances_km.max()))


@dataclass
class _Misses:
    """TEME positions less SGP4's. Each trial is propagated together with the neighbours that its Jacobian will need."""

    epoch_utc: Times
    t_s: Floats
    r_km: Vectors
    known: dict[bytes, Vectors] = field(default_factory=dict)

    def __call__(self, parameters: Floats) -> Vectors:
        if parameters.tobytes() not in self.known:
            trials = np.vstack([parameters, parameters + np.diag(_STEPS), parameters - np.diag(_STEPS)])
            sgp4 = Trajectories(_element_sets(self.epoch_utc, trials), self.epoch_utc)
            r_km, _ = sgp4.teme(np.arange(len(trials))[:, None], self.t_s)
            self.known = {trial.tobytes(): self.r_km - own for trial, own in zip(trials, r_km, strict=True)}
        return self.known[parameters.tobytes()]


def _circular(epoch_utc: Times, state: Floats) -> ElementSets:
    """A circular orbit through the position, for a path that is no ellipse or that meets the ground."""
    r_km, v_km_s = np.split(_teme(epoch_utc, state), 2)
    normal = np.cross(r_km, v_km_s)
    along = unit(np.cross(normal if norm(normal) > 1e-6 else np.array([0.6, 0.0, 0.8]), r_km))
    radius_km = max(float(norm(r_km)), EARTH_RADIUS_KM + _LOWEST_KM)
    circle = np.append(radius_km * unit(r_km), np.sqrt(MU_KM3_S2 / radius_km) * along)
    return _element_sets(epoch_utc, np.append(equinoctial.equinoctial_from_state(circle), 0.0)[None])


def _teme(utc: Times, state: Floats) -> Floats:
    return unrotate(gcrs_from_teme(utc), state.reshape(2, 3)).ravel()


def _element_sets(epoch_utc: Times, parameters: Floats) -> ElementSets:
    _, e, inclination, raan, perigee, anomaly = equinoctial.kepler_from_equinoctial(parameters[:, :6])
    epochs_utc = np.full(len(parameters), as_times(epoch_utc))
    return ElementSets(epochs_utc, parameters[:, 0], e, inclination, raan, perigee, anomaly, parameters[:, 6])
