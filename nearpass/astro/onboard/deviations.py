"""Linear regression by least absolute deviations, which gross errors barely move."""

import numpy as np

from nearpass.astro.arrays import Floats, Matrices

_ROUNDS = 12


def least_deviations(design: Matrices, values: Floats) -> Floats:
    """The coefficients, by reweighted least squares, to well within their own statistical error."""
    scale = np.linalg.norm(design, axis=0)
    design, weights = design / scale, np.ones(len(values))
    for _ in range(_ROUNDS):
        weighted = design.T * weights
        # The ridge is below rounding for any problem that has an answer, and keeps the others finite.
        normal = weighted @ design + 1e-14 * weights.max() * np.eye(len(scale))
        coefficients = np.linalg.solve(normal, weighted @ values)
        misses = np.abs(values - design @ coefficients)
        weights = 1.0 / np.maximum(misses, 1e-3 * misses.mean() + 1e-15)
    return coefficients / scale
