"""The lines and polygons of OpenStreetMap's ways and multipolygons, in metres."""

from collections.abc import Callable

import numpy as np
import shapely

from geotransit.city.streets.frame import Frame, polylines
from geotransit.model import Array
from geotransit.sources.osm.reading import Feature, OsmData, Tags


def way_lines(ways: list[Feature], frame: Frame) -> Array:
    """Return a line for each way."""
    return np.asarray(frame.flatten(polylines([way.lonlat for way in ways])))


def outlines(
    osm: OsmData, ways: list[Feature], frame: Frame, wanted: Callable[[Tags], bool]
) -> tuple[list[Tags], Array]:
    """Return the tags and polygons of those ways that are closed, and of wanted multipolygons."""
    rings = [w for w in ways if len(w.lonlat) > 3 and w.lonlat[0].tolist() == w.lonlat[-1].tolist()]
    points, owner = shapely.get_coordinates(way_lines(rings, frame), return_index=True)
    shapes = list(shapely.polygons(shapely.linearrings(points, indices=owner))) if rings else []
    tags = [way.tags for way in rings]
    for relation in osm.relations:
        if relation.tags["type"] == "multipolygon" and wanted(relation.tags):
            members = [ref for kind, ref, _ in relation.members if kind == "w"]
            if parts := [part for ref in members for part in osm.member_ways.get(ref, ())]:
                shape = shapely.build_area(shapely.union_all(way_lines(parts, frame)))
                if not shape.is_empty:
                    tags.append(relation.tags)
                    shapes.append(shape)
    return tags, np.array(shapes, object)
