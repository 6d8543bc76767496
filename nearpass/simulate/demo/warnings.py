"""The demo's onboard tracks, one for each outcome, and a series of conjunction data messages."""

from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import polars as pl

from nearpass.astro.earth.time import as_times
from nearpass.astro.probability.covariance import rtn_state_axes
from nearpass.astro.progress import Progress
from nearpass.astro.trajectories.errors.covariance import covariance_of_sigmas
from nearpass.formats.cdm import Cdm, CdmObject
from nearpass.formats.source import Source
from nearpass.formats.tracks import read_tracks
from nearpass.jobs.warn.request import WarnRequest
from nearpass.jobs.warn.run import warn
from nearpass.jobs.warn.scene import Scene, Scenes
from nearpass.simulate.demo.catalogue import DEMO_OBSERVER_ID
from nearpass.simulate.encounters import random_encounter
from nearpass.simulate.tracks import TrackRequest, simulate_tracks, tracks_in
from nearpass.warehouse.core.database import Warehouse
from nearpass.warehouse.core.runs import RunSpec, digest, write_run
from nearpass.warehouse.stores.cdms import prepared, store_cdms

_BASE = TrackRequest(DEMO_OBSERVER_ID)
_TRACKS = {
    "fragment-hit": replace(_BASE, miss_m=2.0, area_m2=0.1, lead_s=15.0, seed=1),
    "fleck-hit": replace(_BASE, geometry="head-on", miss_m=3.0, area_m2=2e-4, lead_s=10.0, seed=2),
    "near-miss": replace(_BASE, miss_m=400.0, area_m2=0.5, seed=3),
    "slow-drifter": replace(_BASE, geometry="slow", miss_m=60.0, lead_s=300.0, seed=4),
    "glimpse": replace(_BASE, miss_m=900.0, seconds=2.0, lead_s=60.0, area_m2=0.0, seed=5),
}
# Days before closest approach, and the debris's along-track sigma in km.
_MESSAGES = ((5.0, 40.0), (3.0, 6.0), (2.0, 1.5), (1.0, 0.4), (0.3, 0.08))


def fill(warehouse: Warehouse, start_utc: datetime, progress: Progress) -> None:
    scene = Scenes(warehouse, WarnRequest(DEMO_OBSERVER_ID)).at(start_utc)
    made_up = [
        tracks_in(scene, start_utc + timedelta(minutes=10 * number), request).with_columns(
            track_id=pl.lit(name)
        )
        for number, (name, request) in enumerate(_TRACKS.items(), start=1)
    ]
    _warn(warehouse, DEMO_OBSERVER_ID, pl.concat(made_up), progress)

    nearest = warehouse.query(
        "select primary_id, secondary_id, tca_utc from conjunctions where simulated and relative_speed_km_s > 1 "
        "order by miss_km limit 1"
    )
    for primary_id, secondary_id, tca_utc in nearest.rows():
        samples = simulate_tracks(warehouse, TrackRequest(primary_id, tca_utc, secondary_id, area_m2=1.0))
        _warn(warehouse, primary_id, samples.with_columns(track_id=pl.lit("catalogued")), progress)

    cdms = _messages(scene, start_utc + timedelta(days=_MESSAGES[-1][0]))
    spec = RunSpec("ingest", {"files": "simulated CDMs"}, digest(cdms), simulated=True)
    assessed = [prepared(cdm) for cdm in cdms]
    write_run(
        warehouse,
        spec,
        {},
        write=lambda connection, run_id: {"CDMs": len(store_cdms(connection, assessed, run_id))},
    )


def _warn(warehouse: Warehouse, spacecraft_id: int, samples: pl.DataFrame, progress: Progress) -> None:
    warn(warehouse, read_tracks(Source("demo", samples.write_csv())), WarnRequest(spacecraft_id), progress)


def _messages(scene: Scene, tca_utc: datetime) -> list[Cdm]:
    """One encounter, whose Pc rises as its covariance shrinks, and then falls away."""
    rng = np.random.default_rng(0)
    assert scene.catalogue and scene.index is not None
    [state] = scene.states_of(scene.index, as_times(tca_utc)[None])
    motion, name = (
        scene.catalogue.elements.mean_motion_rad_s[scene.index],
        scene.catalogue.frame["name"][scene.index],
    )
    own = CdmObject(
        str(DEMO_OBSERVER_ID), state, covariance_of_sigmas(np.array([0.005, 0.05, 0.005]), motion), name
    )
    debris = state + random_encounter(rng, tca_utc, state, "crossing", 0.07).relative_state
    cdms = []
    for number, (days, along_km) in enumerate(_MESSAGES, start=1):
        covariance = covariance_of_sigmas(np.array([0.03 * along_km**0.4, along_km, 0.02]), motion)
        error = rtn_state_axes(debris).T @ np.linalg.cholesky(covariance) @ rng.normal(0.0, 0.7, 6)
        other = CdmObject(
            "SIM-1", debris + error, covariance, "SIM SMALL DEBRIS", None, "debris", "SIMULATED"
        )
        created_utc = tca_utc - timedelta(days=days)
        cdms.append(
            Cdm(f"SIM-{number}", "SIMULATED", created_utc, tca_utc, (own, other), 0.01, simulated=True)
        )
    return cdms
