"""The phase along the orbit, against SGP4's own motion."""

from dataclasses import replace

import numpy as np
import pytest

from nearpass.astro.arrays import angle_between
from nearpass.astro.prediction.methods import METHODS, proposals
from nearpass.astro.prediction.phases import Motion, corrected, phases_of
from nearpass.astro.trajectories.elements import ElementSets
from nearpass.astro.trajectories.epochs import shift_epochs
from nearpass.astro.trajectories.interface import Trajectories

EPOCH = np.datetime64("2025-05-01", "us")


def orbits(count, rev_day, inclination_deg, bstar=0.0):
    values = rev_day * 2 * np.pi / 86400, 2e-4, np.radians(inclination_deg), 6.2, 3.0, 1.0, bstar
    return ElementSets(np.full(count, EPOCH), *(np.full(count, value) for value in values))


def phases(sets, manoeuvred=()):
    flags = np.isin(np.arange(len(sets)), manoeuvred)
    return phases_of(np.zeros(len(sets), int), sets, flags, sets.epoch_utc[-1])


@pytest.mark.parametrize(("rev_day", "inclination_deg"), [(15.3, 53), (14.2, 98), (14.0, 0.01), (15.0, 140)])
def test_the_phase_runs_on_through_gaps_and_the_wrapping_of_angles(rev_day, inclination_deg):
    days = np.array([0.0, 0.4, 1.7, 9.0, 9.5])
    moved = shift_epochs(orbits(5, rev_day, inclination_deg), days * 86400)
    wrapped = {name: getattr(moved, name) % (2 * np.pi) for name in ("raan", "arg_perigee", "mean_anomaly")}
    motion = phases(replace(moved, **wrapped)).motion
    assert motion.phase == pytest.approx(motion.rate[0] * days, abs=1e-7)
    assert motion.rate == pytest.approx(2 * np.pi * rev_day, rel=2e-3)


@pytest.mark.parametrize("bstar", [0.0, 3e-4, -3e-4])
@pytest.mark.parametrize("change", [(1e-3, 0, 0), (0, 1e-3, 0), (0, 0, 3e-4)])
def test_a_correction_moves_the_object_as_far_as_it_says_within_2_percent(bstar, change):
    sets = orbits(1, 15.3, 53, bstar)
    moved = corrected(sets, Motion(*np.array(change, float)[:, None]))
    (before, velocity), (after, _) = (Trajectories(one, EPOCH).teme(0, 3 * 86400.0) for one in (sets, moved))
    lead = angle_between(before, after) * np.sign((after - before) @ velocity)
    assert lead == pytest.approx(np.polyval(change[::-1], 3.0), rel=0.02)


def test_the_mean_drag_uses_no_set_from_before_a_manoeuvre():
    sets = shift_epochs(orbits(7, 15.0, 98, 3e-4), np.arange(7) * 86400.0)
    raised = replace(sets, mean_motion_rad_s=sets.mean_motion_rad_s * np.where(np.arange(7) >= 4, 0.9999, 1))
    history, method = phases(raised, [4]), METHODS.index("mean drag")
    soon, later = (proposals(history, np.array([newest]))[0].quadratic[method, 0] for newest in (5, 6))
    assert np.isnan(soon)
    assert abs(later) < 0.01 * history.motion.quadratic[6]
