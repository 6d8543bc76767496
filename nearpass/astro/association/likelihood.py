"""Stages 3 and 4: how likely a session is if it shows a given path.

The error of an element set is common to all points of a session. It has six terms, in km: the radial and the
cross-track error, each with its rate over the mean motion; the semi-major axis; and the lead along track.
Hill's equations carry them through the session. The lead can be thousands of km, so it is applied as a shift
in time before anything is made linear.
"""

from typing import NamedTuple

import numpy as np

from nearpass.astro.arrays import Floats, Ints, Matrices, Vectors, dot, norm, unit, wrap
from nearpass.astro.association.arcs import NOISE_SCALES, Arcs
from nearpass.astro.association.paths import GATE_SIGMAS, TAIL_SCALES, Paths, tail_weights
from nearpass.astro.constants import MU_KM3_S2, TWO_PI
from nearpass.astro.earth.angles import sight_line_km
from nearpass.astro.earth.frames import rtn_axes
from nearpass.astro.orbits.kepler import mean_from_eccentric
from nearpass.astro.orbits.sightings import Sightings, point_at_radius

TERMS = 6
RADIAL, RADIAL_RATE, CROSS, CROSS_RATE, AXIS, LEAD = range(TERMS)
RTN_AXIS_OF_TERM = [0, 0, 2, 2, 0, 1]

LEAST_LOG_RATIO = np.log(1e-3)
"""A candidate that is this much less likely than an uncatalogued object is not kept."""

_SHIFT_STEPS = 6
# A shift is good enough once its next step is so small a share of the range that curvature adds nothing.
_SETTLED_SHARE = 1e-3
_MOST_MISFIT = 4.0
# One session in a hundred has errors that bend its track, so a bend alone costs no more than that.
_LEAST_SHAPE_FACTOR = 0.01
_FREE_SHAPE_CHI_SQUARE = 8.0


class Claims(NamedTuple):
    """Pairs of session and path that passed a stage."""

    session: Ints
    path: Ints
    noise: Floats
    """The one of `NOISE_SCALES` that the claim assumes."""
    shift_s: Floats
    log_ratio: Floats
    """Of the likelihood, times the path's prior weight, to that of an uncatalogued object."""
    behaviour: Ints
    mahalanobis: Floats
    sigmas_km: Floats
    """Of each term, in the likeliest Gaussian of the mixture."""
    design: Matrices
    """For the normal points, over their noise: the effect of each term, then the residual."""

    def take(self, index: Ints) -> "Claims":
        return Claims._make(column[index] for column in self)


class Fits(NamedTuple):
    """Stage 4. `residuals` has the observations of each claim in turn, with the six terms fitted."""

    log_ratio: Floats
    rms: Floats
    lead_km: Floats
    residuals: Floats


def weigh_states(paths: Paths, arcs: Arcs, log_background: Floats, session: Ints, path: Ints) -> Claims:
    """Stage 3: dX' (K_session + K_catalogue)^-1 dX of the normal points, summed over the tails of K_catalogue."""
    shift_s, design = compare(paths, path, arcs.normal[session])
    pair, level = np.nonzero(arcs.noise_weights[session])
    session, path, shift_s, noise = session[pair], path[pair], shift_s[pair], NOISE_SCALES[level]
    design = design[pair] / noise[:, None, None]
    squares = _squares(paths, path, shift_s, design)
    lead_km, widest_km = shift_s * paths.speed_km_s[path], paths.widest_rtn_km[path].T
    chi_square, _ = _with_lead(_without_others(squares, widest_km), lead_km, widest_km[1])
    inside = np.flatnonzero(chi_square < GATE_SIGMAS**2)

    session, path, noise = session[inside], path[inside], noise[inside]
    log_ratio, behaviour, distance, sigmas_km = _mixture(paths, path, squares[..., inside], lead_km[inside])
    log_ratio += np.log(arcs.noise_weights[session, level[inside]]) - log_background[session]
    log_ratio -= log_noise_volume(arcs.normal[session].noisier(noise))
    claims = Claims(
        session, path, noise, shift_s[inside], log_ratio, behaviour, distance, sigmas_km, design[inside]
    )
    return claims.take(np.flatnonzero(log_ratio > LEAST_LOG_RATIO))


