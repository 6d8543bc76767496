"""Simulated track files, for trying `warn` and for sizing a sensor."""

import math
from dataclasses import dataclass, field
from datetime import datetime, timedelta

import numpy as np
import polars as pl

from nearpass.astro.earth.time import add_seconds, as_times
from nearpass.astro.errors import NearpassError
from nearpass.astro.onboard.settings import TrackingSensor
from nearpass.clock import as_utc
from nearpass.formats.tracks import format_track
from nearpass.jobs.warn.request import WarnRequest
from nearpass.jobs.warn.scene import Scene, Scenes
from nearpass.simulate.encounters import GEOMETRIES, observe, random_encounter
from nearpass.warehouse.core.database import Warehouse
from nearpass.warehouse.stores.snapshots import MAX_AGE_DAYS, resolve_start

_MAX_SAMPLES = 2_000_000
_BOUNDS = {
    "tracks": (1, 10_000),
    "miss_m": (0.0, 1e6),
    "lead_s": (-3600.0, 3600.0),
    "seconds": (0.01, 3600.0),
    "rate_hz": (0.01, 1000.0),
    "outliers": (0.0, 0.5),
    "area_m2": (0.0, 1e4),
    "seed": (0, 2**63),
}


@dataclass(frozen=True)
class TrackRequest:
    """Tracks of `seconds` that end `lead_s` before `tca_utc`, one after another.

    Each is of a made-up object that passes at `miss_m`, or else of the catalogued `target`, by SGP4. With an
    area of 0 the sensor reports no power.
    """

    spacecraft: int | str
    tca_utc: datetime | None = None
    target: int | str | None = None
    geometry: str = "crossing"
    tracks: int = 1
    miss_m: float = 0.0
    lead_s: float = 30.0
    seconds: float = 30.0
    rate_hz: float = 10.0
    outliers: float = 0.03
    area_m2: float = 0.01
    seed: int = 0
    sensor: TrackingSensor = field(default_factory=TrackingSensor)
    max_age_days: float = MAX_AGE_DAYS

    def __post_init__(self) -> None:
        for name, (low, high) in _BOUNDS.items():
            if not low <= (value := getattr(self, name)) <= high:
                raise NearpassError(
                    f"--{name.replace('_', '-')} must be from {low:g} to {high:g}, not {value:g}."
                )
        if self.geometry not in GEOMETRIES:
            raise NearpassError(f"--geometry must be one of {', '.join(GEOMETRIES)}, not {self.geometry!r}.")
        if self.tracks * self.seconds * self.rate_hz > _MAX_SAMPLES:
            raise NearpassError(
                f"That is more than {_MAX_SAMPLES:,} samples; ask for fewer or shorter tracks."
            )


def simulate_tracks(warehouse: Warehouse, request: TrackRequest) -> pl.DataFrame:
    """The rows of a track file. Nothing is stored."""
    length = timedelta(seconds=request.seconds + request.lead_s)
    tca_utc = as_utc(request.tca_utc or resolve_start(warehouse, None, request.max_age_days) + length)
    scenes = Scenes(warehouse, WarnRequest(request.spacecraft, max_age_days=request.max_age_days))
    return tracks_in(scenes.at(tca_utc - length), tca_utc, request)


def tracks_in(scene: Scene, tca_utc: datetime, request: TrackRequest) -> pl.DataFrame:
    """The same, with the spacecraft and the time of closest approach settled."""
    rng = np.random.default_rng(request.seed)
    assert scene.catalogue
    target = None if request.target is None else scene.catalogue.index_of(request.target)
    if target == scene.index:
        raise NearpassError("--target is the spacecraft itself.")

    before_s = np.arange(max(round(request.seconds * request.rate_hz), 1))[::-1] / request.rate_hz
    frames = []
    for number in range(request.tracks):
        passing_utc = add_seconds(tca_utc, number * request.seconds)
        times_utc = add_seconds(passing_utc, -request.lead_s - before_s)
        states = scene.states_of(scene.index, times_utc)
        if target is None:
            [state] = scene.states_of(scene.index, as_times(passing_utc)[None])
            encounter = random_encounter(rng, passing_utc, state, request.geometry, request.miss_m / 1e3)
            offsets_km = encounter.offsets_km(times_utc)
        else:
            offsets_km = (scene.states_of(target, times_utc) - states)[:, :3]
        if not np.isfinite(offsets_km).all():
            raise NearpassError("The made-up object would have come from below the ground; shorten --lead-s.")
        track = observe(
            rng, times_utc, states, offsets_km, request.sensor, request.outliers, request.area_m2 or math.nan
        )
        frames.append(format_track(f"{request.geometry if target is None else 'target'}-{number + 1}", track))
    return pl.concat(frames)
