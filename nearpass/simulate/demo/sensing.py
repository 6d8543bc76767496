"""The demo's flybys, a small study of their networks, and an image found on a map."""

import tempfile
from datetime import datetime
from pathlib import Path

import numpy as np
import polars as pl
import rasterio
from scipy import ndimage

from nearpass.astro.constants import ARCSEC, EARTH_RADIUS_KM
from nearpass.astro.earth.time import add_seconds
from nearpass.astro.flyby.geometry import angular_rate
from nearpass.astro.flyby.network import draw_flybys
from nearpass.astro.progress import Progress
from nearpass.astro.registration.features import Pixels
from nearpass.jobs.od.flyby.request import FlybyRequest, FlybyStudyRequest, Training
from nearpass.jobs.od.flyby.run import od_flyby
from nearpass.jobs.od.flyby.training import flyby_study
from nearpass.jobs.register.request import RegisterRequest
from nearpass.jobs.register.run import register
from nearpass.warehouse.core.database import Warehouse

# A small part of the default training, which the study's rows state.
_TRAINING = Training(samples=300, iterations=300)
_RADIUS_KM = EARTH_RADIUS_KM + 600.0
_FLYBYS = 3
_PIXEL_M = 10.0


def fill(warehouse: Warehouse, start_utc: datetime, progress: Progress) -> None:
    rng = np.random.default_rng(6)
    flyby_study(warehouse, FlybyStudyRequest(_RADIUS_KM, _TRAINING, simulated=True), progress)
    with tempfile.TemporaryDirectory(prefix="nearpass-") as folder:
        sightings, image, reference = (
            Path(folder, f"simulated-{n}") for n in ("flybys.csv", "image.tif", "map.tif")
        )
        _sightings(start_utc, rng).write_csv(sightings)
        od_flyby(warehouse, FlybyRequest(sightings, training=_TRAINING, simulated=True), progress)

        fields = simulated_fields(256, rng)
        _write_geotiff(reference, fields, 500_000.0, 5_000_000.0)
        # Another exposure of the middle, which claims to lie 127 m west and 84 m north of where it does.
        picture = 0.6 * fields[:, 80:176, 80:176] + rng.normal(20.0, 3.0, (1, 96, 96)).astype(np.float32)
        _write_geotiff(image, picture, 500_800.0 - 127.0, 4_999_200.0 + 84.0)
        register(warehouse, RegisterRequest(image, reference, start_utc, 600.0, simulated=True), progress)


def simulated_fields(size: int, rng: np.random.Generator) -> Pixels:
    """Farmland: each pixel has the shade of the nearest of some scattered points."""
    shades = np.where(rng.random((size, size)) < 0.01, rng.uniform(40.0, 200.0, (size, size)), 0.0)
    rows, columns = ndimage.distance_transform_edt(shades == 0.0, return_distances=False, return_indices=True)
    return ndimage.gaussian_filter(shades[rows, columns], 0.8).astype(np.float32)[None]


def _write_geotiff(path: Path, pixels: Pixels, west_m: float, north_m: float) -> None:
    """In UTM zone 33 north."""
    count, height, width = pixels.shape
    transform = rasterio.Affine(_PIXEL_M, 0.0, west_m, 0.0, -_PIXEL_M, north_m)
    with rasterio.open(path, "w", "GTiff", width, height, count, "EPSG:32633", transform, "float32") as file:
        file.write(pixels)


def _sightings(start_utc: datetime, rng: np.random.Generator) -> pl.DataFrame:
    """With the noise that `od flyby` assumes by default."""
    seen, _ = draw_flybys(_RADIUS_KM, _FLYBYS, rng)
    t1_s = 7_200.0 * np.arange(1, _FLYBYS + 1)
    sigma, sigma_s = FlybyRequest.sigma_arcsec * ARCSEC, FlybyRequest.sigma_time_s
    return pl.DataFrame(
        {
            "flyby_id": [f"SIM FLYBY {number + 1}" for number in range(_FLYBYS)],
            "t1_utc": add_seconds(start_utc, rng.normal(t1_s, sigma_s)),
            "t3_utc": add_seconds(start_utc, rng.normal(t1_s + seen.dt_s, sigma_s)),
            "zenith1_deg": np.degrees(rng.normal(seen.zenith1, sigma)),
            "zenith3_deg": np.degrees(rng.normal(seen.zenith3, sigma)),
            "side": rng.choice([-1, 1], _FLYBYS),
            "radius_km": _RADIUS_KM,
            "inclination_deg": 97.8,
            "raan_deg": 40.0,
            "latitude_argument_deg": np.degrees(t1_s * angular_rate(_RADIUS_KM)) % 360.0,
        }
    )
