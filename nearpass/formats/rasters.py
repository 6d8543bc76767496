"""An image and a map, read onto one grid whatever their projections, pixel sizes, bands and gaps."""

import logging
import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import rasterio
from rasterio import Affine, warp
from rasterio._err import CPLE_BaseError
from rasterio.crs import CRS
from rasterio.enums import ColorInterp, Resampling
from rasterio.errors import CRSError, NotGeoreferencedWarning, RasterioError
from rasterio.io import DatasetReader
from rasterio.transform import from_gcps
from rasterio.vrt import WarpedVRT
from rasterio.windows import Window

from nearpass.astro.arrays import Vectors, norm
from nearpass.astro.earth.frames import geodetic_to_itrf
from nearpass.astro.errors import NearpassError
from nearpass.astro.registration.alignment import SMALLEST_IMAGE_PX
from nearpass.astro.registration.features import Pixels
from nearpass.formats.source import naming

# Only formats that hold their own pixels: others can make GDAL open further files or addresses.
_DRIVERS = ["GTiff", "PNG", "JPEG", "JP2OpenJPEG"]
_TIME_TAGS = ("ACQUISITIONDATETIME", "ACQUISITION_TIME")
_MAX_BANDS = 4
_MAX_BANDS_IN_FILE = 1000
_LARGEST_IMAGE_PX = 1024
_MAX_MAP_PX = 5000
_MIN_SEARCH_PX = 512

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Grid:
    """Pixels on the Earth. A point is column + i row, with whole numbers at pixel centres."""

    transform: Affine
    crs: CRS

    def geodetic(self, point: complex) -> tuple[float, float]:
        """WGS-84 latitude and longitude, in radians."""
        x, y = self.transform @ (point.real + 0.5, point.imag + 0.5)
        [longitude], [latitude] = warp.transform(self.crs, CRS.from_epsg(4326), [x], [y])
        if not (abs(latitude) <= 90.0 and math.isfinite(longitude)):
            raise NearpassError("its georeferencing puts it off the Earth. Check its projection.")
        return math.radians(latitude), math.radians(longitude)

    def itrf_km(self, point: complex) -> Vectors:
        return geodetic_to_itrf(*np.array([*self.geodetic(point), 0.0]))

    def pixel_m(self, point: complex) -> float:
        """Side of a square as large as the pixel on the ground."""
        right_km, down_km = (self.itrf_km(point + step) - self.itrf_km(point) for step in (1.0, 1.0j))
        side_m = 1e3 * math.sqrt(norm(np.cross(right_km, down_km)))
        if side_m < 1e-4:
            raise NearpassError("its georeferencing gives its pixels no size. Check its projection.")
        return side_m

    def part(self, column: float, row: float, step: float = 1.0) -> "Grid":
        """The grid that starts at this pixel's corner, with pixels `step` times as wide."""
        return Grid(self.transform @ Affine.translation(column, row) @ Affine.scale(step), self.crs)


@dataclass(frozen=True)
class ImageOnMap:
    """`grid` is that of `reference`. On it, `claimed` is where the file puts the image's centre."""

    image: Pixels
    reference: Pixels
    grid: Grid
    claimed: complex
    centre_offset: complex
    """From the centre of `image` to that of the file, which differ if binning left pixels over."""
    binning: int
    """The file's pixels in one of the grid's, each way."""
    time_tag: str | None


def read_image_on_map(
    image_path: Path,
    map_path: Path,
    bands: Sequence[int] = (),
    map_bands: Sequence[int] = (),
    search_km: float | None = None,
    pixel_size_m: float | None = None,
) -> ImageOnMap:
    """The image, binned to the map's pixel size, and the map around it, resampled to the image's grid.

    An image without georeferencing is taken to be oriented like the map, and is sought on all of it.
    """
    with _opened(map_path) as source:
        map_grid, map_size = _grid(source, None), complex(source.width, source.height)
        if map_grid is None:
            raise NearpassError(
                f"{map_path} is not georeferenced. The map must be a GeoTIFF with a projection."
            )
        map_pixel_m = map_grid.pixel_m(map_size / 2.0)
    with _opened(image_path) as source:
        size, time_tag = complex(source.width, source.height), _time_tag(source)
        if grid := _grid(source, map_grid.crs):
            if pixel_size_m:
                raise NearpassError(f"{image_path} states its own pixel size; leave out --pixel-size-m.")
            reach = max(size.real, size.imag, _MIN_SEARCH_PX) * (1.0 + 1.0j)
        else:
            log.info(
                "%s is not georeferenced, so its shift is measured from the centre of the map.", image_path
            )
            step = (pixel_size_m or map_pixel_m) / map_pixel_m
            corner = (map_size - size * step) / 2.0
            grid, reach = map_grid.part(corner.real, corner.imag, step), map_size / step / 2.0
        pixel_m = grid.pixel_m(size / 2.0)
        binning = max(round(map_pixel_m / pixel_m), math.ceil(max(source.shape) / _LARGEST_IMAGE_PX))
        image = _binned(source, bands, binning)

    reach = reach if search_km is None else search_km * 1e3 / pixel_m * (1.0 + 1.0j)
    left, top = math.ceil(reach.real / binning), math.ceil(reach.imag / binning)
    shape = (image.shape[1] + 2 * top, image.shape[2] + 2 * left)
    if shape[0] * shape[1] > _MAX_MAP_PX**2:
        raise NearpassError(
            f"The area to search is {shape[1]:,} by {shape[0]:,} pixels, and the limit is {_MAX_MAP_PX:,} "
            "each way. Give a smaller --search-km, or crop the map."
        )
    grid = grid.part(-left * binning, -top * binning, binning)
    with _opened(map_path) as source:
        reference = _resampled(source, map_bands, map_grid, grid, shape)
    present = np.isfinite(reference).all(axis=0)
    if not present.any():
        raise NearpassError(
            f"{map_path} has no data within {max(left, top) * binning * pixel_m / 1e3:.3g} km of where "
            f"{image_path} claims to be. Use another map, or a larger --search-km."
        )
    rows, columns = (np.flatnonzero(np.any(present, axis=axis)) for axis in (1, 0))
    return ImageOnMap(
        image,
        reference[:, rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1],
        grid.part(columns[0], rows[0]),
        complex(left - columns[0], top - rows[0]) + size / binning / 2.0 - (0.5 + 0.5j),
        (size / binning - complex(image.shape[2], image.shape[1])) / 2.0,
        binning,
        time_tag,
    )


