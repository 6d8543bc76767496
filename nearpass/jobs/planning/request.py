"""What a planner asks for, and the observers and targets that it comes to."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import Self

import numpy as np
import polars as pl

from nearpass.astro.arrays import Floats, Ints
from nearpass.astro.earth.time import add_seconds
from nearpass.astro.errors import NearpassError
from nearpass.astro.planning.intervals import Intervals
from nearpass.astro.planning.sensor import Sensor
from nearpass.warehouse.catalogue import MAX_AGE_DAYS, Catalogue, catalogue_at, living, resolve_start
from nearpass.warehouse.database import Warehouse
from nearpass.warehouse.filters import TargetFilter

_MOST_HOURS = 2400.0
_ORBIT = ["epoch_s", "motion", "eccentricity", "inclination", "raan", "arg_perigee", "mean_anomaly"]


@dataclass(frozen=True, kw_only=True)
class PairRequest:
    """Observers against targets over a span. Objects go by number or name; no targets means all."""

    observers: Sequence[int | str]
    targets: Sequence[int | str] = ()
    target_filter: TargetFilter = field(default_factory=TargetFilter)
    start_utc: datetime | None = None
    hours: float = 60.0
    max_age_days: float = MAX_AGE_DAYS
    snapshot_id: int | None = None
    solutions: Sequence[int] = ()

    def __post_init__(self) -> None:
        for name in ("observers", "targets"):
            if isinstance(getattr(self, name), int | str):
                raise NearpassError(f"{name} takes a list, such as [{getattr(self, name)!r}].")
        if not len(self.observers):
            raise NearpassError("Name the satellite with the camera: --observer NUMBER.")
        if not 0.001 <= self.hours <= _MOST_HOURS:
            raise NearpassError(f"--hours must be from 0.001 to {_MOST_HOURS:g}, not {self.hours:g}.")

    @property
    def start(self) -> datetime:
        if self.start_utc is None:
            raise ValueError("the request has no start until it is resolved")
        return self.start_utc

    @property
    def end(self) -> datetime:
        return self.start + timedelta(hours=self.hours)

    def resolved(self, warehouse: Warehouse) -> tuple[Self, Catalogue]:
        """The request with its start settled and its objects as numbers, and the catalogue at that start."""
        start_utc = resolve_start(warehouse, self.start_utc, self.max_age_days, self.snapshot_id)
        catalogue = catalogue_at(warehouse, start_utc, self.max_age_days, self.snapshot_id, self.solutions)

        def numbers(objects: Sequence[int | str]) -> list[int]:
            return sorted({int(catalogue.norad_ids[catalogue.index_of(one)]) for one in objects})

        request = replace(
            self,
            start_utc=start_utc,
            hours=float(self.hours),
            max_age_days=float(self.max_age_days),
            observers=numbers(self.observers),
            targets=numbers(self.targets),
        )
        return request, catalogue


@dataclass(frozen=True, kw_only=True)
class PlanRequest(PairRequest):
    """`priorities` multiply a target's score in the schedule: 1 unless given, and 0 never schedules it."""

    sensor: Sensor = field(default_factory=Sensor)
    priorities: Mapping[int | str, float] = field(default_factory=dict)
    per_target: int = 1
    min_score: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        for target, priority in self.priorities.items():
            if not (math.isfinite(priority) and priority >= 0.0):
                raise NearpassError(f"The priority of {target} must be zero or more, not {priority:g}.")
        if self.per_target < 1:
            raise NearpassError(f"--per-target must be 1 or more, not {self.per_target}.")
        if not 0.0 <= self.min_score <= 1.0:
            raise NearpassError(f"--min-score must be from 0 to 1, not {self.min_score:g}.")

    def resolved(self, warehouse: Warehouse) -> tuple[Self, Catalogue]:
        request, catalogue = super().resolved(warehouse)
        # A standing list of priorities may well hold the numbers of objects that are not there today.
        numbered = {
            int(
                target if str(target).isdecimal() else catalogue.norad_ids[catalogue.index_of(target)]
            ): float(weight)
            for target, weight in self.priorities.items()
        }
        return replace(request, priorities=dict(sorted(numbered.items()))), catalogue


class Cast:
    """The objects of a request, ready to propagate. Observers and targets are indices into `catalogue`."""

    def __init__(self, catalogue: Catalogue, request: PairRequest) -> None:
        self.start_utc = request.start
        # How fresh the run is, judged before any filter so that runs on one catalogue compare as equal.
        self.elements_utc = min(catalogue.elements.epoch_utc.max().item(), self.start_utc)

        def named(objects: Sequence[int | str]) -> Ints:
            return catalogue.norad_ids[[catalogue.index_of(one) for one in objects]]

        observer_ids, target_ids = named(request.observers), named(request.targets)
        if len(target_ids):
            asked = np.isin(catalogue.norad_ids, [*observer_ids, *target_ids])
            catalogue = Catalogue(catalogue.frame.filter(pl.Series(asked)), catalogue.left_out.clear())
        wanted = request.target_filter.mask(catalogue)
        if len(target_ids):
            wanted &= np.isin(catalogue.norad_ids, target_ids)
        wanted_ids = catalogue.norad_ids[wanted]
        catalogue = catalogue.subset(
            wanted | np.isin(catalogue.norad_ids, observer_ids), "filtered", f"not of {request.target_filter}"
        )

        self.catalogue, self.propagator, self.first_s, self.last_s = living(
            catalogue, self.start_utc, request.hours * 3600.0
        )
        self.observers = [self.catalogue.index_of(int(number)) for number in observer_ids]
        self.targets = np.flatnonzero(np.isin(self.catalogue.norad_ids, wanted_ids))
        if not len(np.setdiff1d(self.targets, self.observers if len(self.observers) == 1 else [])):
            raise NearpassError(
                "No target is left. Name another object than the observer, or relax the filters."
            )

    def docked_with(self, observer: int) -> Ints:
        """The targets that share the observer's elements, and so have no range or direction."""
        orbits = self.propagator.models[_ORBIT]
        same = self.targets[(orbits == orbits[observer])[self.targets]]
        return same[same != observer]

    def lives(self, observer: int) -> Intervals:
        """The observer's targets, each with the part of the span in which it exists."""
        targets = np.setdiff1d(self.targets, [observer, *self.docked_with(observer)])
        return Intervals(targets, self.first_s[targets], self.last_s[targets])

    def pairs(self, observer: int, target: Ints) -> pl.DataFrame:
        """The columns by which a result names its objects and element sets."""
        ids, sets = self.catalogue.norad_ids, self.catalogue.element_set_ids
        return pl.DataFrame(
            {
                "observer_id": np.full(len(target), ids[observer]),
                "target_id": ids[target],
                "observer_element_set_id": np.full(len(target), sets[observer]),
                "target_element_set_id": sets[target],
            }
        )

    def utc(self, t_s: Floats) -> np.ndarray:
        return add_seconds(self.start_utc, t_s)
