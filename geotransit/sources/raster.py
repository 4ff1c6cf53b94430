"""Read a raster of people, such as GHSL's or WorldPop's, as square zones."""

import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from pyproj import Transformer
from pyproj.exceptions import CRSError, ProjError

from geotransit.errors import InputError
from geotransit.model import Array
from geotransit.runtime.notes import GUESSED, note
from geotransit.sources.limits import check_file
from geotransit.words import tr

_SUFFIXES = (".tif", ".tiff", ".asc", ".img")
# Finer cells are added up in blocks, to at most about this many.
_MOST_CELLS = 250_000
_ROWS_AT_ONCE = 256


def is_raster(path: Path) -> bool:
    """Tell by its name, or a virtual one's first words, whether a file is a raster."""
    if path.suffix.lower() == ".vrt" and path.is_file():
        return b"<VRTDataset" in path.read_bytes()[:200]
    return path.suffix.lower() in _SUFFIXES


def read_raster(path: Path, crs: str | None, area: Any) -> tuple[Array, Array]:
    """Return the shape in degrees, and the people, of each inhabited cell around an area.

    Only that window is read, so the file may cover the world. `crs` applies if it states none.
    """
    import rasterio  # noqa: PLC0415  (slow to import)

    check_file(path, sys.maxsize)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with rasterio.open(path) as raster:
                shapes, people = _cells(path, raster, _projection(path, raster, crs), area)
    except (rasterio.errors.RasterioError, CRSError, ProjError) as error:
        raise InputError(
            f"{path} is not a readable raster ({error}). Save it again as a GeoTIFF."
        ) from error
    if not len(people):
        raise InputError(
            f"{path} shows nobody in the study area. Check that it covers the area, and counts "
            "people in each cell."
        )
    return shapes, people


def _projection(path: Path, raster: Any, crs: str | None) -> Any:
    if raster.count > 1:
        note(
            GUESSED,
            tr(
                "{file} has {count} bands. People are taken from the first.",
                file=path.name,
                count=raster.count,
            ),
        )
    if raster.transform.is_identity or not (
        raster.crs or crs or max(map(abs, raster.bounds)) <= 181
    ):
        raise InputError(
            f"{path} does not say where on Earth it lies. Set city.crs, or save it as a GeoTIFF "
            "with its projection."
        )
    return Transformer.from_crs(
        raster.crs.to_wkt() if raster.crs else crs or 4326, 4326, always_xy=True
    )


def _cells(path: Path, raster: Any, to_degrees: Any, area: Any) -> tuple[Array, Array]:
    shapes, people = [np.zeros(0, object)], [np.zeros(0)]
    for part in shapely.get_parts(area):
        outline = shapely.get_coordinates(shapely.segmentize(part, 0.01))
        x, y = to_degrees.transform(*outline.T, direction="INVERSE")
        at = _moved(~raster.transform, np.column_stack([x, y]))
        if not np.isfinite(at).all():
            continue
        size = raster.width, raster.height
        first = np.clip(np.floor(at.min(axis=0)), 0, size).astype(int)
        end = np.clip(np.ceil(at.max(axis=0)), 0, size).astype(int)
        if (end > first).all():
            block = int(np.ceil(np.sqrt((end - first).prod() / _MOST_CELLS)))
            counts = _read(path, raster, first, end, block)
            row, column = np.nonzero(counts)
            low = first + block * np.column_stack([column, row])
            boxes = shapely.box(*low.T, *np.minimum(low + block, end).T)
            shapes.append(
                shapely.transform(
                    boxes,
                    lambda at: np.column_stack(
                        to_degrees.transform(*_moved(raster.transform, at).T)
                    ),
                )
            )
            people.append(counts[row, column])
    return np.concatenate(shapes), np.concatenate(people)


def _moved(affine: Any, points: Array) -> Array:
    matrix = np.reshape(affine[:6], (2, 3))
    with np.errstate(invalid="ignore"):
        return np.asarray(points @ matrix[:, :2].T + matrix[:, 2])


def _read(path: Path, raster: Any, first: Array, end: Array, block: int) -> Array:
    """Add up a window's cells in square blocks. No-data counts as nobody."""
    strips, negative = [], 0
    for top in range(first[1], end[1], block * _ROWS_AT_ONCE):
        window = (top, min(top + block * _ROWS_AT_ONCE, end[1])), (first[0], end[0])
        cells = raster.read(1, window=window, masked=True).astype(float)
        cells = np.nan_to_num((cells * raster.scales[0] + raster.offsets[0]).filled(0), posinf=0)
        negative += int((cells < 0).sum())
        cells = np.maximum(cells, 0)
        for axis in (0, 1):
            cells = np.add.reduceat(cells, np.arange(0, cells.shape[axis], block), axis=axis)
        strips.append(cells)
    if negative:
        note(
            GUESSED,
            tr(
                "{file}: {negative:,} cells are negative, and were taken as no data.",
                file=path.name,
                negative=negative,
            ),
        )
    return np.vstack(strips)
