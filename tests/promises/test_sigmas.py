"""The default sigmas of release 0.1 hold, but for two corrections that true orbits called for.

Navigation satellites' were too small radially and along track, and so were those of low orbits before 2017.
Pc, pointing errors and associations of those objects change with them.
"""

import numpy as np

from nearpass.astro.constants import EARTH_RADIUS_KM, MU_KM3_S2
from nearpass.astro.trajectories.elements import ElementSets
from nearpass.astro.trajectories.errors.model import ErrorModel

HEIGHTS_KM = np.array([400.0, 800.0, 5_900.0, 20_200.0, 35_786.0])
RELEASED_KM = np.array(
    [
        [0.203551, 1.280806, 0.280287],
        [0.160854, 0.357435, 0.199915],
        [0.140858, 0.522961, 0.136766],
        [0.140858, 0.522961, 0.136766],
        [0.573715, 1.397685, 0.201109],
    ]
)


def changed(day):
    """By height and axis, whether the sigma at an age of two days has grown. None may shrink."""
    motion, ones = np.sqrt(MU_KM3_S2 / (EARTH_RADIUS_KM + HEIGHTS_KM) ** 3), np.ones(5)
    epochs_utc = np.full(5, np.datetime64(day, "us"))
    sets = ElementSets(epochs_utc, motion, 1e-3 * ones, np.radians(55.0) * ones, *np.zeros((4, 5)))
    growth_km = ErrorModel().sigmas_rtn_km(sets, 2.0) - RELEASED_KM
    assert (growth_km > -1e-6).all()
    return growth_km > 1e-6


def test_of_modern_sets_only_navigation_satellites_have_changed():
    assert np.argwhere(changed("2024-09-17")).tolist() == [[3, 0], [3, 1]]


def test_of_old_sets_low_orbits_have_changed_too():
    assert changed("2010-02-15").sum(axis=1).tolist() == [3, 3, 0, 2, 0]
