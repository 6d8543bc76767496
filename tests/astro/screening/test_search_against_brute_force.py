from dataclasses import replace

import numpy as np
import pytest

from nearpass.astro.errors import NearpassError
from nearpass.astro.screening import search
from nearpass.astro.screening.search import find_approaches
from nearpass.astro.trajectories.interface import Trajectories
from tests.support.reference_screening import ORIGIN, brute_force, formation, joined, random_orbits
from tests.support.reference_sgp4 import satrecs_of

HOUR_S = 3600.0


def approaches(elements, span_s, threshold_km, origin=ORIGIN, **options):
    trajectories = Trajectories(elements, origin)
    return find_approaches(trajectories, *trajectories.spans(0.0, span_s), threshold_km, **options)


def rows(found):
    table = np.column_stack([found.one, found.other, found.t_s, found.miss_km])
    return table[np.lexsort(table.T[2::-1])]


def assert_same(ours, expected, within_s, at_least):
    assert len(expected) >= at_least
    np.testing.assert_array_equal(ours[:, :2], expected[:, :2])
    np.testing.assert_allclose(ours[:, 2], expected[:, 2], rtol=0, atol=within_s)
    np.testing.assert_allclose(ours[:, 3], expected[:, 3], rtol=0, atol=1e-5)


def low_orbits(seed, count=60):
    return random_orbits(np.random.default_rng(seed), count, (500, 600), (500, 700))


def mixed_orbits(seed):
    rng = np.random.default_rng(seed)
    return joined(
        random_orbits(rng, 25, (300, 900), (300, 2500)),
        random_orbits(rng, 25, (150, 900), (4_000, 40_000), age_days=(0, 20)),
        random_orbits(rng, 6, (500, 900), (39_400, 39_900), (63, 64)),
        random_orbits(rng, 6, (300, 900), (100_000, 200_000)),
    )


@pytest.mark.parametrize("seed", range(3))
def test_low_orbits_match_within_1_ms_and_1_cm(seed):
    elements = low_orbits(seed)
    expected = brute_force(satrecs_of(elements), ORIGIN, 5 * HOUR_S, 200.0)
    assert_same(rows(approaches(elements, 5 * HOUR_S, 200.0)), expected, 1e-3, at_least=50)


@pytest.mark.parametrize("seed", range(3))
def test_eccentric_orbits_match_within_10_ms_and_1_cm(seed):
    elements = mixed_orbits(seed)
    expected = brute_force(satrecs_of(elements), ORIGIN, 14 * HOUR_S, 1500.0, step_s=10.0)
    assert_same(rows(approaches(elements, 14 * HOUR_S, 1500.0)), expected, 1e-2, at_least=200)


@pytest.mark.parametrize(
    ("perigee_km", "apogee_km", "inclination_deg", "spread_km"),
    [(550, 560, 53, 2.0), (550, 560, 97, 0.1), (35_780, 35_790, 0.05, 4.0), (600, 39_700, 63.4, 3.0)],
    ids=["neighbours", "tight formation", "geostationary cluster", "Molniya formation"],
)
def test_slow_pairs_match_within_2_s_and_1_cm(perigee_km, apogee_km, inclination_deg, spread_km):
    rng = np.random.default_rng(4)
    leader = random_orbits(rng, 1, *((x, x) for x in (perigee_km, apogee_km, inclination_deg)))
    elements = formation(rng, leader, 8, spread_km)
    expected = brute_force(satrecs_of(elements), ORIGIN, 30 * HOUR_S, 5.0, step_s=10.0)
    assert_same(rows(approaches(elements, 30 * HOUR_S, 5.0)), expected, 2.0, at_least=5)


def test_each_minimum_is_found_with_a_threshold_1_cm_above_it_and_not_1_cm_below():
    elements = mixed_orbits(5)
    expected = brute_force(satrecs_of(elements), ORIGIN, 4 * HOUR_S, 700.0, step_s=10.0)
    assert len(expected) > 25
    for one, other, t_s, miss_km in expected:
        for margin_km, count in ((1e-5, 1), (-1e-5, 0)):
            found = approaches(elements[[int(one), int(other)]], 4 * HOUR_S, miss_km + margin_km)
            assert np.sum(np.abs(found.t_s - t_s) < 1.0) == count


def test_a_crowded_shell_gives_the_same_at_any_step_and_threshold():
    elements = random_orbits(np.random.default_rng(6), 1500, (545, 555), (545, 560))
    wide = rows(approaches(elements, 2 * HOUR_S, 40.0, slab_s=777.0))
    for slab_s in (3000.0, 7200.0):
        narrow = rows(approaches(elements, 2 * HOUR_S, 5.0, slab_s=slab_s))
        assert_same(narrow, wide[wide[:, 3] <= 5.0], 1e-3, at_least=300)


