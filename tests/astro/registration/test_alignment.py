"""Alignment of images that were cut at known places."""

import numpy as np
import pytest

from nearpass.astro.errors import NearpassError
from nearpass.astro.registration.alignment import align
from nearpass.simulate.demo.sensing import simulated_fields
from tests.support.scenes import HIMALAYA, JULY, NOVEMBER, SCENES, cloud, cut, exposed, near_middle, read

FIELDS = simulated_fields(360, np.random.default_rng(0))


@pytest.mark.parametrize(("size", "factor"), [(96, 1.0), (96, 0.92 + 0.03j), (281, 1.04 - 0.01j)])
def test_shift_is_within_0_1_pixel_and_scale_within_0_2_percent(size, factor):
    rng = np.random.default_rng(size)
    centre = near_middle(FIELDS, rng)
    found = align(exposed(cut(FIELDS, centre, size, factor), rng), FIELDS)
    assert abs(found.placement.centre - centre) < min(0.1, 4.0 * found.sigma_px)
    assert abs(found.placement.factor - factor) < 0.002


def test_reversed_contrast_a_gap_and_a_third_under_cloud_still_align():
    rng = np.random.default_rng(1)
    image = exposed(255.0 - cut(FIELDS, 170.3 + 190.6j, 120), rng, 0.1)
    image[:, :40], image[:, 80:, 90:] = cloud(120, rng)[:, :40], np.nan
    assert abs(align(image, FIELDS).placement.centre - (170.3 + 190.6j)) < 0.1


@pytest.mark.parametrize(
    ("image", "reference", "reason"),
    [
        (cloud(64, np.random.default_rng(2)), FIELDS, "does not match"),
        (np.full((1, 64, 64), 255, np.float32), FIELDS, "does not match"),
        (np.full((1, 64, 64), np.nan, np.float32), FIELDS, "does not match"),
        (simulated_fields(64, np.random.default_rng(3)), FIELDS, "does not match"),
        (FIELDS[:, :64, :64], np.tile(FIELDS[:, :100, :100], (1, 2, 2)), "ambiguous"),
    ],
    ids=["cloud", "saturated", "empty", "elsewhere", "repeating"],
)
def test_weak_and_ambiguous_matches_are_refused(image, reference, reason):
    with pytest.raises(NearpassError, match=reason):
        align(image, reference)


@pytest.mark.parametrize("name", SCENES)
def test_real_scenes_give_known_shifts_within_0_2_pixel_under_noise_and_changed_brightness(data, name):
    rng, pixels = np.random.default_rng(4), read(data / "imagery" / name)
    centre = near_middle(pixels, rng)
    assert abs(align(exposed(cut(pixels, centre, SCENES[name]), rng), pixels).placement.centre - centre) < 0.2


def test_november_aligns_on_july_about_a_pixel_off_and_follows_a_known_shift_within_0_2_pixel(data):
    july, november = (read(data / "imagery" / name) for name in (JULY, NOVEMBER))
    centres = (149.5 + 149.5j, 141.2 + 155.9j)
    first, second = (align(cut(november, centre, 260), july).placement.centre - centre for centre in centres)
    assert 0.5 < abs(first) < 1.5
    assert abs(second - first) < 0.2


def test_an_unrelated_real_scene_is_refused(data):
    with pytest.raises(NearpassError, match="another place"):
        align(read(data / "imagery" / HIMALAYA)[:, :128, :128], read(data / "imagery" / JULY))
