"""Tabulated trajectories in the searches, against brute force on the sgp4 package."""

from dataclasses import replace

import numpy as np
import pytest

from nearpass.astro.arrays import norm
from nearpass.astro.earth.frames import teme_to_gcrs
from nearpass.astro.earth.time import add_seconds
from nearpass.astro.orbits.kepler import propagate_kepler
from nearpass.astro.planning.conditions import Viewpoint
from nearpass.astro.planning.intervals import Intervals
from nearpass.astro.planning.search import search
from nearpass.astro.planning.sensor import Sensor
from nearpass.astro.screening.search import find_approaches
from nearpass.astro.trajectories.ephemeris import Ephemeris, Segment
from tests.support.orbit_samples import circular
from tests.support.reference_screening import ORIGIN, brute_force, formation, joined, random_orbits
from tests.support.reference_sgp4 import satrecs_of, teme
from tests.support.tables import sampled, with_tables

SPAN_S, RANGE_KM = 4 * 3600.0, 300.0
SHELL = random_orbits(np.random.default_rng(3), 120, (690, 700), (700, 720), age_days=(0, 1))


def screened(trajectories, range_km=RANGE_KM):
    """Rows of the other object, time and miss, for every approach to object 0."""
    is_primary = np.arange(len(trajectories)) == 0
    found = find_approaches(trajectories, *trajectories.spans(0.0, SPAN_S), range_km, is_primary)
    return in_order(np.column_stack([trajectories.rows.owner[found.other], found.t_s, found.miss_km]))


def planned(trajectories, range_km=RANGE_KM):
    first_s, last_s = trajectories.spans(0.0, SPAN_S)
    view = Viewpoint(trajectories, 0, first_s[0], last_s[0])
    lives = Intervals(np.arange(len(trajectories)), first_s, last_s).take(slice(1, None))
    found = search(view, Sensor(max_range_km=range_km), lives)
    miss_km = view.look(found.pass_target, found.tca_s, found.pass_observer).range_km
    return in_order(np.column_stack([trajectories.rows.owner[found.pass_target], found.tca_s, miss_km]))


def expected(elements, from_s=0.0, to_s=SPAN_S, range_km=RANGE_KM):
    found = brute_force(satrecs_of(elements), ORIGIN, SPAN_S, range_km, primaries=1)[:, 1:]
    return in_order(found[(from_s <= found[:, 1]) & (found[:, 1] <= to_s)])


def in_order(events):
    return events[np.lexsort((events[:, 1], events[:, 0]))]


def assert_same(found, wanted):
    assert len(wanted) and found[:, 0].tolist() == wanted[:, 0].tolist()
    assert np.all(np.abs(found - wanted)[:, 1:] < [0.02, 0.005])


def ahead(elements, seconds):
    return replace(elements, mean_anomaly=elements.mean_anomaly + elements.mean_motion_rad_s * seconds)


SEARCHES = pytest.mark.parametrize("find", [screened, planned])


@SEARCHES
def test_tables_sampled_from_sgp4_give_its_events_wherever_they_end(find):
    wanted, rng = expected(SHELL), np.random.default_rng(0)
    tables = [(0, SHELL[[0]], [sampled(SHELL[[0]], ORIGIN, wanted[0, 1] - 3000.0, wanted[0, 1])])]
    for number, (other, tca_s, _) in enumerate(wanted[1:]):
        own, seam_s = SHELL[[int(other)]], tca_s + rng.choice([0.0, 1e-5, -1e-3, 0.3, -4.0, 60.0])
        # The set for pruning is 150 km off, as one fitted across a burn may be.
        tables.append(
            (
                int(other),
                ahead(own, 20.0),
                [sampled(own, ORIGIN, *sorted([seam_s, seam_s + (-1) ** number * 1800]))],
            )
        )
    assert_same(find(with_tables(SHELL, ORIGIN, SPAN_S, tables)), wanted)


