"""Which stops and links of a study area lie in the user's shapes."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from geotransit.city.streets.frame import box_in_degrees, polylines
from geotransit.model import Array
from geotransit.runtime.notes import GUESSED, note
from geotransit.settings.base import Box
from geotransit.sources.files.layers import read_layer
from geotransit.sources.files.table import Table, clean_id
from geotransit.sources.files.text import folded
from geotransit.study.area import StudyArea
from geotransit.words import tr

_NAME_WORDS = "name", "nombre", "nome"
# As in NAMELSAD, ward_name, NM_BAIRRO or WD24NM.
_NAME_TITLE = re.compile(r"name|nombre|^nome?_|^nm_|nm$", re.IGNORECASE)


def read_shapes(area: StudyArea, path: Path, kinds: tuple[int, ...]) -> Array:
    """Read the shapes of a layer, in metres."""
    layer = read_layer(path, kinds, area.settings.city.crs, area.box)
    return np.asarray(area.frame.flatten(layer.shapes))


class NamedShapes(NamedTuple):
    """A layer's shapes in metres, with a name for each, and its attributes."""

    shapes: Array
    names: Array
    table: Table


def read_named_shapes(
    area: StudyArea, path: Path, kinds: tuple[int, ...], words: tuple[str, ...]
) -> NamedShapes:
    """Read a layer whose names are in a column titled as a name or by one of some words.

    Failing that, they are in the first that tells its shapes apart, text before numbers.
    """
    layer = read_layer(path, kinds, area.settings.city.crs, area.box)
    table, columns = layer.table, range(len(layer.table.header))
    titled = [at for at in columns if _NAME_TITLE.search(table.header[at])]
    distinct = [at for at in columns if len(set(table.text(at))) == len(table)]
    options = [*table.fitting(*_NAME_WORDS), *titled, *table.fitting(*words)]
    options += sorted(distinct, key=table.holds_numbers)
    column = next((at for at in options if not table.blanks(at).all()), None)
    if column is not None and folded(table.header[column]) not in _NAME_WORDS:
        text = tr("{file}: the names are taken from {column!r}.")
        note(GUESSED, text(file=path.name, column=table.header[column]))
    given = zip(table.text(column), table.rows, strict=True)
    names = np.array([clean_id(name) or str(row) for name, row in given], object)
    return NamedShapes(shapely.make_valid(area.frame.flatten(layer.shapes)), names, table)


def stops_inside(area: StudyArea, region: Path | Box) -> Array:
    """Return a mask of the stops in a polygon layer or a box.

    Parameters
    ----------
    area
        The study area.
    region
        A polygon layer, or west, south, east and north.

    Raises
    ------
    InputError
        The layer cannot be used.
    """
    return np.asarray(shapely.intersects_xy(outline(area, region), *area.xy.T))


def links_inside(area: StudyArea, region: Path) -> Array:
    """Return a mask of the candidate links that enter a polygon layer.

    Parameters
    ----------
    area
        The study area.
    region
        The layer's file.

    Raises
    ------
    InputError
        The layer cannot be used.
    """
    paths = link_paths(area, np.arange(len(area.instance.links.head)))
    return np.asarray(shapely.intersects(outline(area, region), paths))


def water_of(area: StudyArea) -> Any:
    """Return all the water as one shape.

    Parameters
    ----------
    area
        The study area.
    """
    return area.basemap.land.all_water if area.basemap else shapely.Polygon()


def km_inside(shape: Any, paths: Sequence[Array]) -> Array:
    """Return how far each of some paths runs in a shape.

    Parameters
    ----------
    shape
        A polygon, in metres.
    paths
        The points of each.
    """
    lines, km = polylines(list(paths)), np.zeros(len(paths))
    crossing = shapely.intersects(shape, lines)
    km[crossing] = shapely.length(shapely.intersection(lines[crossing], shape)) / 1000
    return km


def link_paths(area: StudyArea, chosen: Array) -> Array:
    """Return the shapes of some candidate links.

    Parameters
    ----------
    area
        The study area.
    chosen
        The links' numbers.
    """
    router, links = area.router, area.instance.links
    if router is None:
        return polylines(list(area.xy[np.column_stack([links.tail, links.head])[chosen]]))
    paths = [
        router.city.roads.points(router.streets, router.links.paths.row(link))[0] for link in chosen
    ]
    return np.asarray(shapely.simplify(polylines(paths), 0.5, preserve_topology=False))


def outline(area: StudyArea, region: Path | Box) -> Any:
    """Return a polygon layer or a box as one shape, in metres.

    Parameters
    ----------
    area
        The study area.
    region
        A polygon layer, or west, south, east and north.

    Raises
    ------
    InputError
        The layer cannot be used.
    """
    if isinstance(region, Path):
        shape = shapely.union_all(read_shapes(area, region, (2,)))
    else:
        shape = shapely.make_valid(area.frame.flatten(box_in_degrees(region)))
    shapely.prepare(shape)
    return shape


def water_cells(area: StudyArea, low: Array, high: Array, cell_m: float) -> Array:
    """Return a mask, by column and row, of the cells between two corners that touch water.

    Parameters
    ----------
    area
        The study area.
    low
        The south-west corner, in metres.
    high
        The north-east corner.
    cell_m
        The side of a cell.
    """
    water = water_of(area).buffer(0.7 * cell_m, quad_segs=2)
    shapely.prepare(water)
    x, y = (np.arange(*ends, cell_m) + cell_m / 2 for ends in zip(low, high, strict=True))
    return np.asarray(shapely.intersects_xy(water, x[:, None], y))
