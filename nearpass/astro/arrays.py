"""Array types, and geometry on vectors whose last axis is x, y, z."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Times = NDArray[np.datetime64]
"""UTC, in microseconds."""
Vectors = NDArray[np.float64]
"""Shape (..., 3)."""
Matrices = NDArray[np.float64]
"""Shape (..., n, n)."""


def dot(a: Vectors, b: Vectors) -> Floats:
    return np.einsum("...i,...i->...", a, b)


def norm(a: Vectors) -> Floats:
    return np.sqrt(dot(a, a))


def unit(a: Vectors) -> Vectors:
    return a / norm(a)[..., None]


def angle_between(a: Vectors, b: Vectors) -> Floats:
    """Angle from 0 to pi, accurate near both ends."""
    return np.arctan2(norm(np.cross(a, b)), dot(a, b))


def wrap(angle: Floats) -> Floats:
    """The same angle, from -pi to pi."""
    return (angle + np.pi) % (2.0 * np.pi) - np.pi


def rotate(matrix: Matrices, a: Vectors) -> Vectors:
    return np.einsum("...ij,...j->...i", matrix, a)


def unrotate(matrix: Matrices, a: Vectors) -> Vectors:
    """Apply the inverse of a rotation."""
    return np.einsum("...ji,...j->...i", matrix, a)