@SEARCHES
@pytest.mark.parametrize("lead_s", [-6.0, 6.0])
@pytest.mark.parametrize("table_first", [True, False])
def test_an_approach_that_two_sources_put_on_either_side_of_a_seam_is_found_once(find, lead_s, table_first):
    other = int(min(expected(SHELL), key=lambda event: event[2] + 1e3 * (event[1] < 1000))[0])
    pair = SHELL[[0, other]]
    moved = joined(ahead(pair[[0]], lead_s), pair[[1]])
    by_elements, by_table = (expected(elements, 1000.0)[:1] for elements in (pair, moved))
    seam_s = (by_elements[0, 1] + by_table[0, 1]) / 2
    assert 1.0 < abs(by_elements[0, 1] - by_table[0, 1]) < 10.0
    segment = sampled(moved[[0]], ORIGIN, *sorted([seam_s, seam_s + (-900 if table_first else 900)]))
    found = find(with_tables(pair, ORIGIN, SPAN_S, [(0, moved[[0]], [segment])]))
    assert_same(found[np.abs(found[:, 1] - seam_s) < 600], by_table)


@SEARCHES
def test_a_jump_past_a_neighbour_is_no_event(find):
    leader = SHELL[[0]]
    pair, behind = joined(leader, ahead(leader, -4.0)), ahead(leader, -8.0)
    trajectories = with_tables(pair, ORIGIN, SPAN_S, [(0, behind, [sampled(behind, ORIGIN, 0.0, 7000.0)])])
    assert len(find(trajectories, 20.0)) == 0


@SEARCHES
def test_nothing_is_found_in_a_gap_or_beyond_the_only_table(find):
    spans_s = [(500.0, 5000.0), (8000.0, 12_000.0)]
    segments = [sampled(SHELL[[0]], ORIGIN, *span_s) for span_s in spans_s]
    trajectories = with_tables(SHELL, ORIGIN, SPAN_S, [(0, SHELL[[0]], segments)], alone=[0])
    wanted = in_order(np.concatenate([expected(SHELL, *span_s) for span_s in spans_s]))
    assert len(wanted) < len(expected(SHELL, 500.0, 12_000.0))
    assert_same(find(trajectories), wanted)
    assert np.ravel(trajectories.gaps(*trajectories.spans(0.0, SPAN_S))).tolist() == [0, 5000.0, 8000.0]
    assert trajectories.exists(0, [499.0, 500.0, 5000.0, 5001.0, 9000.0]).tolist() == [
        False,
        True,
        True,
        False,
        True,
    ]


@SEARCHES
def test_a_table_with_a_burn_equals_brute_force(find):
    burn_s, burn_km_s = 3333.3, np.array([0.01, -0.02, 0.015])
    elements = joined(SHELL, formation(np.random.default_rng(1), SHELL[[0]], 5, 40.0))
    [[r_km]], [[v_km_s]] = teme(satrecs_of(SHELL[[0]]), ORIGIN, np.array([burn_s]))

    def flown(t_s, after):
        return propagate_kepler(r_km, v_km_s + np.multiply.outer(after, burn_km_s), t_s - burn_s)

    segments = []
    for after, t_s in enumerate([np.linspace(-60.0, burn_s, 57), np.linspace(burn_s, SPAN_S + 60.0, 190)]):
        times_utc = add_seconds(ORIGIN, t_s)
        segments.append(Segment(times_utc, *teme_to_gcrs(times_utc, *flown(t_s.round(6), float(after)))))
    trajectories = with_tables(elements, ORIGIN, SPAN_S, [(0, SHELL[[0]], segments)], alone=[0])

    def ranges_km(others, t_s):
        return norm(teme(satrecs_of(elements[others]), ORIGIN, t_s)[0] - flown(t_s, t_s > burn_s)[0])

    t_s, wanted = np.arange(0.0, SPAN_S, 2.0), []
    coarse_km = ranges_km(slice(1, None), t_s)
    before, here, after = coarse_km[:, :-2], coarse_km[:, 1:-1], coarse_km[:, 2:]
    for other, sample in np.argwhere((before > here) & (here <= after) & (here < RANGE_KM + 15)) + 1:
        fine_s = t_s[sample] + np.arange(-2.0, 2.0, 1e-3)
        [fine_km] = ranges_km([other], fine_s)
        if fine_km.min() <= RANGE_KM:
            wanted.append((other, fine_s[fine_km.argmin()], fine_km.min()))
    found, wanted = find(trajectories), np.array(wanted)
    slow = wanted[:, 0] >= len(SHELL)
    assert slow.any() and found[:, 0].tolist() == wanted[:, 0].tolist()
    assert_same(found[~slow], wanted[~slow])
    # The time of a slow minimum is ill-defined: the range changes by millimetres in a second.
    assert np.all(np.abs(found - wanted)[slow, 1:] < [5.0, 0.005])


