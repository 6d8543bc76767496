"""Whether two sessions that claim one object can both be right.

An element set's error changes slowly. The error that one session reveals predicts the next session of the
same object far better than the catalogue does, and rules out a neighbour that the catalogue would allow.
"""

from typing import NamedTuple

import numpy as np

from nearpass.astro.arrays import Bools, Floats, Ints, Matrices
from nearpass.astro.association import likelihood
from nearpass.astro.association.arcs import Arcs
from nearpass.astro.association.likelihood import (
    AXIS,
    CROSS,
    CROSS_RATE,
    LEAD,
    RADIAL,
    RADIAL_RATE,
    TERMS,
    Claims,
)
from nearpass.astro.association.paths import Paths
from nearpass.astro.constants import DAY_S

# Each claim is compared with this many later ones on its object. A long series is held together in a chain.
_LATER_CLAIMS = 5
_CONFLICT_CHI_SQUARE = 30.0
_WIDER_PRIOR = 2.5
# What Hill's equations miss within a radian of the orbit: SGP4's own periodic error, and a share of the
# error itself that grows with eccentricity.
_PERIODIC_KM, _SHARE, _SHARE_PER_ECCENTRICITY = 0.5, 0.05, 3.0
# A large station-keeping burn, and how much worse than usual the observers and Hill's equations may be.
_BURN_KM_S, _WORST = 0.003, 10.0


class Sequels(NamedTuple):
    """Pairs of claims on one object, the earlier first."""

    first: Ints
    second: Ints
    conflict: Bools
    impossible: Bools
    """A conflict that not even a burn between the sessions explains."""
    log_ratio: Floats
    """Of the second session's likelihood given the first, to that of an uncatalogued object."""


def rival_claims(objects: Ints, t_s: Floats) -> tuple[Ints, Ints]:
    order = np.lexsort((t_s, objects))
    first = np.concatenate([order[:-step] for step in range(1, _LATER_CLAIMS + 1)])
    second = np.concatenate([order[step:] for step in range(1, _LATER_CLAIMS + 1)])
    same = objects[first] == objects[second]
    return first[same], second[same]


def weigh_sequels(
    paths: Paths, arcs: Arcs, log_background: Floats, claims: Claims, first: Ints, second: Ints
) -> Sequels:
    """One step of a Kalman filter on the six terms of the error, along the earlier claim's path."""
    before, after = claims.take(first), claims.take(second)
    path, shift_s, design = before.path, after.shift_s, after.design
    normal = arcs.normal[after.session].noisier(after.noise)
    other = np.flatnonzero(after.path != path)
    shift_s[other], design[other] = likelihood.compare(paths, path[other], normal[other])

    lead_km = before.shift_s * paths.speed_km_s[path]
    prior_km = _WIDER_PRIOR * before.sigmas_km
    prior_km[:, LEAD] = np.hypot(prior_km[:, LEAD], lead_km)
    prior_km[:, AXIS] = np.hypot(prior_km[:, AXIS], lead_km * paths.sinking[path])
    effects = before.design[..., :TERMS].swapaxes(1, 2)
    covariance = np.linalg.inv(
        effects @ before.design[..., :TERMS] + prior_km[:, None] ** -2.0 * np.eye(TERMS)
    )
    terms_km = covariance @ (effects @ before.design[..., TERMS:])

    gap_s = arcs.t_s[after.session] - arcs.t_s[before.session]
    turn = gap_s * paths.motion_rad_s[path]
    carry = _transition(turn)
    terms_km = carry @ terms_km
    terms_km[:, LEAD, 0] += lead_km - shift_s * paths.speed_km_s[path]
    share = _SHARE + _SHARE_PER_ECCENTRICITY * paths.trajectories.elements.eccentricity[paths.index[path]]
    change_km = np.minimum(turn, 1.0)[:, None] * np.hypot(_PERIODIC_KM, share[:, None] * prior_km[:, :1])
    change_km = np.hypot(change_km, paths.bias_rtn_km[path][:, likelihood.RTN_AXIS_OF_TERM])
    change_km[:, LEAD] = np.hypot(
        change_km[:, LEAD], change_km[:, AXIS] * turn + _SHARE * np.abs(lead_km) * gap_s / DAY_S
    )
    covariance = carry @ covariance @ carry.swapaxes(1, 2)
    moved, kicked = np.minimum(turn, 1.0), np.ones_like(turn)
    burn = np.column_stack([moved, kicked, moved, kicked, 2.0 * kicked, np.maximum(turn, 3.0 * (turn - 1.0))])
    upset_km = np.hypot(_WORST * change_km, burn * _BURN_KM_S / paths.motion_rad_s[path, None])

    effects = design[..., :TERMS]
    surprise = design[..., TERMS:] - effects @ terms_km
    changes = np.stack([change_km, upset_km])[:, :, None] ** 2 * np.eye(TERMS)
    expected = effects @ (covariance + changes) @ effects.swapaxes(1, 2) + np.eye(4)
    chi_square = (surprise * np.linalg.solve(expected, surprise[None])).sum(axis=(2, 3))
    log_density = -0.5 * (chi_square[0] + np.linalg.slogdet(expected[0])[1])
    log_density -= likelihood.log_noise_volume(normal)
    conflict, impossible = chi_square > _CONFLICT_CHI_SQUARE
    t_s, offsets = arcs.points.t_s, arcs.sessions.offsets
    impossible |= conflict & (t_s[offsets[after.session]] <= t_s[offsets[before.session + 1] - 1])
    return Sequels(first, second, conflict, impossible, log_density - log_background[after.session])


def _transition(turn: Floats) -> Matrices:
    """Hill's equations, over an angle of the orbit."""
    cos, sin = np.cos(turn), np.sin(turn)
    matrix = np.tile(np.eye(TERMS), (len(turn), 1, 1))
    for value, rate in ((RADIAL, RADIAL_RATE), (CROSS, CROSS_RATE)):
        matrix[:, value, value] = matrix[:, rate, rate] = cos
        matrix[:, value, rate], matrix[:, rate, value] = sin, -sin
    matrix[:, LEAD, RADIAL], matrix[:, LEAD, RADIAL_RATE] = -2.0 * sin, 2.0 * (cos - 1.0)
    matrix[:, LEAD, AXIS] = -1.5 * turn
    return matrix
