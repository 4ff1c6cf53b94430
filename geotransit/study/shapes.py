"""Which stops and links of a study area lie in the user's shapes."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from geotransit.city.streets.frame import box_in_degrees, polylines
from geotransit.model import Array
from geotransit.settings.base import Box
from geotransit.sources.layers import read_layer
from geotransit.study.area import StudyArea


def read_shapes(area: StudyArea, path: Path, kinds: tuple[int, ...]) -> Array:
    """Read the shapes of a layer, in metres."""
    layer = read_layer(path, kinds, area.settings.city.crs, area.box)
    return np.asarray(area.frame.flatten(layer.shapes))


def stops_inside(area: StudyArea, region: Path | Box) -> Array:
    """Return a mask of the stops in a polygon layer or a box."""
    return np.asarray(shapely.intersects_xy(outline(area, region), *area.xy.T))


def links_inside(area: StudyArea, region: Path) -> Array:
    """Return a mask of the candidate links that enter a polygon layer."""
    paths = link_paths(area, np.arange(len(area.instance.links.head)))
    return np.asarray(shapely.intersects(outline(area, region), paths))


def water_of(area: StudyArea) -> Any:
    """Return all the water as one shape."""
    return area.basemap.land.all_water if area.basemap else shapely.Polygon()


def km_inside(shape: Any, paths: Sequence[Array]) -> Array:
    """Return how far each of some paths runs in a shape."""
    lines, km = polylines(list(paths)), np.zeros(len(paths))
    crossing = shapely.intersects(shape, lines)
    km[crossing] = shapely.length(shapely.intersection(lines[crossing], shape)) / 1000
    return km


def link_paths(area: StudyArea, chosen: Array) -> Array:
    """Return the shapes of some candidate links."""
    router, links = area.router, area.instance.links
    if router is None:
        return polylines(list(area.xy[np.column_stack([links.tail, links.head])[chosen]]))
    paths = [
        router.city.roads.points(router.streets, router.links.paths.row(link))[0] for link in chosen
    ]
    return np.asarray(shapely.simplify(polylines(paths), 0.5, preserve_topology=False))


def outline(area: StudyArea, region: Path | Box) -> Any:
    """Return a polygon layer or a box as one shape, in metres."""
    if isinstance(region, Path):
        shape = shapely.union_all(read_shapes(area, region, (2,)))
    else:
        shape = shapely.make_valid(area.frame.flatten(box_in_degrees(region)))
    shapely.prepare(shape)
    return shape


def water_cells(area: StudyArea, low: Array, high: Array, cell_m: float) -> Array:
    """Return a mask, by column and row, of the cells between two corners that touch water."""
    water = water_of(area).buffer(0.7 * cell_m, quad_segs=2)
    shapely.prepare(water)
    x, y = (np.arange(*ends, cell_m) + cell_m / 2 for ends in zip(low, high, strict=True))
    return np.asarray(shapely.intersects_xy(water, x[:, None], y))