def weigh_residuals(paths: Paths, arcs: Arcs, claims: Claims) -> Fits:
    """Stage 4: what the normal points leave out, the shape of the track, can only count against a claim."""
    groups, rows = arcs.sessions.take(claims.session)
    points, owner = arcs.points[rows].noisier(claims.noise[groups.owner]), groups.owner
    design = _design(
        paths, claims.path[owner], claims.shift_s[owner], arcs.t_s[claims.session][owner], points
    )
    whitened = design / points.sigma[..., None]
    terms_km, chi_square = _fit_terms(paths, claims, groups.sum(whitened.swapaxes(1, 2) @ whitened))
    _, normal_chi_square = _fit_terms(paths, claims, claims.design.swapaxes(1, 2) @ claims.design)
    residuals = design[..., TERMS] - np.einsum("pak,pk->pa", design[..., :TERMS], terms_km[owner])

    used = np.isfinite(points.sigma)
    count = groups.sum(used.sum(axis=1))
    misfit = np.sqrt(groups.sum(((residuals / points.sigma) ** 2).sum(axis=1)) / count)
    excess = (
        chi_square
        - normal_chi_square
        - arcs.chi_square[claims.session] / claims.noise**2
        - _FREE_SHAPE_CHI_SQUARE
    )
    shape = np.maximum(np.exp(-0.25 * np.maximum(excess, 0.0)), _LEAST_SHAPE_FACTOR)
    log_ratio = np.where(misfit < _MOST_MISFIT, claims.log_ratio + np.log(shape), -np.inf)
    rms = np.sqrt(groups.sum((used * residuals**2).sum(axis=1)) / count)
    return Fits(log_ratio, rms, terms_km[:, LEAD] + claims.shift_s * paths.speed_km_s[claims.path], residuals)


def compare(paths: Paths, path: Ints, normal: Sightings) -> tuple[Floats, Matrices]:
    """`Claims.shift_s` and `Claims.design` of normal points against paths."""
    shift_s = _time_shift(paths, path, normal[:, 0])
    rows = _design(paths, path[:, None], shift_s[:, None], normal.t_s[:, :1], normal)
    return shift_s, (rows / normal.sigma[..., None]).reshape(len(path), 4, TERMS + 1)


def log_noise_volume(normal: Sightings) -> Floats:
    """What turns the log density of normal points in units of their noise into one in radians."""
    return np.log(np.where(np.isfinite(normal.sigma), np.sqrt(TWO_PI) * normal.sigma, 1.0)).sum(axis=(1, 2))


def _time_shift(paths: Paths, path: Ints, sighting: Sightings) -> Floats:
    """How far ahead in time the path comes nearest the line of sight, for the size of its errors."""
    shift_s = _kepler_shift(*paths.states(path, sighting.t_s), sighting)
    radial_km, along_km, cross_km = paths.widest_rtn_km[path].T
    sigma_s = along_km / paths.speed_km_s[path]
    # With a weak prior, so that an object which moves along the line of sight stays where it is.
    stiffness = (0.1 * np.maximum(radial_km, cross_km) / sigma_s) ** 2
    moving = np.arange(len(path))
    for _ in range(_SHIFT_STEPS):
        limit_s = GATE_SIGMAS * sigma_s[moving]
        shift_s[moving] = np.clip(shift_s[moving], -limit_s, limit_s)
        r_km, v_km_s = paths.states(path[moving], sighting.t_s[moving] + shift_s[moving])
        direction = sighting.direction[moving]
        sight_km = sight_line_km(r_km, v_km_s, sighting.observer_km[moving])
        sweep_km_s = v_km_s - dot(v_km_s, direction)[:, None] * direction
        pull = dot(sight_km, sweep_km_s) + stiffness[moving] * shift_s[moving]
        step_s = -pull / (dot(sweep_km_s, sweep_km_s) + stiffness[moving])
        step_s = np.clip(shift_s[moving] + step_s, -limit_s, limit_s) - shift_s[moving]
        shift_s[moving] += step_s
        moving = moving[np.abs(step_s) * norm(v_km_s) > _SETTLED_SHARE * norm(sight_km)]
    return shift_s


