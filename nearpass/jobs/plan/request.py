"""What a planner asks for."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import polars as pl

from nearpass.astro.errors import NearpassError
from nearpass.astro.planning.sensor import Sensor
from nearpass.formats.identifiers import catalogue_number
from nearpass.jobs.moid.request import PairRequest
from nearpass.warehouse.core.database import Warehouse
from nearpass.warehouse.stores.catalogue import Catalogue

RANKINGS = ("score", "expected")
_HOPELESS = 0.05


@dataclass(frozen=True, kw_only=True)
class PlanRequest(PairRequest):
    """`priorities` multiply a target's score in the schedule: 1 unless given, and 0 never schedules it.

    `rank_by` is `score` or `expected`. `min_chance` is by default 0 with the first, and 0.05 with the second.
    """

    sensor: Sensor = field(default_factory=Sensor)
    priorities: Mapping[int | str, float] = field(default_factory=dict)
    per_target: int = 1
    min_score: float = 0.0
    rank_by: str = "score"
    min_chance: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for target, priority in self.priorities.items():
            if not (math.isfinite(priority) and priority >= 0.0):
                raise NearpassError(f"The priority of {target} must be zero or more, not {priority:g}.")
        if self.per_target < 1:
            raise NearpassError(f"--per-target must be 1 or more, not {self.per_target}.")
        if not 0.0 <= self.min_score <= 1.0:
            raise NearpassError(f"--min-score must be from 0 to 1, not {self.min_score:g}.")
        if self.rank_by not in RANKINGS:
            raise NearpassError(f"--rank-by must be {' or '.join(RANKINGS)}, not {self.rank_by!r}.")
        if not 0.0 <= self.required_chance <= 1.0:
            raise NearpassError(f"--min-chance must be from 0 to 1, not {self.required_chance:g}.")

    @property
    def by_expected(self) -> bool:
        return self.rank_by == "expected"

    @property
    def required_chance(self) -> float:
        if self.min_chance is not None:
            return self.min_chance
        return _HOPELESS if self.by_expected else 0.0

    @property
    def priority(self) -> pl.Expr:
        """That of each `target_id`, once the request is resolved."""
        weights = {int(number): float(value) for number, value in self.priorities.items()}
        return pl.col("target_id").replace_strict(weights, default=1.0, return_dtype=pl.Float64)

    def resolved(self, warehouse: Warehouse) -> tuple[Self, Catalogue]:
        request, catalogue = super().resolved(warehouse)
        # A standing list of priorities may well hold the numbers of objects that are not there today.
        numbered = {
            catalogue_number(target) or int(catalogue.norad_ids[catalogue.index_of(target)]): float(weight)
            for target, weight in self.priorities.items()
        }
        return replace(request, priorities=dict(sorted(numbered.items()))), catalogue
