"""A numerical orbit fitted to measurements of any kind, and a judgement of how well they determine it.

The eight parameters are the equinoctial elements at the guess's epoch, then the areas for drag and for
radiation pressure. A prior holds the areas, so that they move only where the measurements demand it.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from nearpass.astro.arrays import Floats, Matrices, Times
from nearpass.astro.constants import TWO_PI
from nearpass.astro.dynamics.arc import Arc, Orbit
from nearpass.astro.dynamics.forces import Forces
from nearpass.astro.earth.time import TimeLike, add_seconds, as_times
from nearpass.astro.errors import NearpassError
from nearpass.astro.fitting.least_squares import Fit, Prior, Residuals, jacobian, least_squares
from nearpass.astro.orbits import equinoctial

Measure = Callable[[Floats], Floats]
"""GCRS states at the times of the measurements to their residuals, in sigmas."""

STEPS = np.append(equinoctial.STEPS, [1e-3, 1e-3])

# An orbit is poorly determined if the prior supplies this share of the information in some direction,
_PRIOR_SHARE = 0.1
# or if within a revolution its position is this many times less sure than one measurement.
_DILUTION = 100.0
_MAX_AREA_M2_KG = 100.0
_MISFIT = 3.0
_PRIOR_CONFLICT_SIGMAS = 6.0


@dataclass(frozen=True)
class FitQuality:
    poorly_determined: bool
    notice: str | None


@dataclass(frozen=True)
class OrbitFit:
    """`guess` gives the epoch of the parameters and the gravity field.

    `rivals` counts the other numbers of revolutions that fit about as well.
    """

    guess: Orbit
    prior: Prior
    fit: Fit
    rivals: int = 0

    @property
    def prior_cost(self) -> float:
        """The squared Mahalanobis distance of the elements from the guess, under the prior."""
        return float(np.sum(self.prior.residuals(self.fit.parameters)[:-2] ** 2))

    @property
    def orbit(self) -> Orbit:
        return Orbit(self.guess.epoch_utc, *_unpack(self.fit.parameters, self.guess.forces))

    @property
    def _measured(self) -> Floats:
        """The residuals used. An exact zero stands for what was not measured."""
        used = self.fit.residuals[self.fit.used]
        return used[used != 0.0]

    @property
    def covariance(self) -> Matrices:
        """The parameters' covariance, times the reduced chi-square if that exceeds 1 + 3 sqrt(2 / dof)."""
        dof = self._measured.size - 6
        reduced_chi_square = np.sum(self._measured**2) / dof if dof > 0 else 0.0
        significant = reduced_chi_square > 1.0 + 3.0 * np.sqrt(2.0 / max(dof, 1))
        return self.fit.covariance * (reduced_chi_square if significant else 1.0)

    def state_covariance(self, utc: TimeLike) -> Matrices:
        """The 6 x 6 covariance J P J^T of the GCRS state at each time, in km and km/s."""
        state_jacobian = self._state_jacobian(utc)
        return state_jacobian @ self.covariance @ np.swapaxes(state_jacobian, -1, -2)

    def extended_covariance(self, utc: TimeLike) -> Matrices:
        """The 8 x 8 covariance of the GCRS state at one time and the two areas."""
        extended_jacobian = np.vstack([self._state_jacobian(utc), np.eye(8)[6:]])
        return extended_jacobian @ self.covariance @ extended_jacobian.T

    def _state_jacobian(self, utc: TimeLike) -> Floats:
        arc = Arc(self.guess.epoch_utc, utc)
        return jacobian(lambda x: arc.states(*_unpack(x, self.guess.forces)), self.fit.parameters, STEPS)

    def at(self, utc: TimeLike) -> tuple[Orbit, Matrices]:
        """The orbit at another epoch, and its `extended_covariance` there."""
        orbit = self.orbit.at(utc)
        if not np.isfinite(orbit.state).all():
            raise NearpassError(f"The fitted orbit meets the ground on the way to {as_times(utc)}.")
        return orbit, self.extended_covariance(utc)

    def judge(self, precision_km: float, last_utc: TimeLike) -> FitQuality:
        """The fit's quality flag and notice. `precision_km` is how well one measurement places the object."""
        period_s = TWO_PI / self.fit.parameters[0]
        covariances = self.state_covariance(add_seconds(last_utc, np.linspace(0.0, period_s, 13)))
        sigmas_km = np.sqrt(np.trace(covariances[:, :3, :3], axis1=1, axis2=2))
        sigma_km = np.nanmax(sigmas_km, initial=0.0)
        # The areas are meant to rest on their prior.
        on_elements = self.prior.whitening[:-2]
        share = np.linalg.eigvalsh(on_elements @ self.fit.covariance @ on_elements.T).max(initial=0.0)
        conflict = np.sqrt(self.prior_cost)
        misfit = np.sqrt(np.sum(self._measured**2) / max(self._measured.size, 1))
        poor = bool(self.rivals or share > _PRIOR_SHARE or sigma_km > _DILUTION * precision_km)
        remarks = {
            "The fit did not converge.": not self.fit.converged,
            f"Poorly determined: one sigma of position reaches {sigma_km:,.2f} km within a revolution.": poor,
            f"The prior decides part of the orbit: up to {share:.0%} of what is known.": share > _PRIOR_SHARE,
            "Another number of revolutions fits as well, which the sigmas do not show.": self.rivals > 0,
            f"The orbit is {conflict:,.0f} sigma from the first guess, whose prior may bias it.": (
                conflict > _PRIOR_CONFLICT_SIGMAS
            ),
            f"Residuals are {misfit:,.1f} times the stated errors: suspect those, a "
            "manoeuvre or another object.": misfit > _MISFIT,
            "The orbit meets the ground within a revolution.": np.isnan(sigmas_km).any(),
        }
        return FitQuality(poor, " ".join(text for text, applies in remarks.items() if applies) or None)


