"""`associate` on small skies whose answer is known, as a user meets it."""

from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest

from nearpass.astro.constants import DAY_S, EARTH_ROTATION_RAD_S, TWO_PI
from nearpass.astro.trajectories.interface import Trajectories
from nearpass.jobs.association.request import AssociateRequest
from nearpass.jobs.association.run import associate
from tests.support.association_samples import (
    EPOCH,
    GEO_KM,
    SITE,
    ahead,
    observe,
    orbits,
    publish,
    session,
    true_states,
    verdicts,
)

SIDEREAL_DAY_S = TWO_PI / EARTH_ROTATION_RAD_S
TRIO = orbits([GEO_KM + 300, GEO_KM - 200, 26_560], [150, 180, 200], [10, 4, 55])
NEW = orbits(GEO_KM + 100, 165, 7)


@pytest.fixture
def night(warehouse):
    """Three objects, the second under the third's label, and a new one seen three times."""
    publish(warehouse, TRIO, [11, 12, 13], ["ALPHA", "BRAVO", "CHARLIE"])
    seen = [
        session(ahead(TRIO[[k]], 1.0), 3600 + 600 * k, label)
        for k, label in enumerate(["11", "13", "charlie"])
    ]
    observe(warehouse, [*seen, *(session(NEW, 7200 + 3600 * k, "x") for k in range(3))])
    return warehouse


def test_command_prints_matches_and_new_objects(night, cli):
    rows = cli("associate", "--format", "json").json()
    assert [(row["status"], row["norad_id"], row["new_object_id"]) for row in rows] == [
        *[("matched", number, None) for number in (11, 12, 13)],
        *[("unmatched", None, 4)] * 3,
    ]
    again = cli("associate")
    assert "BRAVO" in again.out and "new object 4" in again.out
    assert "nothing added" in again.err and "label disagrees: 1" in again.err


@pytest.mark.slow
def test_views_describe_the_night(night):
    associate(night)
    assert night.query("select session_id, label_norad_id, norad_id from label_disagreements").rows() == [
        (2, 13, 12)
    ]
    [(members, axis_km, tilt)] = night.query(
        "select session_ids, semi_major_axis_km, inclination_deg from new_objects"
    ).rows()
    assert (
        members == [4, 5, 6]
        and axis_km == pytest.approx(GEO_KM + 100, abs=30)
        and tilt == pytest.approx(7, abs=0.2)
    )
    funnel = night.query(
        "select survivors from association_funnel where session_id = 1 order by stage"
    ).to_series()
    assert funnel[0] == 3 and funnel[5] == 1 and funnel.is_sorted(descending=True)
    residuals = night.query("select * from association_residuals where session_id = 1")
    [(range_km, lead_km)] = night.query(
        "select range_km, along_track_km from association_candidates where session_id = 1"
    ).rows()
    assert lead_km == pytest.approx(1.0, abs=0.5)
    assert residuals["along_arcsec"].mean() == pytest.approx(206_265 / range_km, abs=1.5)
    assert abs(residuals["fitted_along_arcsec"].mean()) < 0.1


@pytest.mark.slow
def test_labels_change_nothing(night):
    associate(night)
    before = night.query("select status, norad_id, probability from associations")
    with night.writing() as connection:
        connection.execute("update observations set label = '12'; delete from session_results")
    associate(night, AssociateRequest(max_age_days=29))
    assert night.query("select status, norad_id, probability from associations").equals(before)


@pytest.mark.slow
def test_a_later_night_adds_only_itself_and_extends_the_new_object(night):
    associate(night)
    observe(night, [session(NEW, DAY_S + 7200)])
    run = associate(night)
    assert run.counts["sessions"] == 7 and run.counts["sessions_unchanged"] == 6
    assert night.query("select count(*) from session_results").item() == 7
    assert night.query("select session_ids from new_objects").rows() == [([4, 5, 6, 7],)]


@pytest.mark.slow
def test_going_back_to_earlier_settings_brings_their_results_back(night):
    for request, matched in (
        (AssociateRequest(), 3),
        (AssociateRequest(min_probability=1.0), 0),
        (AssociateRequest(), 3),
    ):
        associate(night, request)
        assert night.query("select count(norad_id) from associations").item() == matched


