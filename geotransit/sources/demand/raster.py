"""Read a raster of people, such as GHSL's or WorldPop's, as square zones."""

import sys
import warnings
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
from pyproj import Transformer
from pyproj.exceptions import CRSError, ProjError

from geotransit.errors import InputError, some
from geotransit.model import Array
from geotransit.runtime.notes import GUESSED, WARNING, note
from geotransit.sources.demand.density import KM2, square_km, stated_unit
from geotransit.sources.demand.no_data import are_codes, may_be_codes
from geotransit.sources.files.containers import gdal_paths, members, plain_suffix
from geotransit.sources.files.limits import MAX_RASTER_CELLS, check_count, check_file
from geotransit.sources.files.text import folded
from geotransit.words import tr

_SUFFIXES = (".tif", ".tiff", ".asc", ".img")
# Finer cells are added up in blocks, to at most about this many.
_MOST_CELLS = 250_000
# A window of about so many cells a side is read at once, beside so many MB that GDAL keeps.
_WINDOW, _CACHE_MB = 2048, 128
# No square km holds more people.
_DENSEST = 200_000


class Raster(NamedTuple):
    """The shape in degrees and the `people` of each inhabited cell, and the `extent` read."""

    shapes: Array
    people: Array
    extent: Any


def is_raster(path: Path) -> bool:
    """Tell by its name, or a virtual one's first words, whether a file is or holds a raster.

    Parameters
    ----------
    path
        The file to read.
    """
    if path.suffix.lower() == ".vrt" and path.is_file():
        return b"<VRTDataset" in path.read_bytes()[:200]
    return plain_suffix(path) in _SUFFIXES or bool(members(path, _SUFFIXES))


def read_raster(
    path: Path, crs: str | None, area: Any, band: str | None = None, unit: str | None = None
) -> Raster:
    """Read the cells around an area. `crs` applies if the file states none.

    Only that window is read, a part at a time, so the file may cover the world. `band` is a name or
    a number, and `unit` one of `demand.population_unit`.
    """
    import rasterio  # noqa: PLC0415  (slow to import)

    check_file(path, sys.maxsize)
    home, *others = gdal_paths(path, _SUFFIXES)
    if others:
        raise InputError(
            f"{path} holds several rasters ({some(members(path, _SUFFIXES))}). Unpack it and name "
            "one, or join its tiles in a virtual raster."
        )
    try:
        with warnings.catch_warnings(), rasterio.Env(GDAL_CACHEMAX=_CACHE_MB):
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with rasterio.open(home) as file:
                raster = _Band(path, file, crs, _band(path, file, band))
                parts = [raster.cells(part) for part in shapely.get_parts(area)]
                shapes, total, cells = map(np.concatenate, zip(*parts, strict=True))
                stated, extent = raster.stated_unit(), raster.extent()
    except (rasterio.errors.RasterioError, CRSError, ProjError) as error:
        raise InputError(
            f"{path} is not a readable raster ({error}). Save it again as a GeoTIFF."
        ) from error
    if not len(total):
        raise InputError(
            f"{path} shows nobody in the study area. Check that it covers the area, and counts "
            "people in each cell."
        )
    km2 = square_km(shapes)
    size = KM2[unit or _unit(path, stated, (total / km2).max())]
    return Raster(shapes, total * km2 / cells / size if size else total, extent)


def _band(path: Path, file: Any, given: str | None) -> int:
    names = [name or str(number) for number, name in enumerate(file.descriptions, 1)]
    wanted = [folded(given)] if given else ["population", "pop", "total", "people"]
    for options in (map(folded, names), map(str, file.indexes)):
        if found := [number for number, name in enumerate(options, 1) if name in wanted]:
            return found[0]
    if file.count > 1:
        text = tr(
            "{file} has the bands {names}. People are taken from the first. Set demand.population "
            "to another's name or number."
        )
        note(GUESSED, text(file=path.name, names=some(names)), WARNING)
    return 1


def _unit(path: Path, stated: str | None, densest: float) -> str:
    """Return what a raster holds. A file's name is no proof: some called densities hold people."""
    named = stated_unit(path.name)
    unit = stated or (named if densest > _DENSEST else None) or "people"
    if unit != "people":
        text = tr("{file} holds densities ({unit}), which were turned into people.")
        note(GUESSED, text(file=path.name, unit=unit))
    elif not stated and (densest > _DENSEST or named not in {None, "people"}):
        text = tr(
            "{file} is read as people in each cell, up to {densest:,.0f} on a square km, but may "
            'hold densities. If so, set demand.population_unit = "per_km2".'
        )
        note(GUESSED, text(file=path.name, densest=densest), WARNING)
    return unit


