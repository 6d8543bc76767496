"""Physical constants. SGP4 keeps its own WGS-72 values, in `trajectories.sgp4.record`."""

import math

TWO_PI = 2.0 * math.pi
ARCSEC = math.pi / 648_000.0
DAY_S = 86_400.0

MU_KM3_S2 = 398_600.4418
EARTH_RADIUS_KM = 6378.137
EARTH_ROTATION_RAD_S = 7.292115146706979e-5
J2 = 1.08262668e-3

AU_KM = 149_597_870.7
SUN_RADIUS_KM = 695_700.0
LIGHT_SPEED_KM_S = 299_792.458