@pytest.mark.parametrize("boundary_s", [7200.0, 225.0], ids=["slab", "step"])
def test_a_minimum_on_a_boundary_appears_once(boundary_s):
    elements = low_orbits(0)
    for one, other, t_s, _ in rows(approaches(elements, HOUR_S, 200.0))[:10]:
        origin = ORIGIN + np.timedelta64(round((t_s - boundary_s) * 1e6), "us")
        found = approaches(elements[[int(one), int(other)]], 4 * HOUR_S, 200.0, origin)
        assert np.sum(np.abs(found.t_s - boundary_s) < 60.0) == 1


def test_primaries_get_their_share_of_all_against_all():
    elements = joined(low_orbits(1), mixed_orbits(1))
    every = rows(approaches(elements, 4 * HOUR_S, 500.0))
    is_primary = np.arange(len(elements)) % 17 == 3
    ours = rows(approaches(elements, 4 * HOUR_S, 500.0, is_primary=is_primary))
    assert_same(ours, every[is_primary[every[:, :2].astype(int)].any(axis=1)], 1e-9, at_least=30)


def test_decaying_objects_match_up_to_their_first_failure():
    rng = np.random.default_rng(7)
    elements = random_orbits(rng, 40, (130, 190), (150, 260), bstar=(2e-3, 2e-2), age_days=(0, 0))
    last_s = Trajectories(elements, ORIGIN).spans(0.0, 12 * HOUR_S)[1]
    assert np.sum(last_s < 12 * HOUR_S) > 10
    expected = brute_force(satrecs_of(elements), ORIGIN, 12 * HOUR_S, 900.0, step_s=2.0)
    assert_same(rows(approaches(elements, 12 * HOUR_S, 900.0)), expected, 1e-2, at_least=100)


def test_objects_with_the_same_elements_are_listed_once_and_still_meet_others():
    found = approaches(low_orbits(0)[[*range(60), 7, 7]], 5 * HOUR_S, 400.0)
    assert found.colocated.tolist() == [[7, 60], [7, 61], [60, 61]]
    meets = [np.sum((found.one == row) | (found.other == row)) for row in (7, 60, 61)]
    assert meets[0] == meets[1] == meets[2] > 0
    assert found.miss_km.min() > 0.0


def test_a_path_that_is_no_orbit_is_reported():
    elements = random_orbits(np.random.default_rng(0), 3, (190, 190), (190, 190), (53, 53), age_days=(16, 16))
    # With negative drag SGP4 never fails here, and whirls the object round a million km from the Earth.
    elements = replace(elements, bstar=np.array([0.0, -0.4, 0.0]))
    assert np.isfinite(approaches(elements, HOUR_S, 5.0).erratic_from_s).tolist() == [False, True, False]


@pytest.mark.parametrize("count", [0, 1])
def test_too_few_objects_give_nothing(count):
    assert len(approaches(low_orbits(0, count), HOUR_S, 5.0).t_s) == 0


def test_a_search_too_large_to_hold_is_refused(monkeypatch):
    monkeypatch.setenv("NEARPASS_MEMORY_GB", "0.0001")
    with pytest.raises(NearpassError, match="Lower the threshold"):
        approaches(low_orbits(0), 24 * HOUR_S, 1000.0)


def test_a_wide_threshold_is_refused_before_any_pair_is_refined(monkeypatch):
    monkeypatch.setenv("NEARPASS_MEMORY_GB", "0.01")
    monkeypatch.setattr(search, "range_minima", None)
    with pytest.raises(NearpassError, match=r"14,316 approaches that fit in 0\.01 GB"):
        approaches(low_orbits(0, 500), 24 * HOUR_S, 5000.0)


def test_a_long_span_is_refused_from_its_first_slab(monkeypatch):
    monkeypatch.setenv("NEARPASS_MEMORY_GB", "0.01")
    elements, slabs = low_orbits(0), []
    span_s = np.array([[0.0], [8000 * HOUR_S]]).repeat(len(elements), axis=1)
    trajectories = Trajectories(elements, elements.epoch_utc[0])
    with pytest.raises(NearpassError, match="shorten the span"):
        search.find_approaches(trajectories, *span_s, 1000.0, progress=lambda _, done, __: slabs.append(done))
    assert slabs == [0]


def test_few_primaries_with_a_wide_threshold_find_what_the_grid_finds(monkeypatch):
    elements = low_orbits(1, 80)[[*range(80), 7, 7]]
    trajectories, is_primary = (
        Trajectories(elements, elements.epoch_utc[0]),
        np.isin(np.arange(82), [3, 40, 80]),
    )
    spans = trajectories.spans(0.0, 3 * HOUR_S)
    direct = search.find_approaches(trajectories, *spans, 3000.0, is_primary)
    monkeypatch.setattr(search, "_KM_A_PRIMARY", np.inf)
    gridded = search.find_approaches(trajectories, *spans, 3000.0, is_primary)
    assert len(direct.t_s) > 50
    assert direct.colocated.tolist() == [[7, 80], [80, 81]]
    for name in ("one", "other", "t_s", "miss_km"):
        assert np.array_equal(getattr(direct, name), getattr(gridded, name))
