"""Which stops and links of a study area lie in the user's shapes."""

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
    return np.asarray(shapely.intersects_xy(_outline(area, region), *area.xy.T))


def links_inside(area: StudyArea, region: Path) -> Array:
    """Return a mask of the candidate links that enter a polygon layer."""
    paths = link_paths(area, np.arange(len(area.instance.links.head)))
    return np.asarray(shapely.intersects(_outline(area, region), paths))


def km_inside(area: StudyArea, pairs: Array, region: Path | None) -> Array:
    """Return how far straight lines between stops run in a layer, or else over water."""
    water = area.basemap.land.water if area.basemap else np.zeros(0, object)
    shape = _outline(area, region) if region else shapely.union_all(water)
    lines, km = polylines(list(area.xy[pairs])), np.zeros(len(pairs))
    shapely.prepare(shape)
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


def _outline(area: StudyArea, region: Path | Box) -> Any:
    if isinstance(region, Path):
        return shapely.union_all(read_shapes(area, region, (2,)))
    return shapely.make_valid(area.frame.flatten(box_in_degrees(region)))
