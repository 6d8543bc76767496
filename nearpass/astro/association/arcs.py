"""Each session smoothed: its outliers, its noise, and two normal points that stand for it.

Two directions at two times say what angles and rates say, and stay exact on a pass that crosses the sky.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nearpass.astro.arrays import Bools, Floats, Ints, Vectors, angle_between, dot, norm, unit
from nearpass.astro.association.groups import Groups, joined
from nearpass.astro.constants import ARCSEC
from nearpass.astro.orbits.circular import Circle, circular_motion, fit_circle
from nearpass.astro.orbits.sightings import Sightings
from nearpass.astro.parallel import chunks, thread_map

_POWERS = np.arange(5)
# A longer arc could turn by half an orbit between its normal points, and its polynomial would not hold.
_LONGEST_HALF_ARC_S = 3.0 * 3600.0
# How far gravity may differ from that on the circular orbit, as a share of it. It bounds the track's bend.
_GRAVITY_DOUBT = 0.3
_OUTLIER_SIGMAS, _GROSS_SIGMAS = 6.0, 100.0
_MOST_OUTLIERS = 20
_SESSIONS_A_TASK = 1000
_FEWEST_TO_REJECT = 5
# The station's usual scatter counts as this many degrees of freedom beside the session's own.
_PRIOR_DOF = 3.0
_FEWEST_FOR_STATION_NOISE = 3
_LEAST_NOISE_FACTOR = 0.2
_MOTION_SIGMAS = 5.0
# No ground telescope does better on a moving object, whatever its file says, unless its scatter shows it.
_LEAST_SIGMA = 0.5 * ARCSEC
_RAREST_NOISE = 2e-3

NOISE_SCALES = np.array([1.0, 5.0, 25.0, 125.0])
"""How many times its estimate the noise may be, in a session with too few points to show it."""


@dataclass(frozen=True)
class Observations:
    """As measured, in TEME and free of annual aberration. Sessions of one `station` share its noise."""

    sessions: Groups
    station: Ints
    t_s: Floats
    direction: Vectors
    observer_km: Vectors
    observer_km_s: Vectors
    sigma: Floats
    sigma_time_s: Floats


@dataclass(frozen=True)
class Arcs:
    """`points` has an entry per observation; the rest have one per session."""

    sessions: Groups
    points: Sightings
    outlier: Bools
    normal: Sightings
    """Shape (n, 2). The second is not to be used unless the session `moves`."""
    moves: Bools
    """False for one observation, or for motion that is lost in the noise."""
    noise_weights: Floats
    """The probability of each of `NOISE_SCALES`."""
    circle: Circle
    chi_square: Floats
    """Of the observations about their own smooth track."""
    bend: Floats
    """In sigmas, how far that track curves away from the circular orbit."""

    def __len__(self) -> int:
        return len(self.sessions)

    @property
    def t_s(self) -> Floats:
        return self.normal.t_s[:, 0]

    def noisiest(self, session: Ints) -> Sightings:
        """The normal points, with the largest noise that they may have."""
        scale = (NOISE_SCALES * (self.noise_weights[session] > 0.0)).max(axis=1)
        return self.normal[session].noisier(scale)


class _Smooth(NamedTuple):
    """The first three have an entry per observation, and the rest one per session."""

    along: Vectors
    sigma: Floats
    deleted_square: Floats
    """The fall in chi-square if the observation were left out."""
    anchors: Ints
    anchor_residuals: Floats
    anchor_sigma: Floats
    squares: Floats
    dof: Floats
    bend_square: Floats


def reduce_arcs(observations: Observations) -> Arcs:
    sessions, t_s = observations.sessions, observations.t_s
    central = np.abs(t_s - t_s[sessions.middles][sessions.owner]) <= _LONGEST_HALF_ARC_S
    used = central.copy()
    parts = chunks(len(sessions), _SESSIONS_A_TASK)
    smooth = joined(
        thread_map(
            lambda part: _without_outliers(observations, np.arange(part.start, part.stop), used), parts
        )
    )
    outlier = central & ~used

    factor = _noise_factors(smooth, observations.station)
    points = Sightings(
        t_s,
        observations.direction,
        observations.observer_km,
        smooth.along,
        smooth.sigma * factor[sessions.owner],
    )
    ends = points[sessions.starts[:, None] + smooth.anchors]
    direction = unit(ends.direction - np.einsum("sea,seai->sei", smooth.anchor_residuals, ends.sky_axes))
    along = unit(ends.along - dot(ends.along, direction)[..., None] * direction)
    normal = Sightings(ends.t_s, direction, ends.observer_km, along, smooth.anchor_sigma * factor[:, None])
    travelled = angle_between(normal.direction[:, 0], normal.direction[:, 1])
    moves = travelled > _MOTION_SIGMAS * normal.sigma.max(axis=(1, 2))
    normal.sigma[~moves, 1] = np.inf
    chi_square, bend_square = (
        (part / factor**2).sum(axis=1) for part in (smooth.squares, smooth.bend_square)
    )
    # A scale estimated from so many degrees of freedom has a tail that falls by that power.
    weights = NOISE_SCALES ** -(1.0 + smooth.dof.min(axis=1, keepdims=True))
    weights[weights < _RAREST_NOISE] = 0.0
    weights /= weights.sum(axis=1, keepdims=True)
    return Arcs(
        sessions,
        points,
        outlier,
        normal,
        moves,
        weights,
        fit_circle(normal),
        chi_square,
        np.sqrt(bend_square),
    )


def _without_outliers(observations: Observations, chosen: Ints, used: Bools) -> _Smooth:
    """Smooth consecutive sessions, clearing `used` for one outlier of each at a time."""
    smooth = latest = _smooth(observations, chosen, used)
    suspects, first_row = chosen, observations.sessions.starts[chosen[0]]
    groups, rows = observations.sessions.take(suspects)
    for _ in range(_MOST_OUTLIERS):
        worst, is_outlier = _worst_points(latest, groups, used[rows])
        used[rows[worst[is_outlier]]] = False
        if not len(suspects := suspects[is_outlier]):
            break
        latest = _smooth(observations, suspects, used)
        groups, rows = observations.sessions.take(suspects)
        for field, (whole, part) in enumerate(zip(smooth, latest, strict=True)):
            np.asarray(whole)[rows - first_row if field < 3 else suspects - chosen[0]] = part
    return smooth


def _smooth(observations: Observations, chosen: Ints, used: Bools) -> _Smooth:
    """Fit a polynomial to each session's departure from uniform circular motion."""
    groups, rows = observations.sessions.take(chosen)
    owner, used = groups.owner, used[rows]
    t_s, direction, observer_km = (
        observations.t_s[rows],
        observations.direction[rows],
        observations.observer_km[rows],
    )
    anchors = _anchors(groups, t_s, used)
    circle = fit_circle(Sightings(t_s, direction, observer_km, direction, observations.sigma[rows])[anchors])

    span_s = np.maximum(np.diff(t_s[anchors])[:, 0], 1e-6)
    share = (t_s - t_s[anchors[:, 0]][owner]) / span_s[owner]
    angle, spin = (circle.turn[owner] * share)[:, None], (circle.turn / span_s)[owner, None]
    first_km, ahead_km = circle.first_km[owner], np.cross(circle.normal, circle.first_km)[owner]
    sight_km = first_km * np.cos(angle) + ahead_km * np.sin(angle) - observer_km
    v_km_s = spin * (ahead_km * np.cos(angle) - first_km * np.sin(angle)) - observations.observer_km_s[rows]
    # The small constant gives an axis even to a lone sighting from an observer whose velocity is unknown.
    sweep_km_s = v_km_s + 1e-9 - dot(v_km_s + 1e-9, direction)[:, None] * direction
    range_km, sigma = (
        norm(sight_km),
        np.where(used, np.maximum(observations.sigma[rows], _LEAST_SIGMA), np.inf),
    )
    along_sigma = np.hypot(sigma, observations.sigma_time_s[rows] * norm(sweep_km_s) / range_km)
    points = Sightings(t_s, direction, observer_km, unit(sweep_km_s), np.stack([along_sigma, sigma], axis=-1))
    departure = points.residuals(sight_km)

    # Each higher power is held to the size that a wrong orbit could give it, so no degree need be chosen.
    radius_km, seen_km = norm(circle.first_km), range_km[anchors[:, 0]]
    half_turn = 0.5 * span_s * circular_motion(radius_km)
    half_sweep = np.maximum(half_turn, 0.5 * circle.turn * radius_km / seen_km)
    sag = _GRAVITY_DOUBT * half_turn * np.maximum(0.5 * half_turn * radius_km / seen_km, half_sweep)
    sag += _GRAVITY_DOUBT * half_sweep**2
    sizes = np.stack([np.ones_like(sag), np.ones_like(sag), sag, sag * half_sweep, sag * half_sweep**2], -1)
    basis = (2.0 * share[:, None] - 1.0) ** _POWERS * sizes[owner]

    weight = points.sigma**-2.0
    weighted = weight[:, :, None] * basis[:, None, :]
    information = groups.sum(weighted[..., None] * basis[:, None, None, :]) + np.eye(len(_POWERS))
    covariance = np.linalg.inv(information)
    terms = np.einsum("saij,saj->sai", covariance, groups.sum(weighted * departure[:, :, None]))
    residual = departure - np.einsum("pai,pi->pa", terms[owner], basis)
    variance = np.einsum("pai,pi->pa", np.einsum("paij,pj->pai", covariance[owner], basis), basis)
    freedom = np.clip(1.0 - variance * weight, 1e-6, 1.0)

    return _Smooth(
        points.along,
        points.sigma,
        (weight * residual**2 / freedom).sum(axis=1),
        anchors - groups.starts[:, None],
        residual[anchors],
        np.sqrt(variance[anchors]),
        groups.sum(weight * residual**2),
        groups.sum(used[:, None] * freedom),
        terms[:, :, 2] ** 2 / covariance[:, :, 2, 2],
    )


