"""What an exposure is expected to be worth: its chance, and how well the target would show."""

import logging

import numpy as np
import polars as pl

from nearpass.astro.arrays import Floats, Ints
from nearpass.astro.earth.frames import gcrs_from_teme
from nearpass.astro.planning.appearance import Appearance
from nearpass.astro.planning.capture import PositionErrors, capture_probability, error_ellipse
from nearpass.astro.planning.conditions import Sight, Viewpoint
from nearpass.astro.planning.opportunities import Weight
from nearpass.jobs.moid.pairs import Pairs
from nearpass.jobs.plan.request import PlanRequest

LOCATORS = ("observer_row", "target_row", "best_s")
"""The columns that place a row among the trajectories. They are not stored."""

_ROWS_AT_ONCE = 20_000

log = logging.getLogger(__name__)


class Valuation:
    """Values instants, and rows that have `LOCATORS`, `target_id`, `best_utc` and `score`."""

    def __init__(self, pairs: Pairs, request: PlanRequest) -> None:
        self.request, self.sensor, self.trajectories = request, request.sensor, pairs.trajectories
        self._view = Viewpoint(pairs.trajectories, pairs.observers[0], 0.0, request.hours * 3600.0)
        self._size_m, self._standard_magnitude = (
            pairs.catalogue.frame[name].to_numpy() for name in ("size_m", "standard_magnitude")
        )

    def weight(self, observer: int) -> Weight | None:
        """What multiplies the score when an instant is chosen; None if the score alone chooses."""
        if not (self.request.by_expected or self.sensor.has_requirements):
            return None

        def weight(target: Ints, t_s: Floats, sight: Sight) -> Floats:
            appearance = self._appearance(target, sight)
            suits = appearance.suits(self.sensor).astype(np.float64)
            if not self.request.by_expected:
                return suits
            errors = self._errors(np.full(len(target), observer), target, t_s)
            chance = capture_probability(sight, *errors, self.sensor.field_of_view_deg, coarse=True)
            return suits * chance * appearance.resolution_factor

        return weight

    def valued(self, rows: pl.DataFrame) -> pl.DataFrame:
        """The rows with their chance, error ellipse, appearance and expected value."""
        parts = list(rows.iter_slices(_ROWS_AT_ONCE)) or [rows]
        return pl.concat(map(self._valued, parts))

    def suitable(self, candidates: pl.DataFrame) -> pl.Series:
        """Which candidates meet the sensor's requirements. Warns of targets of which that cannot be told."""
        if not self.sensor.has_requirements:
            return pl.repeat(True, candidates.height, eager=True)
        _, target, _, sight = self._look(candidates)
        appearance = self._appearance(target, sight)
        required = appearance.pixels if self.sensor.min_pixels > 0.0 else appearance.magnitude
        if unknown := len(np.unique(target[np.isnan(required)])):
            log.warning(
                f"Targets not scheduled as the sensor requires pixels or brightness, and their size is unknown: "
                f"{unknown:,}. Load sizes with `nearpass ingest`."
            )
        return pl.Series(appearance.suits(self.sensor))

    def _valued(self, rows: pl.DataFrame) -> pl.DataFrame:
        observer, target, t_s, sight = self._look(rows)
        errors, appearance = self._errors(observer, target, t_s), self._appearance(target, sight)
        chance = capture_probability(sight, *errors, self.sensor.field_of_view_deg)
        north = gcrs_from_teme(rows["best_utc"].to_numpy())[:, 2]
        major_deg, minor_deg, angle_deg = np.degrees(error_ellipse(sight, *errors, north))
        return rows.with_columns(
            capture_probability=chance,
            expected_value=pl.col("score") * self.request.priority * (chance * appearance.resolution_factor),
            target_size_m=self._size_m[target],
            pixels_on_target=appearance.pixels,
            apparent_magnitude=appearance.magnitude,
            error_major_deg=major_deg,
            error_minor_deg=minor_deg,
            error_angle_deg=angle_deg,
        )

    def _look(self, rows: pl.DataFrame) -> tuple[Ints, Ints, Floats, Sight]:
        observer, target, t_s = (rows[name].to_numpy(writable=True) for name in LOCATORS)
        return observer, target, t_s, self._view.look(target, t_s, observer)

    def _errors(self, observer: Ints, target: Ints, t_s: Floats) -> tuple[PositionErrors, PositionErrors]:
        trajectories = self.trajectories
        return PositionErrors.of(trajectories, observer, t_s), PositionErrors.of(trajectories, target, t_s)

    def _appearance(self, target: Ints, sight: Sight) -> Appearance:
        return Appearance.of(sight, self.sensor, self._size_m[target], self._standard_magnitude[target])