class _Band:
    """One band of an open raster."""

    def __init__(self, path: Path, file: Any, crs: str | None, band: int) -> None:
        if file.transform.is_identity or not (file.crs or crs or max(map(abs, file.bounds)) <= 181):
            raise InputError(
                f"{path} does not say where on Earth it lies. Set city.crs, or save it as a "
                "GeoTIFF with its projection."
            )
        self._path, self._file, self._band = path, file, band
        self._to_degrees = Transformer.from_crs(
            file.crs.to_wkt() if file.crs else crs or 4326, 4326, always_xy=True
        )
        self._windows: list[Any] = []

    def stated_unit(self) -> str | None:
        """Return the unit that the band's own unit, tags or description give."""
        file, at = self._file, self._band - 1
        tags = {key.lower(): text for key, text in (file.tags() | file.tags(self._band)).items()}
        return stated_unit(
            file.units[at], tags.get("units"), tags.get("unit"), file.descriptions[at]
        )

    def extent(self) -> Any:
        """Return the part of the file that was read, in degrees."""
        boxes = [shapely.segmentize(box, box.length / 40) for box in self._windows]
        return shapely.union_all(self._in_degrees(np.array(boxes, object)))

    def cells(self, area: Any) -> tuple[Array, Array, Array]:
        """Return the shape, the total and the number of cells of each block that holds any."""
        outline = shapely.get_coordinates(shapely.segmentize(area, 0.01))
        lon, lat = outline.T
        xy = np.column_stack(self._to_degrees.transform(lon, lat, direction="INVERSE"))
        at, size = _moved(~self._file.transform, xy), (self._file.width, self._file.height)
        first, end = np.zeros((2, 2), int)
        if np.isfinite(at).all():
            first = np.clip(np.floor(at.min(axis=0)), 0, size).astype(int)
            end = np.clip(np.ceil(at.max(axis=0)), 0, size).astype(int)
        if not (end > first).all():
            return np.zeros(0, object), np.zeros(0), np.zeros(0)
        check_count(self._path, (end - first).prod(), MAX_RASTER_CELLS, "cells around the area")
        self._windows.append(shapely.box(*first, *end))
        block = int(np.ceil(np.sqrt((end - first).prod() / _MOST_CELLS)))
        totals = self._added_up(first, end, block)
        row, column = np.nonzero(totals)
        low = first + block * np.column_stack([column, row])
        high = np.minimum(low + block, end)
        shapes = self._in_degrees(shapely.box(*low.T, *high.T))
        return shapes, totals[row, column], (high - low).prod(axis=1)

    def _in_degrees(self, shapes: Array) -> Array:
        def moved(at: Array) -> Array:
            return np.column_stack(self._to_degrees.transform(*_moved(self._file.transform, at).T))

        return np.asarray(shapely.transform(shapes, moved))

    def _added_up(self, first: Array, end: Array, block: int) -> Array:
        """Add up a window's cells in square blocks. No data counts as nobody."""
        file, side = self._file, max(_WINDOW // block, 1) * block
        sure, doubtful = np.zeros((2, *np.ceil((end - first)[::-1] / block).astype(int)))
        negative, codes, least, largest = 0, 0, np.inf, 0.0
        for top, left in product(range(first[1], end[1], side), range(first[0], end[0], side)):
            window = (top, min(top + side, end[1])), (left, min(left + side, end[0]))
            cells = file.read(self._band, window=window, masked=True)
            row, column = np.nonzero(np.isfinite(cells.data) & (cells.filled(0) != 0))
            raw = cells.data[row, column].astype(float)
            values = raw * file.scales[self._band - 1] + file.offsets[self._band - 1]
            odd = may_be_codes(raw)
            negative, codes = negative + int((values < 0).sum()), codes + int(odd.sum())
            least, largest = raw[odd].min(initial=least), raw[~odd].max(initial=largest)
            at = (top - first[1] + row) // block * sure.shape[1] + (
                left - first[0] + column
            ) // block
            for total, own in ((sure, ~odd), (doubtful, odd)):
                total.flat += np.bincount(at[own], np.maximum(values[own], 0), total.size)
        if negative:
            text = tr("{file}: {negative:,} cells are negative, and were taken as no data.")
            note(GUESSED, text(file=self._path.name, negative=negative))
        return np.asarray(
            sure if are_codes(least, largest, codes, self._path.name) else sure + doubtful
        )


def _moved(affine: Any, points: Array) -> Array:
    matrix = np.reshape(affine[:6], (2, 3))
    with np.errstate(invalid="ignore"):
        return np.asarray(points @ matrix[:, :2].T + matrix[:, 2])
