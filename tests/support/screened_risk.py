"""The risk of encounters between objects of which only sigmas are known."""

from nearpass.astro.arrays import Floats, Vectors
from nearpass.astro.probability.encounter import Risk, covariance_from_sigmas, encounter_risk


def screened_risk(
    r1_km: Vectors,
    v1_km_s: Vectors,
    sigmas1_rtn_km: Vectors,
    r2_km: Vectors,
    v2_km_s: Vectors,
    sigmas2_rtn_km: Vectors,
    radius_km: Floats | float,
) -> Risk:
    """The risk of n encounters, from states in one inertial frame and the sum of both hard-body radii."""
    covariance_km2 = covariance_from_sigmas(r1_km, v1_km_s, sigmas1_rtn_km)
    covariance_km2 += covariance_from_sigmas(r2_km, v2_km_s, sigmas2_rtn_km)
    return encounter_risk(r1_km, r2_km - r1_km, v2_km_s - v1_km_s, covariance_km2, radius_km)
