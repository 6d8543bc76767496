"""The hand-over: the pointing track that flies some rows of `observation_plan`."""

import logging
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import polars as pl

from nearpass.astro.arrays import Floats, Times, Vectors, dot, norm
from nearpass.astro.constants import ARCSEC
from nearpass.astro.earth.angles import ra_dec
from nearpass.astro.earth.time import add_seconds, as_times, seconds_since
from nearpass.astro.errors import NearpassError
from nearpass.astro.planning.pointing import PHASES, Exposure, north_and_east, pointing_track
from nearpass.astro.trajectories.interface import Trajectories
from nearpass.warehouse.core.database import Connection
from nearpass.warehouse.stores.plans import sensor_of
from nearpass.warehouse.stores.trajectories import used_trajectories

_NOTICES_SHOWN = 5

log = logging.getLogger(__name__)


def pointing_rows(connection: Connection, exposures: pl.DataFrame) -> pl.DataFrame:
    """One row per node of each observer's track, in order of observer and time."""
    if exposures.is_empty():
        raise NearpassError(
            "No exposure is chosen, so there is no pointing track. `observation_plan` lists the exposures, and "
            "`nearpass review` accepts them."
        )
    ordered = exposures.sort("observer_id", "start_utc")
    rows = pl.concat(_observer_rows(connection, own) for own in ordered.partition_by("observer_id"))
    noticed = (
        rows.filter(phase="exposure")
        .drop_nulls("notice")
        .unique(["run_id", "rank"], keep="first", maintain_order=True)
    )
    for row in noticed.head(_NOTICES_SHOWN).iter_rows(named=True):
        log.warning("On the way to rank %d of run %d, %s.", row["rank"], row["run_id"], row["notice"])
    if noticed.height:
        log.warning(
            "Exposures that cannot be reached within the sensor's limits: %d. The file marks each.",
            noticed.height,
        )
    return rows


def _observer_rows(connection: Connection, exposures: pl.DataFrame) -> pl.DataFrame:
    origin_utc = as_times(exposures["start_utc"][0])
    runs = exposures.partition_by("run_id")
    flown = [exposure for rows in runs for exposure in _exposures(connection, rows, origin_utc)]
    track = pointing_track(sorted(flown, key=lambda exposure: exposure.start_s), origin_utc)
    ra, dec = ra_dec(track.boresight)
    north, east = north_and_east(track.boresight)
    motion = np.cross(track.rate_rad_s, track.boresight)
    numbers = {
        "ra_deg": np.degrees(ra),
        "dec_deg": np.degrees(dec),
        "roll_deg": np.degrees(track.roll),
        "rate_arcsec_s": norm(motion) / ARCSEC,
        "ra_rate_cos_dec_arcsec_s": dot(motion, east) / ARCSEC,
        "dec_rate_arcsec_s": dot(motion, north) / ARCSEC,
        **dict(zip(("qx", "qy", "qz", "qw"), track.quaternion.T, strict=True)),
        **{f"w{axis}_deg_s": np.degrees(rate) for axis, rate in zip("xyz", track.rate_rad_s.T, strict=True)},
        "sun_angle_deg": np.degrees(track.sun_angle),
    }
    notices = pl.Series([" and ".join(notice) or None for notice in track.notices], dtype=pl.String)
    return exposures.with_columns(notice=notices)[track.exposure].select(
        pl.Series("time_utc", add_seconds(origin_utc, track.t_s)),
        "observer_id",
        pl.Series("phase", PHASES).gather(track.phase),
        "target_id",
        "target_name",
        *(pl.Series(name, values.round(12) + 0.0) for name, values in numbers.items()),
        *("run_id", "rank", "verdict", "notice", "simulated"),
    )


def _exposures(connection: Connection, rows: pl.DataFrame, origin_utc: Times) -> Iterator[Exposure]:
    """Of one run. Each stays on the stretches in force at its best instant: a seam is no motion of the target."""
    sensor = sensor_of(connection, rows["run_id"][0])
    ids, kinds = (
        pl.concat([rows[f"observer_{name}"], rows[f"target_{name}"]]) for name in ("element_set_id", "source")
    )
    times_utc = rows.select("start_utc", "best_utc", "end_utc").to_numpy()
    trajectories, index = used_trajectories(connection, ids, kinds, origin_utc, times_utc)
    times_s = seconds_since(origin_utc, times_utc)
    stretches = trajectories.in_force(index.reshape(2, -1).T, times_s[:, 1:2])
    for row, (start_s, best_s, end_s), pair in zip(
        rows.iter_rows(named=True), times_s, stretches, strict=True
    ):
        name = f"rank {row['rank']} of run {row['run_id']} ({row['start_utc']:%Y-%m-%d %H:%M:%S})"
        observer, target = (_path(trajectories, stretch, start_s, best_s, end_s) for stretch in pair)
        yield Exposure(name, start_s, end_s, sensor, partial(_relative_state, observer, target))


_Path = Callable[[Floats], Floats]


def _path(trajectories: Trajectories, stretch: int, start_s: float, best_s: float, end_s: float) -> _Path:
    """GCRS states along a stretch. Where a table can be followed no further, its fitted set carries it on."""

    def own(t_s: Floats) -> Floats:
        return np.hstack(trajectories.gcrs(stretch, t_s))

    probes_s = np.append(np.linspace(start_s, end_s, 33), best_s)
    known = np.isfinite(trajectories.teme(stretch, probes_s)[0][:, 0])
    if known.all() or not known.any() or not trajectories.rows.is_table[stretch]:
        return own
    fitted = Trajectories(trajectories.rows.elements[[stretch]], trajectories.origin_utc)

    def continued(t_s: Floats) -> Floats:
        edge_s = np.clip(t_s, probes_s[known].min(), probes_s[known].max())
        offset = own(edge_s) - np.hstack(fitted.gcrs(0, edge_s))
        offset[:, :3] += offset[:, 3:] * (t_s - edge_s)[:, None]
        return np.hstack(fitted.gcrs(0, t_s)) + offset

    return continued


def _relative_state(observer: _Path, target: _Path, t_s: Floats) -> tuple[Vectors, Vectors]:
    relative = target(t_s) - observer(t_s)
    return relative[:, :3], relative[:, 3:]
