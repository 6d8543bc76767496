"""The error that a prediction states, from how such predictions did against later sets."""

import numpy as np

from nearpass.astro.arrays import Floats, Ints
from nearpass.astro.prediction.backtest import AGES_DAYS, Choice, Trials
from nearpass.astro.prediction.methods import SLOT_METHODS
from nearpass.astro.trajectories.elements import ElementSets
from nearpass.astro.trajectories.errors.model import ErrorModel
from nearpass.astro.trajectories.errors.populations import regime_of

_MIN_TRIALS = 30
# An object's own trials weigh as much as its cohort's when it has this many.
_OBJECT_PRIOR = 6.0
_ONE_SIGMA, _TWO_SIGMAS = 0.6827, 0.9545
_MEAN_LOG = -0.635  # of the size of a standard Gaussian
_MIN_ERROR_KM = 1e-3
# Beyond the oldest trials an error grows as these powers of age, by axis: in the plane like a random walk about a
# slot, or else as from a steady force; across it as from a wrong rate of the node.
_SLOT_POWERS, _FREE_POWERS, _BEYOND = (0.5, 0.5, 1.0), (1.0, 2.0, 1.0), np.array([2.0, 4.0])
_MODEL_AGES_DAYS = np.array([0.0, 1.0, 3.0, 7.0])
# The half-width of the middle 95.4% of Student's t over that of its middle 68.3%, by degrees of freedom.
_WIDTH_RATIO, _TAIL_DOF = (2.05, 2.17, 2.39, 2.76, 3.43, 4.42, 7.60), (30.0, 10.0, 5.0, 3.0, 2.0, 1.5, 1.0)


def stated_growth(choice: Choice, trials: Trials, error_model: ErrorModel, norad_ids: Ints) -> Floats:
    """`GROWTH_TERMS` by object and axis, with the error at epoch, which later sets share and so cannot show.

    A cohort is one method in one regime. Where it has too few trials, the error is the model's, widened if the
    object's own trials were worse than that.
    """
    variances, at_epoch_km2, tail_dof = _modelled(choice.elements, error_model, norad_ids)
    regimes, usable = regime_of(choice.elements), ~np.isnan(trials.errors_rtn_km[:, 0])
    variances *= _excess(variances, Trials._make(values[usable] for values in trials))[..., None] ** 2
    for method, regime in np.unique(np.column_stack([choice.methods, regimes]), axis=0):
        members = np.flatnonzero((choice.methods == method) & (regimes == regime))
        own = np.flatnonzero(usable & (trials.methods == method) & (regimes[trials.objects] == regime))
        bands = np.digitize(trials.age_days[own], AGES_DAYS[1:])
        own = own[np.bincount(bands)[bands] >= _MIN_TRIALS]
        for axis in range(3 if len(own) else 0):
            errors_km = np.maximum(np.abs(trials.errors_rtn_km[own, axis]), _MIN_ERROR_KM)
            power = (_SLOT_POWERS if method in SLOT_METHODS else _FREE_POWERS)[axis]
            terms, factors, tail_dof[members, axis] = _cohort_law(
                trials.objects[own], trials.age_days[own], errors_km, len(regimes), power
            )
            variances[members, axis] = factors[members, None] ** 2 * terms
    variances[..., 0] += at_epoch_km2
    return np.concatenate([np.sqrt(variances), tail_dof[..., None]], axis=-1)


def _modelled(
    elements: ElementSets, error_model: ErrorModel, norad_ids: Ints
) -> tuple[Floats, Floats, Floats]:
    """The model's growth as coefficients of 1, t^2 and t^4 in the variance; its variance at epoch; its tails."""
    grown = [error_model.growth_errors(elements, age_days, norad_ids) for age_days in _MODEL_AGES_DAYS]
    variances = np.stack([errors.sigmas_rtn_km**2 for errors in grown], axis=-1)
    terms = np.maximum(variances @ np.linalg.pinv(_powers(_MODEL_AGES_DAYS)).T, 0.0)
    terms[..., 0] = variances[..., 0]
    at_epoch_km2 = error_model.sigmas_rtn_km(elements, 0.0, norad_ids) ** 2 - variances[..., 0]
    return terms, at_epoch_km2, grown[0].tail_dof.copy()


def _excess(variances: Floats, trials: Trials) -> Floats:
    """By object and axis, the factor by which its errors exceeded the sigmas; at least 1."""
    expected_km2 = np.einsum("nak,nk->na", variances[trials.objects], _powers(trials.age_days))
    logs = 0.5 * np.log((trials.errors_rtn_km**2 + _MIN_ERROR_KM**2) / (expected_km2 + _MIN_ERROR_KM**2))
    sums = np.column_stack([np.bincount(trials.objects, row - _MEAN_LOG, len(variances)) for row in logs.T])
    counts = np.bincount(trials.objects, minlength=len(variances))
    return np.exp(np.maximum(sums, 0.0) / (counts[:, None] + 1.0))


def _cohort_law(
    objects: Ints, age_days: Floats, errors_km: Floats, count: int, power: float
) -> tuple[Floats, Floats, float]:
    """The coefficients of a cohort's variance on one axis, each object's factor on the sigma, and the tails."""
    from scipy.optimize import nnls

    bands = np.unique(np.digitize(age_days, AGES_DAYS[1:]), return_inverse=True)[1]
    logs, sizes = np.log(errors_km), np.bincount(bands)
    logs -= (np.bincount(bands, logs) / sizes)[bands]
    sums, trials = np.bincount(objects, logs, count), np.bincount(objects, minlength=count)
    scaled_km = errors_km / np.exp((sums[objects] - logs) / (trials[objects] - 1 + _OBJECT_PRIOR))

    ages = np.bincount(bands, age_days) / sizes
    sigmas_km = np.array([np.quantile(scaled_km[bands == band], _ONE_SIGMA) for band in range(len(sizes))])
    tail_dof = np.interp(np.quantile(scaled_km / sigmas_km[bands], _TWO_SIGMAS), _WIDTH_RATIO, _TAIL_DOF)
    ages, sigmas_km = (
        np.append(ages, _BEYOND * ages[-1]),
        np.append(sigmas_km, _BEYOND**power * sigmas_km[-1]),
    )
    terms = nnls(_powers(ages) / sigmas_km[:, None] ** 2, np.ones(len(ages)))[0]
    return terms, np.exp(sums / (trials + _OBJECT_PRIOR)), float(tail_dof)


def _powers(age_days: Floats) -> Floats:
    return age_days[:, None] ** np.array([0, 2, 4])
