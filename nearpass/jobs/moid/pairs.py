"""The observers and targets that a request comes to."""

import numpy as np
import polars as pl

from nearpass.astro.arrays import Floats, Ints
from nearpass.astro.earth.time import add_seconds
from nearpass.astro.errors import NearpassError
from nearpass.astro.planning.intervals import Intervals
from nearpass.astro.trajectories.errors.model import ErrorModel
from nearpass.jobs.moid.request import PairRequest
from nearpass.warehouse.stores.catalogue import Catalogue, living
from nearpass.warehouse.stores.trajectories import source_names


class Pairs:
    """The objects of a request, ready to propagate. Observers and targets are indices into `catalogue`."""

    def __init__(
        self, catalogue: Catalogue, request: PairRequest, error_model: ErrorModel | None = None
    ) -> None:
        self.start_utc = request.start
        # Taken before any filter, so that runs on one catalogue have the same.
        self.elements_utc = min(catalogue.elements.epoch_utc.max().item(), self.start_utc)

        observer_ids = catalogue.norad_ids[[catalogue.index_of(one) for one in request.observers]]
        self.target_ids = request.target_ids(catalogue)
        catalogue, wanted = request.narrowed(catalogue), request.target_filter
        kept = np.isin(catalogue.norad_ids, np.concatenate([observer_ids, self.target_ids]))
        details = np.where(wanted.unknown(catalogue), f"not known to be of {wanted}", f"not of {wanted}")
        # Unlike `catalogue`, this also holds those that do not exist during the span.
        self.asked = catalogue.subset(kept, "filtered", details[~kept].tolist())

        self.catalogue, self.trajectories, self.first_s, self.last_s = living(
            self.asked, self.start_utc, request.hours * 3600.0, error_model
        )
        self._docked = self.trajectories.docked_groups()
        self.observers = [self.catalogue.index_of(int(number)) for number in observer_ids]
        self.targets = np.flatnonzero(np.isin(self.catalogue.norad_ids, self.target_ids))
        if not len(np.setdiff1d(self.targets, self.observers if len(self.observers) == 1 else [])):
            raise NearpassError(
                "No target is left. Name another object than the observer, or relax the filters."
            )

    def docked_with(self, observer: int) -> Ints:
        """The targets that share the observer's elements, and so have no range or direction."""
        same = self.targets[self._docked[self.targets] == self._docked[observer]]
        return same[same != observer]

    def lives(self, observer: int) -> Intervals:
        """The observer's targets, each with the part of the span in which it exists."""
        targets = np.setdiff1d(self.targets, [observer, *self.docked_with(observer)])
        return Intervals(targets, self.first_s[targets], self.last_s[targets])

    def id_columns(self, observer: int | Ints, target: Ints, t_s: Floats | None = None) -> pl.DataFrame:
        """The columns by which a result names its objects and their sources: at its time, or else the leading ones."""
        columns: dict[str, Ints | pl.Series] = {}
        for role, rows in (("observer", np.broadcast_to(observer, len(target))), ("target", target)):
            set_ids, kinds = self.trajectories.sources(rows, t_s)
            columns[f"{role}_id"] = self.catalogue.norad_ids[self.trajectories.rows.owner[rows]]
            columns |= {f"{role}_element_set_id": set_ids, f"{role}_source": source_names(kinds)}
        return pl.DataFrame(columns)

    def utc(self, t_s: Floats) -> np.ndarray:
        return add_seconds(self.start_utc, t_s)
