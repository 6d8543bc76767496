"""Images cut from a map at known places, as another exposure would show them."""

import numpy as np
import rasterio
from rasterio import Affine
from scipy import ndimage

UTM = "EPSG:32633"
MAP_TRANSFORM = Affine(10.0, 0.0, 500_000.0, 0.0, -10.0, 5_000_000.0)
JULY, NOVEMBER = "landsat7_p015r032_20020720_b345.tif", "landsat7_p015r032_20021125_b345.tif"
HIMALAYA, BAHAMAS = "LE71400412000304SGS00_B4.tif", "RGB.byte.tif"
SLOVENIA = "sentinel2_slovenia_ndvi_cloudfree.tif"
# Each real scene, with the width in pixels of the images cut from it.
SCENES = {HIMALAYA: 200, BAHAMAS: 200, JULY: 160, NOVEMBER: 160, SLOVENIA: 64}


def read(path):
    """At most three bands, NaN where there is no data."""
    with rasterio.open(path) as file:
        return file.read(file.indexes[:3], masked=True).astype(np.float32).filled(np.nan)


def write(path, pixels, transform=MAP_TRANSFORM, crs=UTM, driver="GTiff", **options):
    count, height, width = pixels.shape
    with rasterio.open(
        path, "w", driver, width, height, count, crs, transform, pixels.dtype, **options
    ) as file:
        file.write(pixels)
    return path


def cut(pixels, centre, size, factor=1.0):
    """Points are column + i row. Quintic splines, so as not to share the errors of our cubic ones."""
    steps = np.arange(size) - (size - 1) / 2
    points = centre + factor * (steps + 1j * steps[:, None])
    bands = np.nan_to_num(pixels, nan=np.nanmin(pixels))
    return np.stack([ndimage.map_coordinates(band, [points.imag, points.real], order=5) for band in bands])


def exposed(pixels, rng, noise=0.3):
    """With another gain, offset and gamma, a slope of brightness, and noise as a share of the contrast."""
    levels = (pixels - pixels.min()) ** rng.uniform(0.7, 1.3) * np.linspace(0.8, 1.2, pixels.shape[2])
    levels = levels * rng.uniform(0.5, 2.0) + rng.uniform(0.0, 50.0)
    return rng.normal(levels, noise * levels.std()).astype(np.float32)


def cloud(size, rng):
    """Bright billows of every size."""
    layers = (ndimage.gaussian_filter(rng.normal(size=(size, size)), width) * width for width in (2, 6, 18))
    return (220.0 + 30.0 * sum(layers)).astype(np.float32)[None]


def near_middle(pixels, rng, reach_px=12.0):
    return complex(*(np.array(pixels.shape[:0:-1]) / 2 + rng.uniform(-reach_px, reach_px, 2)))
