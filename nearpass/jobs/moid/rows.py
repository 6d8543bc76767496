"""MOID points and their drift, as rows."""

import itertools

import numpy as np
import polars as pl

from nearpass.astro.arrays import Ints
from nearpass.astro.constants import DAY_S, TWO_PI
from nearpass.astro.memory import Allowance
from nearpass.astro.moid.drift import drift_epochs, fit_lines, follow
from nearpass.astro.parallel import chunks, thread_map
from nearpass.astro.progress import Progress
from nearpass.jobs.moid.pairs import Pairs

Tables = dict[str, pl.DataFrame]

_ORBITS, _PLACES, _ANOMALIES = ("observer", "target"), ("entry", "closest", "exit"), ("eccentric", "mean")
_SAMPLES_A_TASK = 7000
# The peak, which comes as they are stored. Two orbits have at most four points of least distance.
_BYTES_A_SAMPLE, _MAX_POINTS = 450, 4
_PILOT_TARGETS = 150


def merge_tables(parts: list[Tables]) -> Tables:
    return {name: pl.concat(part[name] for part in parts) for name in parts[0]}


def moid_tables(
    pairs: Pairs, observer: int, targets: Ints, range_km: float, progress: Progress, near_only: bool = False
) -> Tables:
    """Every MOID point of the targets at each epoch; with `near_only`, of those whose orbits come within range."""
    t_s = drift_epochs(pairs.first_s[observer], pairs.last_s[observer])
    parts = chunks(len(targets), max(_SAMPLES_A_TASK // len(t_s), 1))

    def work(part: slice) -> Tables:
        return _tables(pairs, observer, targets[part], t_s, range_km, near_only)

    advice = "Lower --max-range-km or --hours, or name fewer observers or targets"
    allowance, observers = Allowance(_BYTES_A_SAMPLE, "samples of MOID points", advice), len(pairs.observers)
    if observers * len(targets) * len(t_s) * _MAX_POINTS > allowance.max_count:
        stride = max(len(targets) // _PILOT_TARGETS, 1)
        allowance.check(observers * stride * work(slice(None, None, stride))["moid_samples"].height)
    return merge_tables(thread_map(work, parts, "Following MOID points", progress))


def _tables(
    pairs: Pairs, observer: int, targets: Ints, t_s: np.ndarray, range_km: float, near_only: bool
) -> Tables:
    mean = pairs.trajectories.mean_elements(targets[:, None], t_s)
    exists = (t_s >= pairs.first_s[targets, None]) & (t_s <= pairs.last_s[targets, None])
    mean = mean._replace(semi_major_axis_km=np.where(exists, mean.semi_major_axis_km, np.nan))
    tracks = follow(pairs.trajectories.mean_elements(observer, t_s), mean, range_km)
    if near_only:
        tracks = tracks.take(
            np.isin(tracks.pair, tracks.pair[np.any(tracks.distance_km <= range_km, axis=1)])
        )
    points = pairs.id_columns(observer, targets[tracks.pair]).with_columns(point=tracks.point + 1)
    anomalies = np.stack([tracks.eccentric_anomaly, tracks.mean_anomaly], axis=-1)
    keys = list(itertools.product(_ORBITS, _PLACES, _ANOMALIES))

    track, epoch = np.nonzero(~np.isnan(tracks.distance_km))
    angles_deg = np.degrees(anomalies[track, epoch] % TWO_PI).reshape(-1, len(keys))
    samples = points[track].with_columns(
        epoch_utc=pairs.utc(t_s[epoch]),
        distance_km=tracks.distance_km[track, epoch],
        range_km=range_km,
        merged=tracks.merged[track, epoch],
        **{f"{orbit}_{place}_{kind}_deg": angles_deg[:, k] for k, (orbit, place, kind) in enumerate(keys)},
    )

    lines = fit_lines(t_s, anomalies)
    trusted = tracks.trusted(fit_lines(t_s, tracks.mean_anomaly))
    intercept, slope, residual = (values.reshape(-1, len(keys)) for values in lines)
    track, key = np.nonzero(~np.isnan(slope))
    names = pl.DataFrame(keys, schema=["orbit", "place", "anomaly"], orient="row")
    fits = (
        points[track]
        .hstack(names[key])
        .with_columns(
            epoch_utc=pl.lit(pairs.start_utc),
            intercept_deg=np.degrees(intercept[track, key] % TWO_PI),
            slope_deg_day=np.degrees(slope[track, key]) * DAY_S,
            residual_deg=np.degrees(residual[track, key]),
            trusted=trusted[track],
        )
    )
    return {"moid_samples": samples, "moid_fits": fits}
