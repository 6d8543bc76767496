"""The `register` job: where an image lies on a map, and the fix that follows from it."""

import os
from dataclasses import replace

import polars as pl

from nearpass.astro.errors import NearpassError
from nearpass.astro.progress import SILENT, Progress
from nearpass.astro.registration.alignment import align
from nearpass.clock import as_utc
from nearpass.formats.fixes import COLUMNS, append_fix
from nearpass.formats.paths import user_path
from nearpass.formats.rasters import read_image_on_map
from nearpass.formats.source import naming
from nearpass.formats.times import parse_time
from nearpass.jobs.register.request import RegisterRequest
from nearpass.jobs.register.rows import measured_columns
from nearpass.warehouse.core.database import Warehouse
from nearpass.warehouse.core.runs import Run, RunSpec, digest, find_run, write_run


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
        **measured_columns(scene, alignment, request),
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
