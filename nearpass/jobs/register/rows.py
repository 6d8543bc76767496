"""An alignment as the measured columns of `registrations`."""

import cmath
import math
from typing import Any

import numpy as np

from nearpass.astro.arrays import rotate
from nearpass.astro.earth.frames import enu_axes
from nearpass.astro.registration.alignment import Alignment
from nearpass.formats.rasters import ImageOnMap
from nearpass.jobs.register.request import RegisterRequest


def measured_columns(scene: ImageOnMap, alignment: Alignment, request: RegisterRequest) -> dict[str, Any]:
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
