"""The errors of sources that state their own: by a law of growth, or by a table of covariances."""

from collections.abc import Iterator

import numpy as np

from nearpass.astro.arrays import Floats, Ints, Matrices, Vectors
from nearpass.astro.constants import DAY_S
from nearpass.astro.trajectories.errors.covariance import covariance_of_sigmas
from nearpass.astro.trajectories.errors.model import Errors
from nearpass.astro.trajectories.rows import Rows
from nearpass.astro.trajectories.sources import grown_sigmas_km


def row_errors(rows: Rows, index: Ints, t_s: Floats, age_days: Floats, modelled: Errors) -> Errors:
    """The error model's errors, replaced wherever the source has its own."""
    sigmas_km, tail_dof = modelled
    stated = np.flatnonzero(~np.isnan(rows.growth[index, 0, 0]))
    growth = rows.growth[index[stated]]
    sigmas_km[stated], tail_dof[stated] = grown_sigmas_km(growth, age_days[stated]), growth[..., -1]
    for places, covariance in _supplied(rows, index, t_s):
        sigmas_km[places] = np.sqrt(np.maximum(np.diagonal(covariance, axis1=1, axis2=2)[:, :3], 0.0))
    return Errors(sigmas_km, tail_dof)


def row_covariance_rtn(rows: Rows, index: Ints, t_s: Floats, sigmas_km: Vectors) -> Matrices:
    """The supplied covariance, else the one that goes with the sigmas."""
    covariances = covariance_of_sigmas(sigmas_km, rows.elements.mean_motion_rad_s[index])
    for places, covariance in _supplied(rows, index, t_s):
        covariances[places] = covariance
    return covariances


def _supplied(rows: Rows, index: Ints, t_s: Floats) -> Iterator[tuple[Ints, Matrices]]:
    """Linear between nodes on RTN axes, which keeps a covariance positive. Beyond them the nearest grows."""
    places = np.flatnonzero(rows.has_covariance[index])
    places = places[np.argsort(index[places], kind="stable")]
    for own in np.split(places, np.flatnonzero(np.diff(index[places])) + 1) if len(places) else ():
        row = index[own[0]]
        nodes_s, matrices = rows.covariances[row].t_s, rows.covariances[row].rtn
        within_s = np.clip(t_s[own], nodes_s[0], nodes_s[-1])
        before = np.searchsorted(nodes_s, within_s, "right") - 1
        after = np.minimum(before + 1, len(nodes_s) - 1)
        share = (within_s - nodes_s[before]) / np.maximum(nodes_s[after] - nodes_s[before], 1e-9)
        covariance = matrices[before] + share[:, None, None] * (matrices[after] - matrices[before])
        growth_km = grown_sigmas_km(rows.growth[row] * [0.0, 1.0, 1.0, 0.0], (t_s[own] - within_s) / DAY_S)
        yield own, covariance + covariance_of_sigmas(growth_km, rows.elements.mean_motion_rad_s[row])
