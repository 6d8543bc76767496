"""The study of convergence: from how mistimed a first guess does each optimiser find a known orbit?"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from nearpass.astro.arrays import Floats, Times, norm
from nearpass.astro.dynamics.arc import Arc, Orbit
from nearpass.astro.earth.time import add_seconds
from nearpass.astro.fitting.least_squares import FitError, Iteration, least_squares
from nearpass.astro.navigation.choices import Optimiser, Simplex
from nearpass.astro.navigation.fixes import FixModel, exact_fixes
from nearpass.astro.navigation.solve import GuessErrors, guess_prior, search, simplex_edges
from nearpass.astro.orbits import equinoctial
from nearpass.astro.progress import SILENT, Progress

RECOVERED_KM = 0.1

_SIGMA_KM = 0.0034
_TOLERANCE = 1.0
_STATE_STEPS = np.repeat([1e-3, 1e-6], 3)

_Outcome = tuple[Floats, Sequence[Iteration]]


class Trial(NamedTuple):
    optimiser: str
    variant: str
    offset_s: float
    converged: bool
    error_km: float
    evaluations: int


def study_basins(
    truth: Orbit, times_utc: Times, offsets_s: Sequence[float], progress: Progress = SILENT
) -> list[Trial]:
    """Each first guess is the true state of `offset_s` later. The fixes are exact, and there is no prior."""
    model = FixModel(exact_fixes(times_utc, truth.states(times_utc), _SIGMA_KM))
    attempts: dict[tuple[str, str], Callable[[FixModel, Orbit, float], _Outcome]] = {
        (Optimiser.NELDER_MEAD, Simplex.INJECTION): partial(_by_simplex, Simplex.INJECTION),
        (Optimiser.NELDER_MEAD, Simplex.TIMING): partial(_by_simplex, Simplex.TIMING),
        (Optimiser.GAUSS_NEWTON, "cartesian"): _by_plain_steps,
        (Optimiser.GAUSS_NEWTON, "elements"): _by_damped_steps,
    }
    trials: list[Trial] = []
    for offset_s in offsets_s:
        guess = Orbit(truth.epoch_utc, truth.states(add_seconds(truth.epoch_utc, offset_s)), truth.forces)
        for (optimiser, variant), attempt in attempts.items():
            progress("Trying first guesses", len(trials), len(offsets_s) * len(attempts))
            try:
                state, history = attempt(model, guess, abs(offset_s))
            except FitError:
                state, history = np.full(6, np.nan), ()
            error_km = float(norm(state[:3] - truth.state[:3]))
            # The right place with the wrong velocity is another minimum.
            found = error_km < RECOVERED_KM and bool(norm(state[3:] - truth.state[3:]) < RECOVERED_KM / 1e3)
            evaluations = sum(step.evaluations for step in history)
            trials.append(Trial(str(optimiser), str(variant), offset_s, found, error_km, evaluations))
    return trials


def _by_simplex(simplex: Simplex, model: FixModel, guess: Orbit, timing_s: float) -> _Outcome:
    edges = simplex_edges(guess, GuessErrors(timing_s=timing_s), simplex)
    found = search(model, guess, guess_prior(guess, None), edges, _TOLERANCE)
    return equinoctial.one_state(found.parameters[:6]), found.history


def _by_plain_steps(model: FixModel, guess: Orbit, _timing_s: float) -> _Outcome:
    """The textbook method: full steps in position and velocity."""
    arc = Arc(guess.epoch_utc, model.fixes.time_utc)
    fit = least_squares(lambda x: model(arc.states(x, guess.forces)), guess.state, _STATE_STEPS, damped=False)
    return fit.parameters, fit.history


def _by_damped_steps(model: FixModel, guess: Orbit, _timing_s: float) -> _Outcome:
    """As `solve` does it: in equinoctial elements, halving a step that raises the cost."""
    arc = Arc(guess.epoch_utc, model.fixes.time_utc)
    fit = least_squares(
        lambda x: model(arc.states(equinoctial.one_state(x), guess.forces)),
        equinoctial.equinoctial_from_state(guess.state),
        equinoctial.STEPS,
    )
    return equinoctial.one_state(fit.parameters), fit.history