@contextmanager
def _opened(path: Path) -> Iterator[DatasetReader]:
    path.open("rb").close()
    try:
        with (
            warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning),
            rasterio.Env(PROJ_NETWORK="OFF"),
            DatasetReader(path.absolute(), driver=_DRIVERS) as source,
        ):
            if source.count > _MAX_BANDS_IN_FILE:
                raise NearpassError(
                    f"{path} has {source.count:,} bands; the limit is {_MAX_BANDS_IN_FILE:,}."
                )
            with naming(str(path)):
                yield source
    except (RasterioError, CPLE_BaseError, CRSError, UnicodeDecodeError) as error:
        raise NearpassError(
            f"Could not use {path}; it must be a GeoTIFF, TIFF, PNG, JPEG or JPEG 2000 image. "
            f"{error.__cause__ or error}"
        ) from error


def _grid(source: DatasetReader, default_crs: CRS | None) -> Grid | None:
    points, points_crs = source.gcps
    transform, crs = (from_gcps(points), points_crs) if points else (source.transform, source.crs)
    crs = crs or default_crs
    usable = crs and not transform.is_identity and 0.0 < abs(transform.determinant) < math.inf
    return Grid(transform, crs) if usable else None


def _time_tag(source: DatasetReader) -> str | None:
    # TIFF's own DateTime says when the file was written, not when the picture was taken.
    tags = {name.upper(): value for name, value in {**source.tags(ns="IMAGERY"), **source.tags()}.items()}
    return next((tags[name] for name in _TIME_TAGS if name in tags), None)


def _chosen_bands(source: DatasetReader, bands: Sequence[int]) -> list[int]:
    if missing := [band for band in bands if band not in source.indexes]:
        raise NearpassError(f"it has no band {missing[0]}; its bands are 1 to {source.count}.")
    colours = [band for band, kind in enumerate(source.colorinterp, 1) if kind is not ColorInterp.alpha]
    if not bands and len(colours) > _MAX_BANDS:
        log.info("%s has %d bands; the first %d are used.", source.name, len(colours), _MAX_BANDS)
    return list(bands) or colours[:_MAX_BANDS]


def _binned(source: DatasetReader, bands: Sequence[int], binning: int) -> Pixels:
    """In blocks of `binning` pixels each way, less what is left over at the right and the bottom."""
    chosen, (rows, columns) = _chosen_bands(source, bands), (size // binning for size in source.shape)
    if min(rows, columns) < SMALLEST_IMAGE_PX:
        raise NearpassError(
            f"it is {columns} by {rows} pixels at the resolution it is compared at, and needs "
            f"{SMALLEST_IMAGE_PX} each way. Use a larger image or a finer map."
        )
    pixels = source.read(
        chosen,
        window=Window(0, 0, columns * binning, rows * binning),
        out_shape=(len(chosen), rows, columns),
        out_dtype=np.float32,
        resampling=Resampling.average,
        masked=True,
    )
    return _without_extremes(pixels.filled(np.nan))


def _resampled(
    source: DatasetReader, bands: Sequence[int], source_grid: Grid, grid: Grid, shape: tuple[int, int]
) -> Pixels:
    with WarpedVRT(
        source,
        src_crs=source_grid.crs,
        src_transform=source_grid.transform,
        crs=grid.crs,
        transform=grid.transform,
        height=shape[0],
        width=shape[1],
        dtype="float32",
        nodata=np.nan,
        resampling=Resampling.lanczos,
        tolerance=0.001,  # by default GDAL misplaces pixels by up to an eighth of their width
    ) as warped:
        return _without_extremes(warped.read(_chosen_bands(source, bands)))


def _without_extremes(pixels: Pixels) -> Pixels:
    """Files often mark gaps with the largest float, without declaring a no-data value."""
    return np.where(np.abs(pixels) < 1e15, pixels, np.float32(np.nan))
