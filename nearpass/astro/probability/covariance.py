"""Covariances of position and velocity, in the form that conjunction data messages hold."""

import numpy as np

from nearpass.astro.arrays import Floats, Matrices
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