@pytest.mark.slow
def test_each_session_uses_the_element_sets_of_its_own_year(warehouse, caplog):
    later = datetime(2026, 3, 20)
    swapped = orbits([GEO_KM - 200, GEO_KM + 300], [180, 150], [4, 10], epoch=later)
    publish(warehouse, TRIO[:2], [11, 12])
    publish(warehouse, swapped, [11, 12])
    observe(
        warehouse,
        [session(TRIO[[0]], 3600), session(swapped[[1]], 3600, origin=later), session(NEW, 300 * DAY_S)],
    )
    associate(warehouse)
    assert verdicts(warehouse) == [("matched", 11), ("matched", 12), ("unmatched", None)]
    assert "1 of the 3 sessions (2025-01-14)" in caplog.text
    assert (
        warehouse.query("select note from associations where status = 'unmatched'").item()
        == "no element sets of that time"
    )


@pytest.mark.slow
def test_min_age_passes_over_a_set_that_may_be_fitted_to_the_session(warehouse):
    publish(warehouse, TRIO[:1], [11])
    publish(warehouse, orbits(GEO_KM, 10, epoch=EPOCH + timedelta(days=2)), [11])
    observe(warehouse, [session(TRIO[[0]], 2.1 * DAY_S)])
    associate(warehouse)
    assert verdicts(warehouse) == [("unmatched", None)]
    associate(warehouse, AssociateRequest(min_age_days=1.0))
    assert verdicts(warehouse) == [("matched", 11)]


def test_a_cluster_with_old_elements_is_ambiguous_and_lists_its_members(warehouse):
    cluster = orbits(GEO_KM, [180.0, 180.004], 0.02)
    publish(warehouse, cluster, [21, 22])
    held = orbits(GEO_KM, 180.002, 0.02, epoch=EPOCH + timedelta(seconds=12 * SIDEREAL_DAY_S))
    observe(warehouse, [session(held, 12 * SIDEREAL_DAY_S)])
    associate(warehouse)
    status, number, listed = warehouse.query("select status, norad_id, candidates from associations").row(0)
    assert (status, number) == ("ambiguous", None) and "21 (" in listed and "22 (" in listed


@pytest.mark.slow
def test_a_satellite_held_in_its_slot_is_not_taken_for_the_neighbour_whose_prediction_is_nearer(warehouse):
    days_s = 20 * SIDEREAL_DAY_S
    held = orbits(GEO_KM, 215.0, 0.02, epoch=EPOCH + timedelta(seconds=days_s))
    own = orbits(GEO_KM, 215.0, 0.02)
    drift_km = np.linalg.norm(
        true_states(own, np.array([days_s]))[0] - true_states(held, np.array([days_s]))[0]
    )
    assert drift_km > 200
    publish(warehouse, ahead(own[[0, 0, 0]], np.array([0, drift_km + 60, -drift_km - 60])), [21, 22, 23])
    observe(warehouse, [session(held, days_s)])
    associate(warehouse)
    assert verdicts(warehouse) == [("matched", 21)]
    assert (
        warehouse.query("select behaviour from association_candidates where rank = 1").item()
        == "held in slot"
    )


@pytest.mark.parametrize("later_s", [0, 3600])
def test_of_two_objects_near_one_element_set_only_the_nearer_is_matched(warehouse, later_s):
    publish(warehouse, TRIO[:1], [11])
    stranger = session(ahead(TRIO[[0]], 150.0), 5 * DAY_S + later_s)
    observe(warehouse, [session(ahead(TRIO[[0]], 2.0), 5 * DAY_S), stranger])
    associate(warehouse)
    own, other = warehouse.query("select probability from associations order by track").to_series()
    assert own > 0.9 and other < 0.1


def test_two_stations_may_see_one_object_at_once_each_with_its_own_aberration(warehouse):
    second = {
        "station": "B",
        "latitude_deg": -20.0,
        "longitude_deg": -20.0,
        "height_m": 0.0,
        "annual_aberration": True,
    }
    publish(warehouse, TRIO, [11, 12, 13])
    observe(warehouse, [session(TRIO[[0]], 3600), session(TRIO[[0]], 3600, site=second)], [SITE, second])
    associate(warehouse)
    assert verdicts(warehouse) == [("matched", 11)] * 2
    assert warehouse.query("select max(separation_arcsec) from associations").item() < 4