def _kepler_shift(r_km: Vectors, v_km_s: Vectors, sighting: Sightings) -> Floats:
    """The time to the point of the orbit whose own line of sight is nearest, of three likely points."""
    momentum = np.cross(r_km, v_km_s)
    pole, radius_km, up = unit(momentum), norm(r_km), unit(r_km)
    ahead, semilatus_km = np.cross(pole, up), dot(momentum, momentum) / MU_KM3_S2
    e_cos, e_sin = semilatus_km / radius_km - 1.0, np.sqrt(semilatus_km / MU_KM3_S2) * dot(up, v_km_s)
    # The object itself, the line of sight at the object's height, and the line of sight in the orbit's plane.
    observer_km, direction = sighting.observer_km, sighting.direction
    in_plane_km = observer_km - direction * (dot(observer_km, pole) / (dot(direction, pole) + 1e-12))[:, None]
    points_km = np.stack([r_km, point_at_radius(observer_km, direction, radius_km), in_plane_km])
    x, y = dot(points_km, up), dot(points_km, ahead)
    cos, sin = (x, y) / np.hypot(x, y)
    orbit_km = semilatus_km / (1.0 + e_cos * cos - e_sin * sin)
    sight_km = (orbit_km * cos)[..., None] * up + (orbit_km * sin)[..., None] * ahead - observer_km
    best = np.argmax(dot(sight_km, direction) / norm(sight_km), axis=0), np.arange(len(r_km))

    e, anomaly = np.minimum(np.hypot(e_cos, e_sin), 0.999), np.arctan2(e_sin, e_cos)
    true = np.stack([anomaly, anomaly + np.arctan2(sin[best], cos[best])])
    now, then = mean_from_eccentric(np.arctan2(np.sqrt(1.0 - e * e) * np.sin(true), e + np.cos(true)), e)
    return wrap(then - now) * np.sqrt((semilatus_km / (1.0 - e * e)) ** 3 / MU_KM3_S2)


def _design(paths: Paths, path: Ints, shift_s: Floats, epoch_s: Floats, points: Sightings) -> Floats:
    """Shape (..., 2, 7): on each axis of the sky, the angle that a km of each term adds, then the residual."""
    r_km, v_km_s = paths.states(path, points.t_s + shift_s)
    sight_km = sight_line_km(r_km, v_km_s, points.observer_km)
    sky = points.sky_axes / norm(sight_km)[..., None, None]
    up, forward, sideways = np.moveaxis(sky @ rtn_axes(r_km, v_km_s).swapaxes(-1, -2), -1, 0)
    motion = paths.motion_rad_s[path]
    lead = np.einsum("...ai,...i->...a", sky, v_km_s) / paths.speed_km_s[path][..., None]
    turn = (motion * (points.t_s - epoch_s))[..., None]
    cos, sin = np.cos(turn), np.sin(turn)
    columns = [
        cos * up - 2.0 * sin * forward,
        sin * up + 2.0 * (cos - 1.0) * forward,
        cos * sideways,
        sin * sideways,
        up - 1.5 * turn * forward,
        lead,
        points.residuals(sight_km),
    ]
    return np.stack(columns, axis=-1)


def _squares(paths: Paths, path: Ints, shift_s: Floats, design: Matrices) -> Floats:
    """The normal equations, shape (7, 7, n), in terms that are independent: a lead brings its own sinking."""
    columns = design.transpose(2, 1, 0).copy()
    sinking = paths.sinking[path] * columns[AXIS]
    columns[LEAD] -= sinking
    columns[TERMS] += sinking * shift_s * paths.speed_km_s[path]
    return np.einsum("ian,jan->ijn", columns, columns)