def _anchors(groups: Groups, t_s: Floats, used: Bools) -> Ints:
    """The observations nearest one standard deviation either side of the mean time.

    There the errors of a fitted track are uncorrelated, and an unknown bend does not move it.
    """
    count = groups.sum(used.astype(float))
    since_s = t_s - t_s[groups.starts][groups.owner]
    since_s -= (groups.sum(since_s * used) / count)[groups.owner]
    off_s = np.abs(np.abs(since_s) - np.sqrt(groups.sum(since_s**2 * used) / count)[groups.owner])
    sides = (since_s <= 0.0, since_s > 0.0)
    first, second = (groups.argmin(np.where(used, off_s + 1e9 * ~side, np.inf)) for side in sides)
    return np.stack([first, second], axis=-1)


def _worst_points(smooth: _Smooth, groups: Groups, used: Bools) -> tuple[Ints, Bools]:
    """Each session's most deviant observation, and whether it is an outlier by the scatter of the rest."""
    worst = groups.argmin(-smooth.deleted_square)
    square = smooth.deleted_square[worst]
    without = (smooth.squares.sum(axis=1) - square) / np.maximum(smooth.dof.sum(axis=1) - 2.0, 1.0)
    # Two outliers hide each other from the first estimate, but not from the median.
    by_median = groups.median(np.where(used, smooth.deleted_square, np.inf)) / (2.0 * np.log(2.0))
    variance = np.maximum(np.minimum(without, by_median), 1.0)
    count = groups.sum(used.astype(float))
    # Gross ones drag the whole track, and hide from both. They show as a scatter that no instrument has.
    gross = (
        (variance > _GROSS_SIGMAS**2)
        & (square > 0.3 * smooth.squares.sum(axis=1))
        & (count > _FEWEST_TO_REJECT + 2)
    )
    return worst, gross | ((count >= _FEWEST_TO_REJECT) & (square > _OUTLIER_SIGMAS**2 * variance))


def _noise_factors(smooth: _Smooth, station: Ints) -> Floats:
    """True over stated error, by session and axis. Stated errors are often a guess, or a default."""
    usual = np.ones_like(smooth.squares)
    dof = np.maximum(smooth.dof, 0.9)
    # Divided by the median of chi-square (Wilson and Hilferty), each session's ratio has a median of 1.
    ratio = smooth.squares / (dof * (1.0 - 2.0 / (9.0 * dof)) ** 3)
    telling = (smooth.dof > 0.9).all(axis=1)
    for number in np.flatnonzero(np.bincount(station[telling]) >= _FEWEST_FOR_STATION_NOISE):
        usual[station == number] = np.median(ratio[telling & (station == number)], axis=0)
    variance = (_PRIOR_DOF * usual + smooth.squares) / (_PRIOR_DOF + smooth.dof)
    return np.maximum(np.sqrt(variance), _LEAST_NOISE_FACTOR)
