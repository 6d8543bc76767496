"""The `register` job: where an image lies on a map, and the fix that follows from it."""

import cmath
import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

import numpy as np
import polars as pl

from nearpass.astro.arrays import rotate
from nearpass.astro.earth.frames import enu_axes
from nearpass.astro.errors import NearpassError
from nearpass.astro.progress import SILENT, Progress
from nearpass.astro.registration.alignment import Alignment, align
from nearpass.clock import as_utc
from nearpass.formats.fixes import COLUMNS, append_fix
from nearpass.formats.paths import user_path
from nearpass.formats.rasters import ImageOnMap, read_image_on_map
from nearpass.formats.source import naming
from nearpass.formats.times import parse_time
from nearpass.warehouse.core.database import Warehouse
from nearpass.warehouse.core.runs import Run, RunSpec, digest, find_run, write_run

_LIMITS = {
    "search_km": (0.001, 20_000.0),
    "pixel_size_m": (0.001, 100_000.0),
    "height_km": (100.0, 100_000.0),
    "map_sigma_m": (0.0, 100_000.0),
}


@dataclass(frozen=True)
class RegisterRequest:
    """An image, and the georeferenced map to find it on. Bands count from 1.

    `height_km` is the height for which the image's pixel size holds. `map_sigma_m` is the error of the map
    and of the camera's pointing, which the image cannot show. `pixel_size_m` is for an image that states none.
    """

    image: str | os.PathLike[str]
    reference: str | os.PathLike[str]
    time_utc: datetime | None = None
    height_km: float | None = None
    map_sigma_m: float = 0.0
    search_km: float | None = None
    pixel_size_m: float | None = None
    bands: Sequence[int] = ()
    reference_bands: Sequence[int] = ()
    simulated: bool = False

    def __post_init__(self) -> None:
        for name, (low, high) in _LIMITS.items():
            if (value := getattr(self, name)) is not None and not low <= value <= high:
                raise NearpassError(
                    f"--{name.replace('_', '-')} must be from {low:g} to {high:,g}, not {value:g}."
                )


def register(warehouse: Warehouse, request: RegisterRequest, progress: Progress = SILENT) -> Run:
    """Store the image's shift, scale and quality, and the ground point at its centre."""
    image, reference = user_path(request.image), user_path(request.reference)
    progress("Registering", 0, 2)
    scene = read_image_on_map(
        image, reference, request.bands, request.reference_bands, request.search_km, request.pixel_size_m
    )
    placing = tuple(scene.grid.transform), scene.grid.crs.to_wkt()
    inputs = digest(scene.image, scene.reference, placing, scene.time_tag)
    spec = RunSpec(
        "register", replace(request, image=image.name, reference=reference.name), inputs, request.simulated
    )
    if run := find_run(warehouse, spec):
        return run
    progress("Registering", 1, 2)
    with naming(str(image)):
        time_utc = (
            as_utc(request.time_utc) if request.time_utc else scene.time_tag and parse_time(scene.time_tag)
        )
        alignment = align(scene.image, scene.reference)
    row = {
        "image": image.name,
        "reference": reference.name,
        "time_utc": time_utc or None,
        **_measurements(scene, alignment, request),
        "simulated": request.simulated,
    }
    return write_run(warehouse, spec, {"images": 1}, {"registrations": pl.DataFrame([row])})


def registration_of(warehouse: Warehouse, run: Run) -> pl.DataFrame:
    return warehouse.query(f"select * from registrations where run_id = {run.run_id}")


def save_fix(warehouse: Warehouse, run: Run, path: str | os.PathLike[str]) -> None:
    """Add a run's ground point to a fixes file, for `od images`."""
    row = registration_of(warehouse, run).row(0, named=True)
    if row["time_utc"] is None:
        raise NearpassError(
            f"{row['image']} does not say when it was taken, and a fix needs that. Give --time."
        )
    append_fix(
        path, {column.name: row[column.name] for column in COLUMNS if row.get(column.name) is not None}
    )


def _measurements(scene: ImageOnMap, alignment: Alignment, request: RegisterRequest) -> dict[str, Any]:
    grid, (centre, factor) = scene.grid, alignment.placement
    centre += factor * scene.centre_offset
    latitude, longitude = grid.geodetic(centre)
    axes = enu_axes(np.array(latitude), np.array(longitude))
    east_km, north_km, _ = rotate(axes, grid.itrf_km(centre) - grid.itrf_km(scene.claimed))
    shift_px, height_km = (centre - scene.claimed) * scene.binning, request.height_km
    return {
        "latitude_deg": math.degrees(latitude),
        "longitude_deg": math.degrees(longitude),
        "sigma_m": math.hypot(alignment.sigma_px * grid.pixel_m(centre), request.map_sigma_m),
        "height_km": height_km and height_km * abs(factor),
        "sigma_height_m": height_km and height_km * alignment.sigma_scale * 1e3,
        "shift_east_m": east_km * 1e3,
        "shift_north_m": north_km * 1e3,
        "shift_column_px": shift_px.real,
        "shift_row_px": shift_px.imag,
        "scale": abs(factor),
        "rotation_deg": math.degrees(cmath.phase(factor)),
        "quality": alignment.correlation,
        "peak_strength": alignment.peak.strength,
        "ambiguity": alignment.peak.ambiguity,
    }