def test_a_later_table_replaces_an_earlier_only_where_it_has_states():
    own, orbits = SHELL[[0]], [ahead(SHELL[[0]], lead_s) for lead_s in (0.0, 1.0, 2.0)]
    tables = [
        (0, own, [sampled(orbits[1], ORIGIN, 0, 6000)]),
        (0, own, [sampled(orbits[2], ORIGIN, 2000, 4000)]),
    ]
    trajectories, t_s = (
        with_tables(own, ORIGIN, SPAN_S, tables),
        np.array([-10.0, 0, 1999, 2001, 3999, 4001, 6000, 6001]),
    )
    wanted_km = teme(satrecs_of(joined(*orbits)), ORIGIN, t_s)[0][[0, 1, 1, 2, 2, 1, 1, 0], range(8)]
    assert norm(trajectories.teme(0, t_s)[0] - wanted_km).max() < 0.001
    assert trajectories.sources(0, t_s)[0].tolist() == [0, 10_000, 10_000, 10_001, 10_001, 10_000, 10_000, 0]


def test_a_subset_keeps_each_objects_stretches():
    tables = [
        (row, SHELL[[row]], [sampled(ahead(SHELL[[row]], 1.0), ORIGIN, 600 * row, 6000)]) for row in (1, 2, 4)
    ]
    whole, keep, t_s = (
        with_tables(SHELL[:6], ORIGIN, SPAN_S, tables),
        np.array([0, 2, 4, 5]),
        np.arange(0.0, 7000, 500),
    )
    np.testing.assert_array_equal(
        whole.subset(keep).teme(np.arange(4)[:, None], t_s), whole.teme(keep[:, None], t_s)
    )


@pytest.mark.parametrize(
    "t_s", [[0, 2, 2.201, 242.201, 482.201, 722.201], [0, 240, 480, 720, 720.2, 722, 724]]
)
def test_short_steps_at_a_burn_do_not_spoil_the_long_ones_beside_them(t_s):
    t_s, state = np.array(t_s), circular(0.9, 0.0)
    r_km, v_km_s = propagate_kepler(state[:3], state[3:], t_s)
    # During the burn the velocity differs from that of the coast.
    burning = (t_s < 2.1) & (t_s[1] < 3) | (t_s > 720.1) & (t_s[1] > 3)
    ephemeris = Ephemeris(
        "", "", (Segment(add_seconds(ORIGIN, t_s), r_km, v_km_s + 1e-5 * burning[:, None]),)
    )
    coast_s = np.arange(3.0, 720.0, 7.0)
    wanted = propagate_kepler(state[:3], state[3:], coast_s)
    found = ephemeris.gcrs(add_seconds(ORIGIN, coast_s))
    assert norm(found[0] - wanted[0]).max() < 1e-4 and norm(found[1] - wanted[1]).max() < 1e-6


def test_supplied_covariances_are_interpolated_and_grow_beyond_their_last_node():
    root = np.random.default_rng(0).normal(0.0, 0.05, (6, 6))
    first, own = root @ root.T, SHELL[[0]]
    segment = replace(
        sampled(own, ORIGIN, 0.0, 2 * 86_400.0, 600.0),
        covariance_times_utc=add_seconds(ORIGIN, np.array([0.0, 86_400.0])),
        covariance_rtn=np.stack([first, 3 * first]),
    )
    trajectories = with_tables(own, ORIGIN, 2 * 86_400.0, [(0, own, [segment])])
    index, t_s = np.zeros(3, int), np.array([0.0, 43_200.0, 2 * 86_400.0])
    np.testing.assert_allclose(trajectories.covariance_rtn(index, t_s)[:2], [first, 2 * first], rtol=1e-12)
    wanted_km2 = 3 * np.diag(first)[:3] + [0.0, 0.02**2, 0.0]
    np.testing.assert_allclose(trajectories.sigmas_rtn_km(index, t_s)[2] ** 2, wanted_km2, rtol=1e-12)


def test_docked_craft_part_only_where_their_own_ephemerides_differ():
    station, other = SHELL[[0]], ahead(SHELL[[0]], 1.0)
    tables = [
        (row, own, [sampled(own, ORIGIN, 0, 600)])
        for row, own in ((1, station), (2, station), (3, other), (4, other))
    ]
    groups = with_tables(SHELL[[0, 0, 0, 0, 0, 1]], ORIGIN, SPAN_S, tables).docked_groups()
    assert (groups[:, None] == groups).argmax(axis=1).tolist() == [0, 0, 0, 3, 3, 5]
