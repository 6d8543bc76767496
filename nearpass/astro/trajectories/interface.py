"""The one interface to where objects are, for how long they exist, and how well that is known."""

import copy
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from nearpass.astro.arrays import Bools, Floats, Ints, Matrices, Times, Vectors
from nearpass.astro.compiled import kernel
from nearpass.astro.constants import DAY_S
from nearpass.astro.earth.frames import teme_to_gcrs
from nearpass.astro.earth.time import TimeLike, add_seconds, as_times, seconds_since
from nearpass.astro.errors import NearpassError
from nearpass.astro.orbits.kepler import Kepler
from nearpass.astro.parallel import chunks, thread_map
from nearpass.astro.trajectories.elements import ElementSets
from nearpass.astro.trajectories.errors.covariance import covariance_of_sigmas
from nearpass.astro.trajectories.errors.model import ErrorModel, Errors
from nearpass.astro.trajectories.sgp4.bounds import Bounds
from nearpass.astro.trajectories.sgp4.kernels import mean_elements_at, state_at
from nearpass.astro.trajectories.sgp4.lifetime import last_good_times
from nearpass.astro.trajectories.sgp4.record import RADIUS_KM, Records, build_records

_SAMPLES_A_TASK, _LIFETIMES_A_TASK = 50_000, 2000


