"""What a planner asks for."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

from nearpass.astro.errors import NearpassError
from nearpass.astro.planning.sensor import Sensor
from nearpass.formats.identifiers import catalogue_number
from nearpass.jobs.moid.request import PairRequest
from nearpass.warehouse.core.database import Warehouse
from nearpass.warehouse.stores.catalogue import Catalogue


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
            catalogue_number(target) or int(catalogue.norad_ids[catalogue.index_of(target)]): float(weight)
            for target, weight in self.priorities.items()
        }
        return replace(request, priorities=dict(sorted(numbered.items()))), catalogue
