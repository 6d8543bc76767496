"""What may say where an object is, besides its published element set."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nearpass.astro.arrays import Floats, Ints, Times, Vectors
from nearpass.astro.trajectories.elements import ElementSets
from nearpass.astro.trajectories.ephemeris import Segment

SOURCES = ("elements", "prediction", "ephemeris", "solution")
"""The kinds of source, in rising precedence."""
ELEMENTS, PREDICTION, EPHEMERIS, SOLUTION = range(len(SOURCES))

GROWTH_TERMS = ("sigma_km", "linear_km_day", "quadratic_km_day2", "tail_dof")
"""A stated error on one RTN axis: sigma(t)^2 = sigma^2 + (linear t)^2 + (quadratic t^2)^2, with Student's tails."""


def grown_sigmas_km(growth: Floats, age_days: Floats) -> Vectors:
    """RTN sigmas from `GROWTH_TERMS` by axis, at an age before or after the source's epoch."""
    powers = np.abs(age_days)[..., None, None] ** np.arange(3)
    return np.sqrt(np.sum((growth[..., :3] * powers) ** 2, axis=-1))


class Predicted(NamedTuple):
    """Element sets that stand in for the published ones, with `GROWTH_TERMS` by set and axis."""

    replaced_ids: Ints
    """The published set that each was made from, and replaces."""
    set_ids: Ints
    elements: ElementSets
    growth: Floats


@dataclass(frozen=True)
class Table:
    """A tabulated trajectory. `growth` is its error wherever it has no covariance.

    `elements` is one set fitted to it, for pruning and mean elements. Its epoch is the one that ages count from.
    """

    replaced_id: int
    """The set in the catalogue that it replaces. If that is its own, the object exists only within its tables."""
    kind: int
    set_id: int
    elements: ElementSets
    segments: tuple[Segment, ...]
    growth: Floats
    issued_utc: Times


@dataclass(frozen=True)
class Sources:
    """The sources for one span. Where an object's tables overlap, the later one in the list holds."""

    span_utc: Times
    predicted: Predicted | None = None
    tables: tuple[Table, ...] = ()