def orbit_prior(guess: Orbit, element_covariance: Matrices, area_sigma_m2_kg: float) -> Prior:
    """A prior about a guess, from the covariance of its equinoctial elements."""
    areas = parameters_of(guess)[6:]
    if not all(0.0 <= area <= _MAX_AREA_M2_KG for area in areas):
        raise NearpassError(f"An area over mass must be from 0 to {_MAX_AREA_M2_KG:g} m^2/kg.")
    # The sigma of an area-to-mass ratio is at least the ratio itself.
    covariance = np.diag(np.append(np.zeros(6), np.maximum(areas, area_sigma_m2_kg) ** 2))
    covariance[:6, :6] = element_covariance
    return Prior(parameters_of(guess), covariance)


def parameters_of(orbit: Orbit) -> Floats:
    areas = orbit.forces.drag_m2_kg, orbit.forces.radiation_m2_kg
    return np.append(equinoctial.equinoctial_from_state(orbit.state), areas)


def orbit_residuals(guess: Orbit, times_utc: Times, measure: Measure) -> Residuals:
    """The residuals as a function of the eight parameters."""
    arc = Arc(guess.epoch_utc, times_utc)
    return lambda parameters: measure(arc.states(*_unpack(parameters, guess.forces)))


def fit_orbit(
    guess: Orbit,
    times_utc: Times,
    measure: Measure,
    prior: Prior,
    start: Floats | None = None,
    reject_sigmas: float | None = None,
) -> OrbitFit:
    """Gauss-Newton from the parameters `start`, by default those of the guess."""
    start = parameters_of(guess) if start is None else start
    residuals = orbit_residuals(guess, times_utc, measure)
    return OrbitFit(guess, prior, least_squares(residuals, start, STEPS, prior, reject_sigmas))


def _unpack(parameters: Floats, forces: Forces) -> tuple[Floats, Forces]:
    forces = replace(forces, drag_m2_kg=float(parameters[6]), radiation_m2_kg=float(parameters[7]))
    return equinoctial.one_state(parameters[:6]), forces
