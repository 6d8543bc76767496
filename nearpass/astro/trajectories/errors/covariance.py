"""The covariance that goes with an element set's sigmas."""

import numpy as np

from nearpass.astro.arrays import Floats, Matrices, Vectors


def covariance_of_sigmas(sigmas_rtn_km: Vectors, mean_motion_rad_s: Floats | float) -> Matrices:
    """A 6 x 6 covariance on RTN axes for an element set, of which only the position's sigmas are modelled.

    An object that is ahead has turned further; one that is high is slow; and radial and cross-track errors
    swing once a revolution.
    """
    radial, along, cross = np.moveaxis(sigmas_rtn_km, -1, 0)
    root = np.stack([radial, along, cross, radial, 0.1 * radial, cross], axis=-1)[..., None] * np.eye(6)
    root[..., 3, 1], root[..., 4, 0] = -along, -radial
    root[..., 3:, :] *= np.asarray(mean_motion_rad_s)[..., None, None]
    return root @ np.swapaxes(root, -1, -2)
