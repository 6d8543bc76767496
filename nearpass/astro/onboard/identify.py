"""Which catalogued object, if any, a fitted track is."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nearpass.astro.arrays import Ints, Vectors, dot, norm, rotate
from nearpass.astro.earth.frames import gcrs_to_teme
from nearpass.astro.earth.time import seconds_since
from nearpass.astro.onboard.fit import TrackFit
from nearpass.astro.probability.encounter import covariance_from_sigmas
from nearpass.astro.trajectories.interface import Trajectories

# An element set that is further off than this cannot be told from its neighbours in the same plane.
_MAX_OFFSET_KM = 300.0
# A wide gate, as element errors have heavy tails; position and velocity together still discriminate.
_GATE_SIGMAS = 10.0
_TAIL_DOF = 3.0
_MIN_ODDS = 10.0
# The whole catalogue is searched with this margin, and again only when an object could have crossed it.
_MARGIN_KM = 150.0
_ESCAPE_KM_S = 11.2


class _Shortlist(NamedTuple):
    """The objects near a place at a time, with their sigmas and the spacecraft's."""

    t_s: float
    r_km: Vectors
    rows: Ints
    sigmas_km: Vectors
    own_sigmas_km: Vectors


@dataclass
class Identifier:
    """A catalogue to search. `spacecraft` is the index of the sensor's own carrier, if it is in there."""

    trajectories: Trajectories
    spacecraft: int | None = None
    _shortlist: _Shortlist | None = None

    def identify(self, fit: TrackFit) -> int | None:
        """The index of the one object that fits, in position and velocity. None if none does, or several."""
        t_s = float(seconds_since(self.trajectories.origin_utc, fit.last_utc))
        both = fit.spacecraft_states[fit.now] + np.stack([fit.states[fit.now], np.zeros(6)])
        (r_km, own_km), (v_km_s, own_km_s) = gcrs_to_teme(fit.last_utc, both[:, :3], both[:, 3:])
        _, _, rows, sigmas_km, own_sigmas_km = self._nearby(t_s, r_km)
        if not len(rows):
            return None

        # An element set is mostly early or late, so each is first moved along its own orbit to the track.
        theirs_km, theirs_km_s = self.trajectories.teme(rows, t_s)
        late_s = np.nan_to_num(dot(r_km - theirs_km, theirs_km_s) / dot(theirs_km_s, theirs_km_s))
        theirs_km, theirs_km_s = self.trajectories.teme(rows, t_s + late_s)
        offset_km = r_km - theirs_km + late_s[:, None] * theirs_km_s

        fitted = np.diag(fit.state_jacobian[fit.now] @ fit.covariance @ fit.state_jacobian[fit.now].T)
        spread_km2 = covariance_from_sigmas(r_km, v_km_s, sigmas_km) + fitted[:3].sum() * np.eye(3)
        spread_km2 += covariance_from_sigmas(own_km, own_km_s, own_sigmas_km)
        # An error in place along the spacecraft's orbit also turns the sensor's frame.
        swing_km = np.hypot(norm(sigmas_km[:, ::2]), 2.0 * norm(own_sigmas_km))
        speed_variance = (swing_km * norm(v_km_s) / norm(r_km)) ** 2 + fitted[3:].sum()
        mahalanobis_squared = dot(offset_km, rotate(np.linalg.inv(spread_km2), offset_km))
        mahalanobis_squared += norm(v_km_s - theirs_km_s) ** 2 / speed_variance

        volume = np.sqrt(np.linalg.det(spread_km2) * speed_variance**3)
        fits = (mahalanobis_squared < _GATE_SIGMAS**2) & (norm(offset_km) < _MAX_OFFSET_KM)
        likelihood = np.where(
            fits, (1.0 + mahalanobis_squared / _TAIL_DOF) ** (-(_TAIL_DOF + 6.0) / 2.0) / volume, 0.0
        )
        best = int(np.argmax(likelihood))
        return (
            int(rows[best]) if likelihood[best] > _MIN_ODDS * (likelihood.sum() - likelihood[best]) else None
        )

    def _nearby(self, t_s: float, r_km: Vectors) -> _Shortlist:
        last = self._shortlist
        if last is None or abs(t_s - last.t_s) * _ESCAPE_KM_S + norm(r_km - last.r_km) > _MARGIN_KM:
            everyone = np.arange(len(self.trajectories))
            near = norm(self.trajectories.teme(everyone, t_s)[0] - r_km) < _MAX_OFFSET_KM + _MARGIN_KM
            rows = everyone[near & (everyone != self.spacecraft)]
            first_s, last_s = self.trajectories.subset(rows).spans(t_s, t_s)
            rows = rows[first_s <= last_s]
            own_km = (
                np.zeros(3)
                if self.spacecraft is None
                else self.trajectories.sigmas_rtn_km(np.array([self.spacecraft]), t_s)[0]
            )
            last = self._shortlist = _Shortlist(
                t_s, r_km, rows, self.trajectories.sigmas_rtn_km(rows, t_s), own_km
            )
        return last
