"""The `warn` job: collision warnings from the tracks of a spacecraft's own sensor."""

import logging
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np
import polars as pl

from nearpass.astro.earth.time import seconds_since
from nearpass.astro.errors import NearpassError
from nearpass.astro.onboard.track import Track
from nearpass.astro.onboard.warning import STATES, TrackWarning
from nearpass.astro.progress import SILENT, Progress
from nearpass.clock import utc_now
from nearpass.formats.source import naming
from nearpass.jobs.warn.request import WarnRequest
from nearpass.jobs.warn.rows import SUMMARY, Row, samples_frame, update_row, updates_frame
from nearpass.jobs.warn.scene import Scene, Scenes
from nearpass.warehouse.core.database import Warehouse
from nearpass.warehouse.core.runs import Run, RunSpec, digest, find_run, write_run

log = logging.getLogger(__name__)


@dataclass
class _Watched:
    """One track so far: its rows of the file, their vectors, and the latest warning."""

    scene: Scene
    track: Track
    samples: list[pl.DataFrame]
    updates: list[Row] = field(default_factory=list)
    warning: TrackWarning | None = None

    def update(self, track: Track, request: WarnRequest) -> Row:
        warning, first = self.scene.warn_of(track, request.settings), self.samples[0]
        self.updates.append(update_row(self.scene, first["track_id"][0], first["time_utc"][0], warning))
        self.warning = warning
        return self.updates[-1]


def warn(
    warehouse: Warehouse, samples: pl.DataFrame, request: WarnRequest, progress: Progress = SILENT
) -> Run:
    """Warn of each track in `samples`, as `read_tracks` gives them, and keep how each warning grew."""
    if samples.is_empty():
        raise NearpassError("There are no samples to warn from.")
    started_utc, scenes = utc_now(), Scenes(warehouse, request)
    watched = []
    for rows in samples.sort("time_utc", "track_id").partition_by("track_id"):
        with naming(f"Track {rows['track_id'][0]}"):
            scene = scenes.at(rows["time_utc"][0])
            watched.append(_Watched(scene, scene.track(rows, request.settings.sensor), [rows]))
    spec = _spec(request, watched, request.updates, started_utc)
    if run := find_run(warehouse, spec):
        return run

    for done, each in enumerate(watched):
        progress("Fitting tracks", done, len(watched))
        for count in np.unique(np.ceil(np.linspace(0, len(each.track), request.updates + 1)[1:])):
            each.update(each.track[: int(count)], request)
    return _store(warehouse, spec, watched)


def warn_live(
    warehouse: Warehouse, arrivals: Iterable[pl.DataFrame], request: WarnRequest, tell: Callable[[Row], None]
) -> Run:
    """Update a warning with each sample as it arrives, and `tell` it.

    The run is stored when the samples end, also by Ctrl-C or an error, which is then raised again.
    """
    started_utc, scenes = utc_now(), Scenes(warehouse, request)
    watched: dict[str, _Watched] = {}
    try:
        for sample in (row for samples in arrivals for row in samples.iter_slices(1)):
            try:
                each = _take(sample, watched, scenes)
            except NearpassError as error:
                if not watched:
                    raise
                log.warning("Refused line %d: %s", sample["line"][0], error)
                continue
            row = each.update(each.track, request)
            tell({name: row.get(name) for name in SUMMARY})
    finally:
        told = [each for each in watched.values() if each.warning]
        run = _store(warehouse, _spec(request, told, None, started_utc), told) if told else None
    if run is None:
        raise NearpassError("No usable sample arrived.")
    return run


def _take(sample: pl.DataFrame, watched: dict[str, _Watched], scenes: Scenes) -> _Watched:
    """Add one sample to its track."""
    track_id, time_utc, settings = sample["track_id"][0], sample["time_utc"][0], scenes.request.settings
    if (each := watched.get(track_id)) is None:
        scene = scenes.at(time_utc)
        return watched.setdefault(track_id, _Watched(scene, scene.track(sample, settings.sensor), [sample]))
    apart_s = np.abs(seconds_since(time_utc, each.track.times_utc))
    if apart_s.min() == 0.0:
        raise NearpassError(f"track {track_id} has a sample at this time already.")
    # The window follows the newest arrival, so one sample with a wild time cannot hold the track.
    kept = each.track[apart_s <= settings.thresholds.window_s]
    scene = each.scene if len(kept) else scenes.at(time_utc)
    track = kept.joined(scene.track(sample, settings.sensor))
    each.scene, each.track = scene, track[np.argsort(track.times_utc)]
    each.samples.append(sample)
    return each


def _spec(
    request: WarnRequest, watched: list[_Watched], updates: int | None, started_utc: datetime
) -> RunSpec:
    scenes = {id(each.scene): each.scene for each in watched}.values()
    samples = pl.concat(rows for each in watched for rows in each.samples).drop("line")
    parameters = {
        "spacecraft_id": watched[0].scene.spacecraft_id,
        "orbit": "ephemeris" if request.ephemeris else "element set",
        "updates": updates or "every sample",
        "max_age_days": request.max_age_days,
        "settings": request.settings,
    }
    simulated = bool(samples["simulated"].any()) or any(scene.simulated for scene in scenes)
    return RunSpec(
        "warn", parameters, digest(samples, [scene.digest for scene in scenes]), simulated, started_utc
    )


def _store(warehouse: Warehouse, spec: RunSpec, watched: list[_Watched]) -> Run:
    samples = pl.concat(
        [samples_frame(pl.concat(each.samples), each.warning) for each in watched if each.warning],
        how="diagonal",
    )
    updates = updates_frame([row for each in watched for row in each.updates])
    states = Counter(each.updates[-1]["spacecraft_state"] for each in watched)
    counts = {
        "tracks": len(watched),
        "samples": samples.height,
        **{f"tracks_{state}": states[state] for state in STATES if states[state]},
    }
    return write_run(warehouse, spec, counts, {"warning_updates": updates, "track_samples": samples})