def _without_others(squares: Floats, sigmas_rtn_km: Floats) -> tuple[Floats, Floats]:
    """Integrate out every term but the lead. Gives the 2 x 2 that is left, and the log determinant so far."""
    determinant = np.ones(squares.shape[-1])
    for axis in RTN_AXIS_OF_TERM[:LEAD]:
        variance = sigmas_rtn_km[axis] ** 2
        pivot = squares[0, 0] + 1.0 / variance
        determinant *= np.abs(pivot) * variance
        squares = squares[1:, 1:] - squares[1:, :1] * (squares[:1, 1:] / pivot)
    return squares, np.log(determinant)


def _with_lead(reduced: tuple[Floats, Floats], lead_km: Floats, sigma_km: Floats) -> tuple[Floats, Floats]:
    """Chi-square and log determinant, once the lead too is integrated out."""
    squares, log_determinant = reduced
    precision = sigma_km**-2.0
    pivot = np.maximum(squares[0, 0], 0.0) + precision
    chi_square = squares[1, 1] + lead_km**2 * precision - (squares[0, 1] - lead_km * precision) ** 2 / pivot
    return np.maximum(chi_square, 0.0), log_determinant + np.log(pivot / precision)


def _mixture(
    paths: Paths, path: Ints, squares: Floats, lead_km: Floats
) -> tuple[Floats, Ints, Floats, Floats]:
    """The log likelihood over behaviours and tails; and behaviour, distance and sigmas of its likeliest part.

    A burn or a change of drag shows along track first, so that axis has a tail of its own.
    """
    widest_km, rows = paths.widest_rtn_km[path].T, np.arange(len(path))
    tails = tail_weights(paths.dof[path]).transpose(1, 2, 3, 0)
    # By behaviour, scale and axis. A Gaussian that is cut to the reach keeps its height, and loses its weight.
    wanted_km = paths.scales_rtn_km[path].transpose(1, 2, 0)[:, None] * TAIL_SCALES[:, None, None]
    sigmas_km = np.minimum(wanted_km, widest_km)
    weights = paths.weight[path].T[:, None] * tails[:, 0] * sigmas_km[:, :, 1] / wanted_km[:, :, 1]
    chi_square, density = np.empty((2, 2, len(TAIL_SCALES), len(TAIL_SCALES), len(path)))
    for behaviour, other in np.ndindex(chi_square.shape[:2]):
        reduced = _without_others(squares, sigmas_km[behaviour, other])
        part, log_determinant = _with_lead(reduced, lead_km, sigmas_km[behaviour, :, 1])
        chi_square[behaviour, other] = part
        density[behaviour, other] = weights[behaviour] * tails[behaviour, 1, other]
        density[behaviour, other] *= np.exp(-0.5 * (part + log_determinant))

    flat = density.reshape(2 * len(TAIL_SCALES) ** 2, -1)
    behaviour, other, along = np.unravel_index(flat.argmax(axis=0), density.shape[:3])
    likeliest_km = sigmas_km[behaviour, other, :, rows]
    likeliest_km[:, 1] = sigmas_km[behaviour, along, 1, rows]
    return (
        np.log(flat.sum(axis=0) + 1e-300),
        paths.behaviour[path, behaviour],
        np.sqrt(chi_square[behaviour, 1, 1, rows]),
        likeliest_km[:, RTN_AXIS_OF_TERM],
    )


def _fit_terms(paths: Paths, claims: Claims, squares: Matrices) -> tuple[Floats, Floats]:
    """The terms that fit best under the path's widest errors, and the chi-square that is left."""
    precision = paths.widest_rtn_km[claims.path][:, RTN_AXIS_OF_TERM] ** -2.0
    information = squares[:, :TERMS, :TERMS] + precision[:, :, None] * np.eye(TERMS)
    terms_km = np.linalg.solve(information, squares[:, :TERMS, TERMS:])[..., 0].astype(float)
    return terms_km, np.subtract(squares[:, TERMS, TERMS], dot(terms_km, squares[:, :TERMS, TERMS]))