class Trajectories:
    """The trajectories of many objects, one a row. Times are seconds after `origin_utc`.

    In every method `index` picks rows and broadcasts against `t_s`. With `norad_ids`, the error model
    applies what it knows of single objects. `decay_utc` is a known end of each object, or NaT.
    `records` is for handing to kernels, which read it through `sgp4.kernels`.
    """

    def __init__(
        self,
        elements: ElementSets,
        origin_utc: TimeLike,
        norad_ids: Ints | None = None,
        error_model: ErrorModel | None = None,
        decay_utc: Times | None = None,
    ) -> None:
        self.elements, self.origin_utc = elements, as_times(origin_utc)
        self.norad_ids = np.full(len(elements), -1) if norad_ids is None else norad_ids
        self.error_model = error_model or ErrorModel()
        self.records = build_records(elements, origin_utc)
        self._decay_s = np.full(len(elements), np.nan)
        if decay_utc is not None:
            self._decay_s = (decay_utc - self.origin_utc) / np.timedelta64(1, "s")

    def __len__(self) -> int:
        return len(self.records)

    def subset(self, keep: Bools | Ints) -> "Trajectories":
        kept = copy.copy(self)
        for name in ("elements", "norad_ids", "records", "_decay_s"):
            setattr(kept, name, getattr(self, name)[keep])
        return kept

    def teme(self, index: ArrayLike, t_s: ArrayLike) -> tuple[Vectors, Vectors]:
        """Position in km and velocity in km/s; NaN where SGP4 fails. They mean nothing outside `spans`."""
        states = self._evaluate(index, t_s, mean=False)
        return states[..., :3], states[..., 3:]

    def gcrs(self, index: ArrayLike, t_s: ArrayLike) -> tuple[Vectors, Vectors]:
        return teme_to_gcrs(add_seconds(self.origin_utc, np.asarray(t_s)), *self.teme(index, t_s))

    def gcrs_in_orbit(self, index: int, utc: TimeLike) -> tuple[Vectors, Vectors]:
        """One object's GCRS states at UTC times. It is an error if the object is gone at one of them."""
        t_s = seconds_since(self.origin_utc, utc)
        [first_s], [last_s] = self.subset(np.array([index])).spans(np.min(t_s), np.max(t_s))
        r_km, v_km_s = self.gcrs(index, t_s)
        gone = np.ravel((t_s < first_s) | (t_s > last_s) | np.isnan(r_km[..., 0]))
        if gone.any():
            when = np.ravel(as_times(utc))[gone][0].astype("datetime64[s]")
            raise NearpassError(
                f"Object {self.norad_ids[index]} has decayed by {when} UTC, according to its element set or "
                "SATCAT. Load elements nearer in time."
            )
        return r_km, v_km_s

    def mean_elements(self, index: ArrayLike, t_s: ArrayLike) -> Kepler:
        """The mean ellipse in TEME, with secular, drag and third-body terms. Angles are not wrapped."""
        axis, *others = np.moveaxis(self._evaluate(index, t_s, mean=True), -1, 0)
        return Kepler(axis * RADIUS_KM, *others)

    def precession_rad_s(self, index: Ints) -> tuple[Floats, Floats]:
        """Secular rates of the node and of the argument of perigee."""
        return self.records["raan_rate"][index] / 60.0, self.records["arg_perigee_rate"][index] / 60.0

    def bounds(self, index: Ints, t_s: Floats) -> Bounds:
        """What pruning needs, from the first to the last of some epochs, which may differ by row."""
        return Bounds(self.records[index], self.mean_elements(index[:, None], t_s), t_s)

    def spans(self, start_s: float, end_s: float) -> tuple[Floats, Floats]:
        """First and last time within a span at which each object exists; first > last if it never does.

        An object is gone from SGP4's first failure on the way from its epoch, in either direction, and
        from its known time of decay.
        """
        first_s, last_s = np.empty((2, len(self)))

        def walk(part: slice) -> None:
            last_good_times(self.records[part], float(start_s), float(end_s), first_s[part], last_s[part])

        _in_parts(walk, len(self), _LIFETIMES_A_TASK)
        return first_s, np.fmin(last_s, self._decay_s)

    @property
    def epoch_s(self) -> Floats:
        return self.records["epoch_s"]

    def age_days(self, index: Ints, t_s: ArrayLike) -> Floats:
        """Time since the epoch; negative before it."""
        return (np.asarray(t_s) - self.epoch_s[index]) / DAY_S

    def errors(self, index: Ints, t_s: ArrayLike, station_kept: bool | None = None) -> Errors:
        """Sigmas and tails of the position, under each object's likelier behaviour or the one that is named."""
        age_days = self.age_days(index, t_s)
        return self.error_model.errors(self.elements[index], age_days, self.norad_ids[index], station_kept)

    def sigmas_rtn_km(self, index: Ints, t_s: ArrayLike) -> Vectors:
        return self.errors(index, t_s).sigmas_rtn_km

    def covariance_rtn(self, index: Ints, t_s: ArrayLike) -> Matrices:
        """6 x 6, in km and km/s, on each object's radial, along-track and cross-track axes."""
        return covariance_of_sigmas(self.sigmas_rtn_km(index, t_s), self.elements.mean_motion_rad_s[index])

    def kept_probability(self) -> Floats:
        """The chance that each object thrusts rather than drifts."""
        return self.error_model.kept_probability(self.elements, self.norad_ids)

    def docked_groups(self) -> Ints:
        """For each row, the first row of the craft that it is docked with; its own if there is none."""
        return self.elements.first_identical()

    def _evaluate(self, index: ArrayLike, t_s: ArrayLike, mean: bool) -> Floats:
        rows, times_s = np.broadcast_arrays(np.asarray(index, np.int64), np.asarray(t_s, np.float64))
        if rows.size and not 0 <= rows.min() <= rows.max() < len(self):
            raise IndexError("no such trajectory")
        shape, rows, times_s = rows.shape, rows.flatten(), times_s.flatten()
        values = np.empty((rows.size, 6))

        def work(part: slice) -> None:
            _evaluate(self.records, rows[part], times_s[part], mean, values[part])

        _in_parts(work, rows.size, _SAMPLES_A_TASK)
        return values.reshape(*shape, 6)


def _in_parts(work: Callable[[slice], None], count: int, size: int) -> None:
    if count <= size:
        work(slice(None))
    else:
        thread_map(work, chunks(count, size))


@kernel
def _evaluate(records: Records, rows: Ints, times_s: Floats, mean: bool, values: Floats) -> None:
    for sample in range(len(rows)):
        record, t_s = records[rows[sample]], times_s[sample]
        six = mean_elements_at(record, t_s) if mean else state_at(record, t_s)
        for k in range(6):
            values[sample, k] = six[k]
