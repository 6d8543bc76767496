"""Fits to published angles, which the tests and the benchmark share."""

from datetime import datetime
from typing import NamedTuple

import numpy as np
import polars as pl

from nearpass.astro.constants import ARCSEC
from nearpass.astro.dynamics.forces import Forces
from nearpass.astro.earth.angles import angle_residuals, computed_angles
from nearpass.astro.earth.time import seconds_since
from nearpass.astro.trajectories.interface import Trajectories
from nearpass.jobs.association.run import AssociateRequest, associate
from nearpass.jobs.ingest.request import IngestRequest
from nearpass.jobs.ingest.run import ingest
from nearpass.jobs.od.angles.request import AnglesRequest
from nearpass.jobs.od.angles.run import od_angles
from nearpass.warehouse.stores.catalogue import catalogue_at
from nearpass.warehouse.stores.observations import store_sessions
from nearpass.warehouse.stores.sessions import read_sessions
from nearpass.warehouse.stores.solutions import solutions_of, to_orbit

VALLADO_STATE = np.array([6356.20, 5290.88, 6511.39, -4.1730, 4.7765, 1.7202])
"""A two-body fit made apart from Nearpass."""


class LastNight(NamedTuple):
    """The fit to all sessions, and the RMS angle by which two predictions miss the last night's."""

    whole: dict
    predicted_arcsec: float
    tle_arcsec: float


def fitted(warehouse, **options):
    return solutions_of(warehouse, od_angles(warehouse, AnglesRequest(**options))).row(0, named=True)


def uzhhorod_15543(data, warehouse):
    folder = data / "observations" / "uzhhorod-15543-2025-08"
    ingest(
        warehouse,
        IngestRequest([folder / name for name in ("stations.csv", "test.res", "catalogue-20250808.tle.gz")]),
    )
    associate(warehouse, AssociateRequest())
    cut = datetime(2025, 8, 20)
    last = read_sessions(
        warehouse, warehouse.query("select session_id from sessions where start_utc > ?", [cut])["session_id"]
    )

    def miss_arcsec(r_km, v_km_s):
        computed = computed_angles(last.time_utc, r_km, v_km_s, last.observer_km, last.annual_aberration)
        return float(np.sqrt(np.mean(np.hypot(*angle_residuals(last.ra, last.dec, *computed)) ** 2)) / ARCSEC)

    predicted = to_orbit(fitted(warehouse, target=15543, until_utc=cut)).states(last.time_utc)
    tle = Trajectories(catalogue_at(warehouse, cut, norad_ids=[15543]).elements, cut)
    by_tle = tle.gcrs(0, seconds_since(cut, last.time_utc))
    return LastNight(
        fitted(warehouse, target=15543), miss_arcsec(*np.hsplit(predicted, 2)), miss_arcsec(*by_tle)
    )


def vallado(data, warehouse):
    """His example 7-2, with its first row, which is 2 degrees off, left for the fit to reject."""
    lines = (data / "orbits" / "vallado_angles_only.dat").read_text().splitlines()[2:17]
    rows = [[float(word) for word in line.split(",")[:11]] for line in lines]
    times = [datetime(*(int(row[k]) for k in (2, 1, 0, 3, 4, 5))) for row in rows]
    latitude, longitude, height_km = rows[0][6:9]
    place = {
        "station": "v",
        "latitude_deg": latitude,
        "longitude_deg": longitude,
        "height_m": 1e3 * height_km,
    }
    angles = {"time_utc": times, "ra_deg": [row[9] for row in rows], "dec_deg": [row[10] for row in rows]}
    store_sessions(
        warehouse, pl.DataFrame([place]), pl.DataFrame({**angles, "station": "v", "track": "v", "label": "v"})
    )
    return fitted(warehouse, label="v", epoch_utc=datetime(2012, 8, 20, 11, 48, 28), forces=Forces(0))
