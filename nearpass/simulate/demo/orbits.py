"""The demo's orbit determinations: from a satellite's images, from three nights of angles, and the study."""

from dataclasses import replace
from datetime import datetime

import numpy as np
import polars as pl

from nearpass.astro.constants import DAY_S
from nearpass.astro.dynamics.arc import Orbit
from nearpass.astro.dynamics.forces import Forces
from nearpass.astro.earth.angles import computed_angles
from nearpass.astro.earth.frames import gcrs_to_itrf, geodetic_to_itrf, itrf_to_gcrs, itrf_to_geodetic
from nearpass.astro.earth.time import add_seconds
from nearpass.astro.navigation.choices import Optimiser
from nearpass.astro.navigation.fixes import exact_fixes, with_noise
from nearpass.astro.progress import Progress
from nearpass.jobs.od.angles.request import AnglesRequest
from nearpass.jobs.od.angles.run import od_angles
from nearpass.jobs.od.basins.request import BasinsRequest
from nearpass.jobs.od.basins.run import od_basins
from nearpass.jobs.od.first_guess import catalogue_guess
from nearpass.jobs.od.images.request import ImagesRequest
from nearpass.jobs.od.images.run import od_images
from nearpass.simulate.demo.catalogue import DEMO_OBSERVER_ID
from nearpass.warehouse.core.database import Warehouse
from nearpass.warehouse.stores.catalogue import resolve_object
from nearpass.warehouse.stores.observations import store_sessions
from nearpass.warehouse.stores.snapshots import MAX_AGE_DAYS

_SEED = 8
_FORCES = Forces(gravity_degree=20)
_TRACKED, _LABEL, _STATION = "SIM GEO DRIFTER 1", "follow-up", "SIM-FOLLOW-UP"
_SIGMA_ARCSEC = 0.7


def fill(warehouse: Warehouse, start_utc: datetime, progress: Progress) -> None:
    rng = np.random.default_rng(_SEED)
    _from_images(warehouse, start_utc, rng)
    _from_angles(warehouse, start_utc, rng)
    od_basins(warehouse, BasinsRequest(DEMO_OBSERVER_ID, start_utc, offsets_s=(100.0, 600.0)), progress)


def _true_orbit(warehouse: Warehouse, norad_id: int, at_utc: datetime, rng: np.random.Generator) -> Orbit:
    """As far from the catalogue's orbit as real ones are."""
    orbit = catalogue_guess(warehouse, norad_id, at_utc, MAX_AGE_DAYS, _FORCES).orbit
    return replace(orbit, state=orbit.state + rng.normal(0.0, np.repeat([0.4, 2e-4], 3)))


def _from_images(warehouse: Warehouse, start_utc: datetime, rng: np.random.Generator) -> None:
    """Six fixes, which determine the orbit, and three, which do not."""
    truth = _true_orbit(warehouse, DEMO_OBSERVER_ID, start_utc, rng)
    for count, optimiser in ((6, Optimiser.BOTH), (3, Optimiser.GAUSS_NEWTON)):
        times_utc = add_seconds(start_utc, np.linspace(-19_000.0, 0.0, count))
        fixes = with_noise(exact_fixes(times_utc, truth.states(times_utc), sigma_km=0.0034), rng)
        od_images(warehouse, ImagesRequest(fixes, DEMO_OBSERVER_ID, optimiser=optimiser, forces=_FORCES))


def _from_angles(warehouse: Warehouse, start_utc: datetime, rng: np.random.Generator) -> None:
    """Three sessions a night from a station on the object's meridian, with one bad observation."""
    norad_id = resolve_object(warehouse, _TRACKED)
    truth = _true_orbit(warehouse, norad_id, start_utc, rng)
    latitude = np.radians(30.0)
    longitude = itrf_to_geodetic(gcrs_to_itrf(start_utc, truth.state[:3], truth.state[3:])[0])[1]
    midnights_s = DAY_S * (np.array([-4.0, -3.0, -1.0]) - longitude / (2.0 * np.pi))
    sessions_s = midnights_s[:, None] + np.array([-9000.0, 3000.0, 10_000.0])
    times_utc = add_seconds(start_utc, (sessions_s[..., None] + 15.0 * np.arange(8)).ravel())

    site_km = geodetic_to_itrf(latitude, longitude, np.zeros(len(times_utc)))
    observer_km, _ = itrf_to_gcrs(times_utc, site_km, np.zeros(3))
    r_km, v_km_s = np.hsplit(truth.states(times_utc), 2)
    ra, dec = computed_angles(times_utc, r_km, v_km_s, observer_km, False)
    errors_deg = rng.normal(0.0, _SIGMA_ARCSEC / 3600.0, (2, len(times_utc)))
    errors_deg[1, 20] += 9.0 / 3600.0
    place = {"latitude_deg": np.degrees(latitude), "longitude_deg": np.degrees(longitude), "height_m": 0.0}
    observations = pl.DataFrame(
        {
            "time_utc": times_utc,
            "ra_deg": (np.degrees(ra) + errors_deg[0] / np.cos(dec)) % 360.0,
            "dec_deg": np.degrees(dec) + errors_deg[1],
        }
    ).with_columns(station=pl.lit(_STATION), track=pl.lit(_LABEL), label=pl.lit(_LABEL))
    store_sessions(
        warehouse, pl.DataFrame([{"station": _STATION, "sigma_arcsec": _SIGMA_ARCSEC, **place}]), observations
    )
    od_angles(warehouse, AnglesRequest(norad_id, label=_LABEL))
