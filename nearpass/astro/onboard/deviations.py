"""Linear regression by least absolute deviations, which gross errors barely move."""

import numpy as np

from nearpass.astro.arrays import Floats, Matrices

_ROUNDS = 12


def least_deviations(design: Matrices, values: Floats) -> Floats:
    """The coefficients, by reweighted least squares, to well within their own statistical error.

    `values` may have several rows, which are fitted apart.
    """
    scale = np.linalg.norm(design, axis=0)
    columns, weights = np.ascontiguousarray(design.T / scale[:, None]), np.ones_like(values)
    # The ridge is below rounding for any problem that has an answer, and keeps the others finite.
    ridge = 1.0 + 1e-14 * np.eye(len(scale))
    for _ in range(_ROUNDS):
        weighted = columns * weights[..., None, :]
        coefficients = np.linalg.solve(weighted @ columns.T * ridge, weighted @ values[..., None])[..., 0]
        misses = np.abs(values - coefficients @ columns)
        weights = 1.0 / np.maximum(misses, 1e-3 * misses.mean(axis=-1, keepdims=True) + 1e-15)
    return coefficients / scale
