"""A numerical orbit fitted to one object's element sets, where its own past says that it beats SGP4."""

from typing import NamedTuple

import numpy as np

from nearpass.astro.arrays import Floats, Times, Vectors, norm
from nearpass.astro.constants import DAY_S
from nearpass.astro.earth.time import add_seconds, seconds_since
from nearpass.astro.estimation.forecast import forecast
from nearpass.astro.estimation.mean_elements import fit_table
from nearpass.astro.fitting.least_squares import FitError
from nearpass.astro.prediction.normal_points import NormalPoints, moved, normal_points, rms_rtn_km
from nearpass.astro.prediction.smoothing import Estimate, estimate
from nearpass.astro.trajectories.elements import ElementSets
from nearpass.astro.trajectories.ephemeris import Segment
from nearpass.astro.trajectories.epochs import shift_epochs
from nearpass.astro.trajectories.errors.eras import era_sigmas_rtn_km
from nearpass.astro.trajectories.errors.populations import (
    ECCENTRIC,
    GEO,
    HIGH_LEO,
    INCLINED_GEO,
    epoch_sigmas_rtn_km,
    regime_of,
)

METHOD = "numerical fit"
TABLE_DAYS = 7.0

_MIN_SETS, _MIN_FITTED_SETS, _MIN_TRIALS = 5, 3, 3
_MAX_HISTORY_DAYS, _MAX_AGE_DAYS = 21.0, 7.0
_MIN_TRIAL_DAYS, _MAX_TRIAL_DAYS = 0.4, 5.0
# The fit must have cut the best cheap method's error by the first share; with the sets' bias, by the second.
_MIN_GAIN, _MIN_TRUE_GAIN = 0.3, 0.1
# The part of SGP4's periodic error that goes into its mean elements, and so into the fit.
_INHERITED_RTN = np.array([0.17, 0.08, 0.22])
_TAIL_DOF = 4.0


class Record(NamedTuple):
    """Geometric mean errors over past days' fits and newest sets, and the expected one of the best cheap method."""

    trials: int
    fit_km: float
    newest_km: float
    cheap_km: float


class Fitted(NamedTuple):
    """A table, the set that stands for it, and `GROWTH_TERMS` by axis from that set's epoch."""

    segments: tuple[Segment, ...]
    elements: ElementSets
    growth: Floats
    record: Record


def fitted_table(elements: ElementSets, kept: bool, cheap_gain: float, at_utc: Times) -> Fitted | str:
    """A table from `at_utc` on, or the reason for none. The sets are those since the last manoeuvre, in order.

    `kept` says that the object is likely to thrust. `cheap_gain` is what the best cheap method is expected to gain.
    """
    age_days = seconds_since(elements.epoch_utc, at_utc) / DAY_S
    elements, regime = elements[age_days <= age_days[-1] + _MAX_HISTORY_DAYS], regime_of(elements)[-1]
    if regime == ECCENTRIC:
        return "its eccentricity is over 0.1"
    if kept and regime in (GEO, INCLINED_GEO):
        return "it keeps station in GEO"
    if age_days[-1] > _MAX_AGE_DAYS:
        return f"its newest set is over {_MAX_AGE_DAYS:g} days old"
    if len(elements) < _MIN_SETS:
        return f"it has fewer than {_MIN_SETS} recent sets without a manoeuvre between them"
    try:
        points = normal_points(elements)
    except FitError:
        return "no coasting orbit follows its sets"
    estimates = [estimate(points, count) for count in range(_MIN_FITTED_SETS, len(elements) + 1)]
    record = _backtest(points, estimates, cheap_gain)
    if record is None:
        return "its sets are too few or too far apart to try a fit on"
    if record.fit_km > (1.0 - _MIN_GAIN) * record.cheap_km:
        return f"past fits were {record.fit_km:,.2f} km off, not {_MIN_GAIN:.0%} better than {record.cheap_km:,.2f} km"
    bias_km = _bias_km(elements[-1:])
    fit_km, cheap_km = np.hypot([record.fit_km, record.cheap_km], norm(bias_km))
    if fit_km > (1.0 - _MIN_TRUE_GAIN) * cheap_km:
        return f"it would keep the {norm(bias_km):.1f} km by which all sets of such an orbit err"

    end_utc = add_seconds(at_utc, TABLE_DAYS * DAY_S)
    segments = forecast(moved(points.reference, estimates[-1].change), None, at_utc, end_utc)
    if not segments or segments[0].span_utc[1] < end_utc:
        return "the fitted orbit meets the ground"
    growth = _growth(points, estimates[-1], bias_km, float(age_days[-1]))
    # Ages count from this epoch, and the table is no fresher than the newest set behind it.
    described = shift_epochs(fit_table(segments), -age_days[-1:] * DAY_S)
    return Fitted(segments, described, growth, record)


def _backtest(points: NormalPoints, estimates: list[Estimate], cheap_gain: float) -> Record | None:
    """Each past fit, and the newest set of its day, against the mean orbits of later sets. None for too few trials.

    Later sets share SGP4's periodic error, so it cannot show. It is added to the sets, and a part of it to the fits.
    """
    fits_km, sets_km = [], []
    for newest, past in enumerate(estimates, _MIN_FITTED_SETS - 1):
        ages = points.days - past.day
        later = (ages >= _MIN_TRIAL_DAYS) & (ages <= _MAX_TRIAL_DAYS)
        fits_km += list(norm(rms_rtn_km(points.offsets_km[later] - points.design_km[later] @ past.change)))
        sets_km += list(norm(rms_rtn_km(points.between_km[newest, later])))
    if len(fits_km) < _MIN_TRIALS:
        return None
    periodic_km = norm(points.periodic_rtn_km)
    errors_km = (
        np.hypot(fits_km, norm(_INHERITED_RTN * points.periodic_rtn_km)),
        np.hypot(sets_km, periodic_km),
        np.hypot(np.divide(sets_km, cheap_gain), periodic_km),
    )
    return Record(len(fits_km), *np.exp(np.log(errors_km).mean(axis=1)).tolist())


def _bias_km(newest: ElementSets) -> Vectors:
    """What successive sets are all wrong by. A modern set of a low orbit errs mainly by the periodic terms."""
    return (era_sigmas_rtn_km if regime_of(newest)[0] <= HIGH_LEO else epoch_sigmas_rtn_km)(newest)[0]


def _growth(points: NormalPoints, fit: Estimate, bias_km: Vectors, start_day: float) -> Floats:
    from scipy.optimize import nnls

    ages = start_day + np.linspace(0.0, TABLE_DAYS, 8)
    # The derivatives change slowly but for that by drag, which is quadratic.
    curves = np.polyfit(points.days, points.design_km.reshape(len(points.days), -1), 2)
    design_km = (np.vander(ages, 3) @ curves).reshape(len(ages), *points.design_km.shape[1:])
    variances = rms_rtn_km(fit.sigmas_km(ages, design_km)) ** 2
    variances += (_INHERITED_RTN * points.periodic_rtn_km) ** 2 + bias_km**2
    terms = [nnls(ages[:, None] ** [0, 2, 4] / own[:, None], np.ones(len(ages)))[0] for own in variances.T]
    return np.column_stack([np.sqrt(terms), np.full(3, _TAIL_DOF)])
