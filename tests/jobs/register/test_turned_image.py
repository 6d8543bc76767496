import numpy as np
import pytest
from rasterio import Affine
from scipy import ndimage

from nearpass.simulate.demo.sensing import simulated_fields
from tests.support.scenes import MAP_TRANSFORM, write


def test_an_image_that_scipy_turned_anticlockwise_is_turned_back_clockwise_within_0_05_deg(cli, tmp_path):
    fields = simulated_fields(200, np.random.default_rng(0))
    turned = ndimage.rotate(fields, 2.0, axes=(1, 2), reshape=False)[:, 50:150, 50:150]
    image = write(tmp_path / "image.tif", turned, MAP_TRANSFORM @ Affine.translation(50, 50))
    [row] = cli(
        "register", image, "--reference", write(tmp_path / "map.tif", fields), "--format", "json"
    ).json()
    assert row["rotation_deg"] == pytest.approx(2.0, abs=0.05)
    assert row["scale"] == pytest.approx(1.0, abs=1e-3)
