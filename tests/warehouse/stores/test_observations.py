"""Storing sessions, and reading them back with the observer's state."""

from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest
from skyfield.api import load, wgs84

from nearpass.astro.constants import ARCSEC
from nearpass.astro.errors import NearpassError
from nearpass.warehouse.stores.observations import store_sessions
from nearpass.warehouse.stores.sessions import DEFAULT_SIGMA_ARCSEC, read_sessions

START = datetime(2024, 3, 1, 20)
SITE = pl.DataFrame({"station": ["0042"], "latitude_deg": 47.0, "longitude_deg": -110.0, "height_m": 900.0})


def track(seconds, name="a", station="0042", **columns):
    times = [START + timedelta(seconds=s) for s in seconds]
    angles = {"ra_deg": [10.0 + s / 240 for s in seconds], "dec_deg": float(ord(name) - 96)}
    return pl.DataFrame({"time_utc": times, "station": station, "track": name, **angles, **columns})


def test_tracks_split_only_at_gaps_over_ten_minutes(warehouse):
    store_sessions(warehouse, SITE, pl.concat([track([1201, 0, 600]), track([5, 10], "b")]))
    sessions = read_sessions(warehouse)
    assert sessions.frame.select("track", "observation_count").rows() == [("a", 2), ("b", 2), ("a", 1)]
    assert sessions.session_index.tolist() == [0, 0, 1, 1, 2]
    assert read_sessions(warehouse, [2]).frame["track"].to_list() == ["b"]
    assert len(read_sessions(warehouse, [])) == 0


def test_a_track_that_has_grown_continues_its_session(warehouse):
    store_sessions(warehouse, SITE, track([0, 10]))
    run = store_sessions(warehouse, SITE, track([0, 10, 20]))
    assert (run.counts["observations"], run.counts["sessions"], run.counts["repeated_observations"]) == (
        1,
        0,
        2,
    )
    assert read_sessions(warehouse).offsets.tolist() == [0, 3]


def test_ground_station_matches_skyfield_within_20_m_of_polar_motion(warehouse):
    store_sessions(warehouse, SITE, track([0]))
    sessions = read_sessions(warehouse)
    expected = wgs84.latlon(47.0, -110.0, 900.0).at(load.timescale().utc(2024, 3, 1, 20))
    assert sessions.observer_km[0] == pytest.approx(expected.position.km, abs=0.02)
    assert sessions.observer_km_s[0] == pytest.approx(expected.velocity.km_per_s, abs=1e-5)


def test_a_position_in_the_file_gives_the_observer_and_its_velocity(warehouse):
    position = {"observer_x_km": 7000.0, "observer_y_km": [0.0, 7.5, 15.0], "observer_z_km": 0.0}
    store_sessions(warehouse, SITE, track([0, 1, 2], station="C51", **position))
    sessions = read_sessions(warehouse)
    assert sessions.observer_km[2].tolist() == [7000.0, 15.0, 0.0]
    assert sessions.observer_km_s == pytest.approx(np.tile([0.0, 7.5, 0.0], (3, 1)))


def test_settings_come_from_the_file_then_the_station_and_survive_a_plain_site_list(warehouse):
    store_sessions(warehouse, SITE, track([0, 1], sigma_arcsec=[0.3, None], annual_aberration=[False, None]))
    assert read_sessions(warehouse).sigma / ARCSEC == pytest.approx([0.3, DEFAULT_SIGMA_ARCSEC])
    store_sessions(warehouse, SITE.with_columns(sigma_arcsec=0.8, annual_aberration=True), pl.DataFrame())
    store_sessions(warehouse, SITE.with_columns(height_m=901.0), pl.DataFrame())
    sessions = read_sessions(warehouse)
    assert sessions.sigma / ARCSEC == pytest.approx([0.3, 0.8])
    assert sessions.annual_aberration.tolist() == [False, True]
    assert warehouse.query("select height_m from stations").rows() == [(901.0,)]


def test_a_station_without_a_place_is_named(warehouse):
    store_sessions(warehouse, SITE, track([0], station="9999"))
    with pytest.raises(NearpassError, match=r"station 9999\. Add it"):
        read_sessions(warehouse)