@pytest.mark.parametrize("aberration", [False, True])
def test_exact_angles_give_no_lead_within_20_m_and_no_residual_within_50_mas(warehouse, aberration):
    """Light time is 370 m of lead here, and annual aberration up to 20 arcsec."""
    site = SITE | {"annual_aberration": aberration}
    publish(warehouse, TRIO, [11, 12, 13])
    observe(warehouse, [session(TRIO[[0]], 5 * DAY_S, noise=0.001, site=site)], [site])
    associate(warehouse)
    [found] = warehouse.query("select * from association_candidates").to_dicts()
    assert abs(found["along_track_km"]) < 0.02 and found["separation_arcsec"] < 0.05
    residuals = warehouse.query("select along_arcsec, across_arcsec from association_residuals")
    assert np.abs(residuals.to_numpy()).max() < 0.05


def test_mahalanobis_distance_is_the_lead_over_the_error_models_scale_within_15_percent(warehouse):
    errors = Trajectories(TRIO, EPOCH).errors(np.array([0]), 10 * DAY_S, station_kept=False)
    # The distance is stated for the Gaussian of 1.25 Student-t scales.
    lead_km = 2.0 * 1.25 * errors.scales_rtn_km[0, 1]
    publish(warehouse, TRIO, [11, 12, 13])
    observe(warehouse, [session(ahead(TRIO[[0]], lead_km), 10 * DAY_S)])
    associate(warehouse)
    found = warehouse.query("select behaviour, mahalanobis from association_candidates").rows()
    assert found == [("drifting", pytest.approx(2.0, rel=0.15))]


@pytest.mark.slow
def test_an_observer_in_orbit_identifies_objects_above_and_below_it(warehouse):
    sky = orbits([7400, 6900, 7700, GEO_KM + 300], [180, 190, 195, 170], [98, 97, 80, 10])
    site = {"station": "SPACE", "norad_id": 31}
    publish(warehouse, sky, [31, 32, 33, 34])
    seen = [session(ahead(sky[[k]], 1.0), 60 * k, span_s=20, site=site, observer=sky[[0]]) for k in (1, 2, 3)]
    observe(warehouse, seen, [site])
    associate(warehouse)
    assert verdicts(warehouse) == [("matched", 32), ("matched", 33), ("matched", 34)]


@pytest.mark.slow
@pytest.mark.parametrize(("points", "span_s"), [(1, 0), (2, 20), (3, 200), (400, 300)])
def test_a_low_pass_is_matched_however_it_is_sampled(warehouse, points, span_s):
    low = orbits(7100, 137, 51, 0.003, node_deg=45 + 6)
    publish(warehouse, low, [41])
    observe(warehouse, [session(ahead(low, 1.0), 0, points=points, span_s=span_s, noise=5.0)])
    associate(warehouse)
    assert verdicts(warehouse) == [("matched", 41)]
    assert warehouse.query("select count(*) from initial_orbits").item() == (points > 1)


def test_a_session_of_thirty_hours_is_matched(warehouse):
    publish(warehouse, TRIO, [11, 12, 13])
    observe(warehouse, [session(TRIO[[0]], 0, points=400, span_s=30 * 3600)])
    associate(warehouse)
    assert verdicts(warehouse) == [("matched", 11)]


@pytest.mark.slow
@pytest.mark.parametrize("wrong", [[0], [3], [1, 10]])
def test_gross_outliers_are_left_out(warehouse, wrong):
    publish(warehouse, TRIO, [11, 12, 13])
    slip = pl.Series(np.isin(np.arange(12), wrong) * 2.0)
    observe(warehouse, [session(TRIO[[0]], 3600, points=12).with_columns(pl.col("dec_deg") + slip)])
    associate(warehouse)
    assert verdicts(warehouse) == [("matched", 11)]
    outliers = warehouse.query("select outlier from association_residuals order by time_utc").to_series()
    assert outliers.arg_true().to_list() == wrong


