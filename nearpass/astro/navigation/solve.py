"""The orbit that best explains a satellite's fixes."""

from dataclasses import dataclass, replace

import numpy as np

from nearpass.astro.arrays import Floats, Matrices
from nearpass.astro.dynamics.arc import Orbit
from nearpass.astro.earth.frames import rtn_axes
from nearpass.astro.errors import NearpassError
from nearpass.astro.estimation.orbit_fit import STEPS, OrbitFit, fit_orbit, orbit_prior, orbit_residuals
from nearpass.astro.fitting.least_squares import Prior, jacobian, least_squares
from nearpass.astro.fitting.simplex import TOLERANCE, Search, nelder_mead
from nearpass.astro.navigation.choices import Optimiser, Simplex
from nearpass.astro.navigation.fixes import Fixes, FixModel
from nearpass.astro.orbits import equinoctial

_AREA_SIGMA_M2_KG = 0.02
_REJECT_SIGMAS = 5.0
# With fewer fixes, the orbit bends to a bad one and spoils the rest.
_FIXES_TO_REJECT = 8
# A search that Gauss-Newton will finish need only come near.
_SEARCH_DEGREE, _SEARCH_TOLERANCE = 8, 1e-2


@dataclass(frozen=True)
class GuessErrors:
    """How far off the first guess may be: on each axis, and in time along the orbit.

    They give the simplex its size, and the prior its sigmas.
    """

    position_km: float = 1.0
    velocity_m_s: float = 1.0
    timing_s: float = 10.0

    def __post_init__(self) -> None:
        limits = {"position_km": 5_000.0, "velocity_m_s": 5_000.0, "timing_s": 86_400.0}
        for name, maximum in limits.items():
            if not 1e-6 <= (value := getattr(self, name)) <= maximum:
                raise NearpassError(
                    f"The guess's error {name} must be from 1e-6 to {maximum:g}, not {value}."
                )

    def in_elements(self, guess: Orbit) -> tuple[Matrices, Floats]:
        """Six rows for the errors of position and velocity along the orbit's axes, and one for timing."""
        elements = equinoctial.equinoctial_from_state(guess.state)
        state_jacobian = jacobian(equinoctial.one_state, elements, equinoctial.STEPS)
        sizes = np.diag([self.position_km, self.velocity_m_s / 1e3])
        errors = np.kron(sizes, rtn_axes(guess.state[:3], guess.state[3:]))
        return np.linalg.solve(state_jacobian, errors.T).T, np.append(
            np.zeros(5), elements[0] * self.timing_s
        )


def solve(
    fixes: Fixes,
    guess: Orbit,
    errors: GuessErrors,
    optimiser: Optimiser = Optimiser.BOTH,
    simplex: Simplex = Simplex.TIMING,
    use_prior: bool = True,
) -> OrbitFit:
    """Fit the orbit at the guess's epoch. After Nelder-Mead alone, derivatives give only the covariance."""
    model, prior = FixModel(fixes), guess_prior(guess, errors if use_prior else None)
    reject_sigmas = _REJECT_SIGMAS if len(fixes) >= _FIXES_TO_REJECT else None
    if optimiser == Optimiser.GAUSS_NEWTON:
        return fit_orbit(guess, fixes.time_utc, model, prior, reject_sigmas=reject_sigmas)
    edges = simplex_edges(guess, errors, simplex)
    if optimiser == Optimiser.NELDER_MEAD:
        found = search(model, guess, prior, edges, TOLERANCE)
        residuals = orbit_residuals(guess, fixes.time_utc, model)
        fit = least_squares(residuals, found.parameters, STEPS, prior, max_iterations=0)
        return OrbitFit(guess, prior, replace(fit, converged=found.converged, history=found.history))
    coarse = replace(guess.forces, gravity_degree=min(guess.forces.gravity_degree, _SEARCH_DEGREE))
    found = search(model, replace(guess, forces=coarse), prior, edges, _SEARCH_TOLERANCE)
    result = fit_orbit(guess, fixes.time_utc, model, prior, found.parameters, reject_sigmas)
    return replace(result, fit=replace(result.fit, history=found.history + result.fit.history))


def guess_prior(guess: Orbit, errors: GuessErrors | None) -> Prior:
    """Without `errors` the six elements are free."""
    if errors is None:
        return orbit_prior(guess, np.diag(np.full(6, np.inf)), _AREA_SIGMA_M2_KG)
    rows = np.vstack(errors.in_elements(guess))
    return orbit_prior(guess, rows.T @ rows, _AREA_SIGMA_M2_KG)


def simplex_edges(guess: Orbit, errors: GuessErrors, simplex: Simplex) -> Matrices:
    """From the guess to the other six vertices, in equinoctial elements."""
    injection, timing = errors.in_elements(guess)
    if simplex == Simplex.INJECTION:
        return injection
    # Points of one orbit alone would make a flat simplex, so each keeps its injection error.
    return injection + np.array([1.0, -1.0, 2 / 3, -2 / 3, 1 / 3, -1 / 3])[:, None] * timing


def search(model: FixModel, guess: Orbit, prior: Prior, edges: Matrices, tolerance: float) -> Search:
    """Nelder-Mead on the six elements, with the two areas held. The result has all eight parameters."""
    residuals, areas = orbit_residuals(guess, model.fixes.time_utc, model), prior.mean[6:]

    def cost(elements: Floats) -> float:
        parameters = np.concatenate([elements, areas])
        return float((residuals(parameters) ** 2).sum() + (prior.residuals(parameters) ** 2).sum())

    vertices = prior.mean[:6] + np.vstack([np.zeros(6), edges])
    found = nelder_mead(cost, vertices, equinoctial.STEPS, tolerance)
    return replace(found, parameters=np.concatenate([found.parameters, areas]))
