"""The growth of error with age, before anything is learned from a user's own history.

The figures are rounded from a fit to CelesTrak's element sets of 9 to 22 July 2026 (18,600 objects). Those
hold few dead objects above LEO, so their growth over weeks is set from two full catalogues of 2024.
"""

import numpy as np

# Radial, along-track and cross-track rows of `model.TERMS`.
_LOW_DRIFTING = (0.02, 0.086, 0.0, 0.002, 1.5), (0.44, 0.38, 0.22, 0.23, 1.0), (0.04, 0.11, 0.0, 0.0, 1.1)
_LOW_KEPT = (0.19, 0.2, 0.0, 0.0, 1.0), (3.1, 2.3, 0.14, 1.7, 1.4), (0.065, 0.2, 0.0, 0.0, 3.1)
_HIGH_DRIFTING = (0.005, 0.06, 0.0, 0.002, 3.2), (0.12, 0.06, 0.016, 0.19, 1.2), (0.013, 0.053, 0.0, 0.0, 4.1)
_HIGH_KEPT = (0.023, 0.073, 0.0, 0.0, 1.2), (0.35, 0.11, 0.011, 1.8, 1.0), (0.035, 0.051, 0.0, 0.0, 1.7)
_MEO_DRIFTING = (0.02, 0.06, 0.0, 0.0, 3.2), (0.16, 0.22, 0.012, 0.0, 1.7), (0.044, 0.044, 0.0, 0.0, 1.9)
_GEO_DRIFTING = (0.09, 0.22, 0.0, 0.0, 2.1), (0.25, 0.65, 0.03, 0.0, 1.2), (0.034, 0.09, 0.0, 0.0, 1.8)
_GEO_KEPT = (0.23, 0.24, 0.0, 0.0, 1.7), (0.73, 1.6, 1.2, 0.0, 1.0), (0.16, 1.7, 0.0, 0.0, 1.5)
_INCLINED_KEPT = (0.12, 0.21, 0.0, 0.0, 2.6), (0.39, 0.55, 0.45, 0.0, 1.0), (0.05, 0.14, 0.0, 0.0, 1.1)
# History held little drag in eccentric orbits, so the share is that of low ones. An error in time is partly
# radial here, as the object climbs and falls.
_ECCENTRIC_DRIFTING = (0.19, 0.56, 0.05, 0.1, 1.0), (0.5, 0.72, 0.15, 0.25, 1.0), (0.12, 0.14, 0.0, 0.0, 1.0)
# Too few objects thrust in these two to fit them. The first allows 1 mm/s of thrust a day along track, and
# the second the transfers and apogees near the Moon that SGP4 does not follow.
_MEO_KEPT = (0.02, 0.1, 0.0, 0.0, 1.5), (0.3, 0.5, 0.13, 0.0, 1.0), (0.044, 0.05, 0.0, 0.0, 1.9)
_ECCENTRIC_KEPT = (1.0, 20.0, 2.0, 0.1, 1.0), (3.0, 20.0, 5.0, 0.25, 1.0), (0.5, 3.0, 0.0, 0.0, 1.0)

DEFAULT_GROWTH = np.array(
    [
        (_LOW_DRIFTING, _LOW_KEPT),
        (_HIGH_DRIFTING, _HIGH_KEPT),
        (_MEO_DRIFTING, _MEO_KEPT),
        (_GEO_DRIFTING, _GEO_KEPT),
        (_GEO_DRIFTING, _INCLINED_KEPT),
        (_ECCENTRIC_DRIFTING, _ECCENTRIC_KEPT),
    ]
)
"""By `populations.REGIMES`, `model.BEHAVIOURS`, `model.AXES` and `model.TERMS`."""
