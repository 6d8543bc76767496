"""Generalised least squares on normal points, for an orbit that unknown forces push along its track.

Along track a point has two errors: the sets' own scatter, and a drift that grows away from the newest set. Their
sizes come from the points, by restricted maximum likelihood. So the fit remembers weeks of a quiet orbit, and only
days of one in changing air. Shape and plane have scatter alone: it is the sets that wander there, not the orbit.
"""

from typing import NamedTuple

import numpy as np

from nearpass.astro.arrays import Floats, Matrices, norm
from nearpass.astro.prediction.normal_points import ALONG, ECCENTRICITY, TILT, NormalPoints, area_prior

# Successive sets rest on much the same tracking: this share of their variance is common, and fades in this time.
_COMMON_SHARE, _COMMON_DAYS = 0.8, 3.0
# Drift in a day over scatter: the logarithms that are weighed, and their normal prior.
_LOG_RATIOS = np.linspace(-4.0, 4.0, 17)
_USUAL_LOG_RATIO, _LOG_RATIO_SIGMA = 0.5, 1.0
# The scatter of a few points may be small by chance. One more is imagined, at this share of SGP4's periodic error.
_PRIOR_SCATTER_SHARE = 0.01
# Sets smooth the drift that they show, so the true one is larger.
_TRUE_DRIFT = 1.5


class Estimate(NamedTuple):
    """A `change` to the reference orbit that holds at `day`, its covariance, and the drift along track in a day."""

    day: float
    change: Floats
    covariance: Matrices
    drift_km: float

    def sigmas_km(self, days: Floats, design_km: Floats) -> Floats:
        """One sigma of each component of the offset at later times, from its derivatives there."""
        variances = np.einsum("tci,ij,tcj->tc", design_km, self.covariance, design_km)
        variances[:, ALONG] += (_TRUE_DRIFT * self.drift_km) ** 2 * (days[:, None] - self.day) ** 3
        return np.sqrt(variances)


def estimate(points: NormalPoints, count: int) -> Estimate:
    """From the first `count` points, three or more."""
    days, design_km, offsets_km = points.days[:count], points.design_km[:count], points.offsets_km[:count]
    prior, pull = area_prior(points.reference)
    # Whatever the reference has wrong is taken out first, or it would count as noise.
    plain = np.linalg.lstsq(np.vstack([*design_km, 0.1 * prior]), np.append(offsets_km, 0.1 * pull))[0]
    residuals_km, ages = offsets_km - design_km @ plain, days[-1] - days
    common = _COMMON_SHARE * np.exp(-np.abs(np.subtract.outer(days, days)) / _COMMON_DAYS)
    common += (1.0 - _COMMON_SHARE) * np.eye(count)
    # White noise in the acceleration, integrated twice, with unit variance after a day.
    near, far = np.minimum.outer(ages, ages), np.maximum.outer(ages, ages)
    drift = near**2 * (3.0 * far - near) / 2.0
    prior_km = _PRIOR_SCATTER_SHARE * float(norm(points.periodic_rtn_km))

    scatter_km, drift_km = _noise(residuals_km[:, ALONG], np.vander(ages, 3), common, drift, prior_km)
    noises = [(ALONG, scatter_km**2 * common + drift_km**2 * drift)]
    for part in (ECCENTRICITY, TILT):
        scatter_km, _ = _noise(residuals_km[:, part], np.ones((count, 1)), common, 0.0 * drift, prior_km)
        noises.append((part, scatter_km**2 * common))
    rows = [np.column_stack([prior, pull])]
    for part, covariance in noises:
        both = np.concatenate([design_km[:, part], offsets_km[:, part, None]], axis=-1)
        rows += list(np.linalg.solve(np.linalg.cholesky(covariance), np.swapaxes(both, 0, 1)))
    whitened = np.vstack(rows)
    inverse = np.linalg.pinv(whitened[:, :-1])
    return Estimate(days[-1], inverse @ whitened[:, -1], inverse @ inverse.T, drift_km)


def _noise(
    residuals_km: Floats, trend: Floats, common: Matrices, drift: Matrices, prior_km: float
) -> tuple[float, float]:
    """The scatter and the daily drift: the means of their logarithms, given what the trend cannot explain."""
    free = np.linalg.svd(trend)[0][:, trend.shape[1] :]
    contrasts, ratios = free.T @ residuals_km, np.exp(_LOG_RATIOS)
    covariances = free.T @ (common + ratios[:, None, None] ** 2 * drift) @ free
    squares = np.sum(contrasts * np.linalg.solve(covariances, contrasts[None]), axis=(1, 2))
    dof = contrasts.size + 1
    log_variances = np.log((squares + prior_km**2) / dof)
    cost = dof * log_variances + contrasts.shape[1] * np.linalg.slogdet(covariances)[1]
    cost += ((_LOG_RATIOS - _USUAL_LOG_RATIO) / _LOG_RATIO_SIGMA) ** 2
    weights = np.exp(0.5 * (cost.min() - cost))
    log_scatter, log_ratio = np.average([0.5 * log_variances, _LOG_RATIOS], axis=1, weights=weights)
    return float(np.exp(log_scatter)), float(np.exp(log_scatter + log_ratio))