@pytest.mark.slow
@pytest.mark.parametrize("points", [2, 30])
def test_noise_that_is_twenty_times_the_stated_loses_no_match(warehouse, points):
    publish(warehouse, TRIO, [11, 12, 13])
    observe(warehouse, [session(TRIO[[0]], 3600, points=points, noise=20.0).with_columns(sigma_arcsec=1.0)])
    associate(warehouse)
    assert verdicts(warehouse) == [("matched", 11)]
    if points > 2:
        assert warehouse.query("select noise_arcsec from session_results").item() == pytest.approx(
            20, rel=0.3
        )


@pytest.mark.slow
def test_docked_craft_go_by_the_lowest_number(warehouse):
    publish(warehouse, TRIO[[0, 0]], [11, 12])
    observe(warehouse, [session(TRIO[[0]], 3600)])
    associate(warehouse)
    assert verdicts(warehouse) == [("matched", 11)]
    assert warehouse.query("select norad_id, reason from exclusions").rows() == [(12, "co-located")]


@pytest.mark.slow
def test_an_eccentric_orbit_is_fitted_from_its_bend_and_linked(warehouse):
    transfer = orbits(24_400, 100, 20, 0.72, node_deg=20)
    publish(warehouse, TRIO, [11, 12, 13])
    observe(warehouse, [session(transfer, start_s, points=20, span_s=900) for start_s in (0, 5400)])
    associate(warehouse)
    assert warehouse.query("select method from initial_orbits").to_series().to_list() == ["least squares"] * 2
    assert warehouse.query("select eccentricity from new_objects").item() == pytest.approx(0.72, abs=0.01)


def test_a_low_orbit_is_linked_across_a_revolution(warehouse):
    low = orbits(7400, 120, 35, 0.001, node_deg=65)
    publish(warehouse, TRIO, [11, 12, 13])
    observe(warehouse, [session(low, start_s, span_s=60, noise=3.0) for start_s in (0, 6800)])
    associate(warehouse)
    assert warehouse.query("select semi_major_axis_km from new_objects").item() == pytest.approx(7400, abs=20)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.filterwarnings("error")
def test_random_angles_match_nothing_and_break_nothing(warehouse, seed):
    rng = np.random.default_rng(seed)
    publish(warehouse, TRIO, [11, 12, 13])
    sessions = []
    for points in rng.integers(1, 9, 60):
        seen = session(NEW, rng.uniform(0, 3e4), points=points, span_s=rng.choice([0, 0.01, 5, 500]))
        step = rng.choice([0, 1e-5, 0.1, 60]) * rng.normal(size=(2, points))
        ra, dec = rng.uniform(0, 360) + step[0], rng.choice([-90, 0, 40, 90]) + step[1]
        sigma = rng.choice([1e-6, 1.0, 3e3])
        sessions.append(seen.with_columns(ra_deg=ra % 360, dec_deg=dec.clip(-90, 90), sigma_arcsec=sigma))
    observe(warehouse, sessions)
    run = associate(warehouse)
    assert (run.counts["sessions"], run.counts["matched"]) == (60, 0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--min-probability", "0.3"], "above 0.5"),
        (["--min-probability", "nan"], "above 0.5"),
        (["--max-age-days", "-1"], "positive"),
        (["--min-age-days", "40"], "below --max-age-days"),
        (["--from", "2024-03-21", "--to", "2024-03-20"], "earlier than --to"),
        (["--station", "433"], "at 0433"),
        (["--max-age-days", "0.001"], "raise --max-age-days"),
    ],
)
def test_a_mistake_gets_one_message_and_stores_nothing(night, cli, arguments, message):
    outcome = cli("associate", *arguments)
    assert outcome.code == 1 and message in outcome.err
    assert night.query("select count(*) from session_results").item() == 0


def test_missing_observations_or_catalogue_are_named(warehouse, cli):
    observe(warehouse, [session(NEW, 0)])
    assert "Load a catalogue" in cli("associate").err
    with warehouse.writing() as connection:
        connection.execute("delete from observations")
    assert "There are no observations" in cli("associate").err


@pytest.mark.slow
def test_from_and_to_choose_sessions(night, cli):
    rows = cli(
        "associate", "--from", "2024-03-20T01:05", "--to", "2024-03-20T01:30", "--format", "json"
    ).json()
    assert [row["norad_id"] for row in rows] == [12, 13]
