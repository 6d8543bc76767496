import numpy as np
import pytest

from nearpass.astro.probability.encounter import encounter_risk


@pytest.mark.parametrize(("share", "unfit"), [(0.0199, False), (0.0201, True)])
def test_an_encounter_is_unfit_if_5_sigmas_and_the_radius_take_2_percent_of_a_revolution(share, unfit):
    period_s, sigma_km, radius_km = 5828.517, 0.3, 0.02
    speed_km_s = (5 * sigma_km + radius_km) / (share * period_s)
    r_km, miss_km, relative_km_s = np.array([[[7000.0, 0, 0]], [[0.1, 0, 0]], [[0, 0, speed_km_s]]])
    risk = encounter_risk(r_km, miss_km, relative_km_s, sigma_km**2 * np.eye(3)[None], radius_km)
    assert risk.unfit_for_2d.tolist() == [unfit]
