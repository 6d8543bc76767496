"""A robust weighted fit of a track's raw samples, and what it predicts."""

from dataclasses import dataclass

import numpy as np

from nearpass.astro.arrays import Bools, Floats, Matrices, Times, norm, rotate
from nearpass.astro.earth.time import seconds_since
from nearpass.astro.fitting.least_squares import FitError, jacobian, least_squares
from nearpass.astro.onboard.chain import InitialOrbit
from nearpass.astro.onboard.deviations import least_deviations
from nearpass.astro.onboard.motion import STEPS, RelativeMotion
from nearpass.astro.onboard.track import Track

NODE_STEP_S = 30.0

_REJECT_SIGMAS = 4.0
# A first, coarse rejection, so that least squares never sees a gross error.
_GROSS_SIGMAS = 8.0
_RELINEARISATIONS = 6
# Within this of the reference path, gravity is linear to 1e-6 m/s^2.
_LINEAR_KM = 2.0
_UNDERGROUND = "The samples do not lie on one orbit above the ground."


@dataclass(frozen=True)
class TrackFit:
    """The fitted relative state at the last sample and at nodes before and after, with its covariance.

    `t_s` counts from `last_utc`. `state_jacobian` is the derivative by the fitted parameters, whose covariance is
    `covariance`. `used` and `ranges_km` are by sample.
    """

    last_utc: Times
    t_s: Floats
    states: Floats
    state_jacobian: Matrices
    spacecraft_states: Floats
    covariance: Matrices
    used: Bools
    ranges_km: Floats
    normalised_rms: float
    converged: bool

    @property
    def now(self) -> int:
        """The node at the last sample."""
        return len(self.t_s) // 2

    @property
    def aloft(self) -> Bools:
        """The nodes at which both bodies are above the ground."""
        return np.isfinite(self.states[:, 0]) & np.isfinite(self.state_jacobian).all(axis=(1, 2))


def fit_track(track: Track, start: InitialOrbit, horizon_s: float) -> TrackFit:
    """Fit range and both angles, each by its own sigma. Raises `FitError` if no orbit passes the samples."""
    epoch_utc, count = track.times_utc[start.middle], len(track)
    sample_s = seconds_since(epoch_utc, track.times_utc)
    reach = np.ceil(horizon_s / NODE_STEP_S)
    node_s = NODE_STEP_S * np.arange(-reach, reach + 1.0)
    spacecraft_state = track.spacecraft_states[start.middle]
    motion = RelativeMotion(epoch_utc, spacecraft_state, np.append(sample_s, sample_s[-1] + node_s))

    reference, states, state_jacobian = _reference_path(
        motion, track, start.state - spacecraft_state, sample_s
    )
    path_km, design = states[:count, :3], state_jacobian[:count, :3]
    # On each sample's own axes, where its errors are independent.
    seen_km, seen_jacobian = rotate(track.axes, path_km), (track.axes @ design).reshape(-1, 6)

    def residuals(change: Floats) -> Floats:
        sight_km = seen_km + (seen_jacobian @ change).reshape(-1, 3)
        range_km = norm(sight_km)
        errors = sight_km / -(range_km * track.sigma_angle)[:, None]
        errors[:, 0] = (track.range_km - np.copysign(range_km, sight_km[:, 0])) / track.sigma_range_km
        return errors

    robust = least_deviations(
        -jacobian(residuals, np.zeros(6), STEPS).reshape(-1, 6), residuals(np.zeros(6)).ravel()
    )
    sizes = np.abs(residuals(robust))
    used = np.all(sizes <= _GROSS_SIGMAS * np.maximum(1.4826 * np.median(sizes, axis=0), 1.0), axis=1)
    if used.sum() < 3:
        raise FitError("The samples do not lie on one orbit.")
    kept = np.flatnonzero(used)
    fit = least_squares(lambda change: residuals(change)[kept], robust, STEPS, reject_sigmas=_REJECT_SIGMAS)
    used[kept] = fit.used

    fitted = motion.states(reference + fit.parameters)
    if not np.isfinite(fitted[:count]).all():
        raise FitError(_UNDERGROUND)
    # The covariance is scaled up where the residuals exceed the sensor's stated sigmas.
    covariance = fit.covariance * max(fit.normalised_rms**2, 1.0)
    nodes = fitted[count:], state_jacobian[count:], motion.spacecraft_states[count:]
    ranges_km = norm(fitted[:count, :3])
    return TrackFit(
        track.times_utc[-1], node_s, *nodes, covariance, used, ranges_km, fit.normalised_rms, fit.converged
    )


def _reference_path(
    motion: RelativeMotion, track: Track, state: Floats, sample_s: Floats
) -> tuple[Floats, Floats, Matrices]:
    """A relative state whose path runs among the samples, that path, and its derivatives.

    The positions count alike here: a wild range would give its own angles a wild weight.
    """
    count, offsets_km = len(track), track.offsets_km
    for _ in range(_RELINEARISATIONS):
        if not np.isfinite(state).all():
            break
        states, state_jacobian = motion.linearised(state)
        if not np.isfinite(state_jacobian[:count]).all():
            break
        design = state_jacobian[:count, :3].reshape(-1, 6)
        change = least_deviations(design, (offsets_km - states[:count, :3]).ravel())
        state = state + change
        if norm(change[:3]) + norm(change[3:]) * np.abs(sample_s).max() < _LINEAR_KM:
            return state, states + state_jacobian @ change, state_jacobian
    raise FitError(_UNDERGROUND)
