"""Covariances of position and velocity, in the form that conjunction data messages hold."""

import numpy as np

from nearpass.astro.arrays import Bools, Floats, Matrices, norm, rotate
from nearpass.astro.constants import MU_KM3_S2
from nearpass.astro.earth.frames import rtn_axes


def rtn_state_axes(states: Floats) -> Matrices:
    """Turns inertial states (..., 6) onto their RTN axes. As in a CDM, the axes do not rotate."""
    axes = np.zeros((*states.shape, 6))
    axes[..., :3, :3] = axes[..., 3:, 3:] = rtn_axes(states[..., :3], states[..., 3:])
    return axes


def repair(covariance: Matrices) -> tuple[Matrices, bool]:
    """The nearest matrix with no negative variance in any direction, and whether that differs.

    Nearness is measured on correlations, so that metres do not outweigh metres a second.
    """
    scale = np.sqrt(np.abs(np.diag(covariance)))
    scale[scale == 0.0] = 1.0
    values, vectors = np.linalg.eigh(covariance / np.outer(scale, scale))
    if values[0] > -1e-12:
        return covariance, False
    return (vectors * np.maximum(values, 0.0)) @ vectors.T * np.outer(scale, scale), True


def square_root(covariances: Matrices) -> Matrices:
    """L with L L^T = C, for a stack of matrices with a positive diagonal. Negative variances count as none."""
    scale = np.sqrt(np.abs(np.diagonal(covariances, axis1=-2, axis2=-1)))[..., None]
    correlations = covariances / scale / np.swapaxes(scale, -1, -2)
    try:
        return scale * np.linalg.cholesky(correlations)
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(correlations)
        return scale * vectors * np.sqrt(np.maximum(values, 0.0))[..., None, :]


def follows_orbit(covariances_rtn: Matrices) -> Bools:
    """For pairs of covariances, shape (n, 2, 6, 6): whether both say how their errors lie along the orbit.

    One without velocity terms does not, unless it is zero altogether.
    """
    variances = np.diagonal(covariances_rtn, axis1=-2, axis2=-1)
    whole = variances[..., 3:].any(axis=-1) | ~variances.any(axis=-1)
    return np.all(whole & np.isfinite(covariances_rtn).all(axis=(-2, -1)), axis=-1)


def along_orbit(states: Floats, positions_km2: Matrices) -> Matrices:
    """6 x 6 covariances on RTN axes, from those of position in the frame of the states.

    An error along the track is taken as one of timing, so the velocity errs by gravity times that delay.
    """
    axes = rtn_axes(states[..., :3], states[..., 3:])
    widen = np.zeros((*states.shape, 3))
    widen[..., :3, :] = np.eye(3)
    widen[..., 3, 1] = -MU_KM3_S2 / norm(states[..., :3]) ** 2 / rotate(axes, states[..., 3:])[..., 1]
    return widen @ axes @ positions_km2 @ np.swapaxes(widen @ axes, -1, -2)
