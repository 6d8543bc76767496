"""What is known at the time of a track: the spacecraft's orbit, and the catalogue around it."""

import functools
import logging
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np
import polars as pl

from nearpass.astro.arrays import Floats, Times
from nearpass.astro.constants import ARCSEC
from nearpass.astro.earth.time import seconds_since
from nearpass.astro.errors import NearpassError
from nearpass.astro.onboard.identify import Identifier
from nearpass.astro.onboard.settings import Spacecraft, TrackingSensor, WarningSettings
from nearpass.astro.onboard.track import Track, attitude_frame, orbital_frame, sight_axes
from nearpass.astro.onboard.warning import TrackWarning, warn_of
from nearpass.astro.trajectories.ephemeris import Ephemeris
from nearpass.astro.trajectories.errors.model import ErrorModel
from nearpass.astro.trajectories.sources import SOURCES
from nearpass.formats.identifiers import catalogue_number
from nearpass.formats.tracks import QUATERNION
from nearpass.jobs.warn.request import WarnRequest
from nearpass.warehouse.core.database import Warehouse
from nearpass.warehouse.core.runs import digest
from nearpass.warehouse.stores.catalogue import Catalogue, resolve_object
from nearpass.warehouse.stores.error_models import load_error_model
from nearpass.warehouse.stores.trajectories import best_catalogue

# Ephemerides are read for this long, which outlasts any track that begins within the hour.
_SCENE_S = 6 * 3600.0
# What the settings allow of both radii.
_RADII_M = (1e-3, 1e3)

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Scene:
    """`index` is the spacecraft's row in the catalogue. With an ephemeris, neither need exist."""

    at_utc: datetime
    spacecraft_id: int
    ephemeris: Ephemeris | None
    catalogue: Catalogue | None
    index: int | None
    error_model: ErrorModel

    @functools.cached_property
    def identifier(self) -> Identifier | None:
        if self.catalogue is None:
            return None
        return Identifier(self.catalogue.trajectories(self.at_utc, self.error_model), self.index)

    @property
    def digest(self) -> str:
        return digest(self.ephemeris, self.catalogue and self.catalogue.digest, self.error_model)

    @property
    def simulated(self) -> bool:
        return (
            self.catalogue is not None
            and self.index is not None
            and self.catalogue.frame["simulated"][self.index]
        )

    def warn_of(self, track: Track, settings: WarningSettings) -> TrackWarning:
        """With radii from the tables of sizes for a spacecraft that is not described, and an object not measured."""
        if settings.spacecraft == Spacecraft() and (radius_m := self._radius_m(self.index)):
            settings = replace(settings, spacecraft=Spacecraft(radius_m=radius_m))
        warning = warn_of(track, settings)
        has_radii = self.catalogue is not None and self.catalogue.frame["radius_m"].count() > 0
        if not (
            has_radii
            and self.identifier
            and warning.prediction
            and np.isnan(warning.prediction.size.radius_m)
        ):
            return warning
        if (radius_m := self._radius_m(self.identifier.identify(warning.prediction.fit))) is None:
            return warning
        return warn_of(
            track, replace(settings, thresholds=replace(settings.thresholds, unknown_radius_m=radius_m))
        )

    def _radius_m(self, index: int | None) -> float | None:
        if (
            self.catalogue is None
            or index is None
            or (radius_m := self.catalogue.frame["radius_m"][index]) is None
        ):
            return None
        return float(np.clip(radius_m, *_RADII_M))

    def states_of(self, index: int | None, times_utc: Times) -> Floats:
        """GCRS states of a catalogued object, or of the spacecraft."""
        if index == self.index and self.ephemeris:
            return np.hstack(self.ephemeris.gcrs(times_utc))
        assert self.identifier and index is not None
        return np.hstack(self.identifier.trajectories.gcrs_in_orbit(index, times_utc))

    def source_of(self, index: int, time_utc: Times) -> tuple[int, str]:
        """The `element_set_id` and the kind of source of a catalogued object."""
        assert self.identifier
        set_id, kind = self.identifier.trajectories.sources(index, seconds_since(self.at_utc, time_utc))
        return int(set_id), SOURCES[kind]

    def track(self, samples: pl.DataFrame, sensor: TrackingSensor) -> Track:
        """Rows of a track file as inertial vectors."""

        def column(name: str, default: float = np.nan) -> Floats:
            values = samples[name].to_numpy()
            return np.where(np.isnan(values), default, values)

        times_utc = samples["time_utc"].to_numpy()
        states = self.states_of(self.index, times_utc)
        frame, quaternions = orbital_frame(states), np.column_stack([column(name) for name in QUATERNION])
        given = np.isfinite(quaternions[:, 0])
        frame[given] = attitude_frame(quaternions[given])
        return Track(
            times_utc,
            states,
            sight_axes(frame, np.radians(column("azimuth_deg")), np.radians(column("elevation_deg"))),
            column("range_km"),
            column("sigma_angle_arcsec", sensor.sigma_angle_arcsec) * ARCSEC,
            column("sigma_range_m", sensor.sigma_range_m) / 1e3,
            *map(column, ("power_w", "largest_diameter_m", "smallest_diameter_m", "mass_kg")),
        )


class Scenes:
    """The scenes of one run. Tracks that begin within an hour of a scene's time share it."""

    def __init__(self, warehouse: Warehouse, request: WarnRequest) -> None:
        self.warehouse, self.request = warehouse, request
        number = catalogue_number(request.spacecraft) if request.ephemeris else None
        self.spacecraft_id = resolve_object(warehouse, request.spacecraft) if number is None else number
        self._last: Scene | None = None

    def at(self, time_utc: datetime) -> Scene:
        if self._last is None or not 0.0 <= seconds_since(self._last.at_utc, time_utc) < 3600.0:
            self._last = self._load(time_utc)
        return self._last

    def _load(self, at_utc: datetime) -> Scene:
        catalogue, index, ephemeris = None, None, self.request.ephemeris
        try:
            catalogue = best_catalogue(
                self.warehouse, at_utc, _SCENE_S, self.request.max_age_days, source=self.request.source
            )
            index = catalogue.index_of(self.spacecraft_id)
        except NearpassError as error:
            if ephemeris is None:
                raise NearpassError(f"{error} Or give `warn` the spacecraft's orbit with --oem.") from None
            if catalogue is None and self._last is None:
                log.info("There is no catalogue for this time, so no object can be named.")
        return Scene(
            at_utc, self.spacecraft_id, ephemeris, catalogue, index, load_error_model(self.warehouse, at_utc)
        )
