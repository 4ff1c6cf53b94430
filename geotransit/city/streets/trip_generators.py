"""Trip generators on the map: places that draw riders out of proportion to their jobs."""

from typing import NamedTuple

import numpy as np
import shapely

from geotransit.city.streets.frame import Frame
from geotransit.city.streets.outlines import outlines
from geotransit.model import Array
from geotransit.sources.osm.reading import OsmData, Tags

# Assumed visitors on a weekday, beside the staff: for each hectare, at least, and at most.
_VISITORS = {
    ("amenity", "university"): (250, 500, 20_000),
    ("amenity", "college"): (200, 300, 5000),
    ("amenity", "hospital"): (250, 400, 6000),
    ("amenity", "school"): (100, 100, 600),
    ("shop", "mall"): (500, 200, 5000),
    ("railway", "station"): (0, 1000, 1000),
    ("aeroway", "terminal"): (0, 1000, 1000),
}
_REACH_RANGE_M = 50.0, 500.0


class TripGenerators(NamedTuple):
    """Squares that reach `reach_m` from their centres, and the `visitors` of each on a weekday."""

    xy: Array
    reach_m: Array
    visitors: Array

    @staticmethod
    def on(shapes: Array, visitors: Array) -> "TripGenerators":
        """Return those that stand on some points and polygons."""
        reach_m = np.clip(np.sqrt(shapely.area(shapes)) / 2, *_REACH_RANGE_M)
        return TripGenerators(shapely.get_coordinates(shapely.centroid(shapes)), reach_m, visitors)

    def where(self, keep: Array) -> "TripGenerators":
        """Return those that a mask marks."""
        return TripGenerators(*(values[keep] for values in self))


def mapped_generators(osm: OsmData, frame: Frame) -> TripGenerators:
    """Size each by its grounds. A building or a point in grounds of its kind adds nothing."""

    def wanted(tags: Tags) -> bool:
        return _kind(tags) >= 0

    ways = [way for way in (*osm.buildings, *osm.other_ways) if wanted(way.tags)]
    nodes = [node for node in osm.nodes if wanted(node.tags)]
    tags, grounds = outlines(osm, ways, frame, wanted)
    points = shapely.points(frame.to_xy(np.reshape([node.lonlat for node in nodes], (-1, 2))))
    # A university's campuses may lie far apart.
    shapes, owner = shapely.get_parts(np.append(grounds, points), return_index=True)
    kind = np.array([_kind(found) for found in (*tags, *(node.tags for node in nodes))], int)[owner]
    hectares = shapely.area(shapes) / 1e4
    rank = np.argsort(np.argsort(hectares, kind="stable"))
    outer, inner = shapely.STRtree(shapely.centroid(shapes)).query(shapes, "intersects")
    repeats = inner[(kind[outer] == kind[inner]) & (rank[outer] > rank[inner])]
    per_hectare, least, most = np.array([*_VISITORS.values()], float)[kind].T
    found = TripGenerators.on(shapes, np.clip(per_hectare * hectares, least, most))
    return found.where(~np.isin(np.arange(len(shapes)), repeats))


def _kind(tags: Tags) -> int:
    """Return a place in `_VISITORS`, or -1. A subway's station is nobody's destination."""
    if tags.get("station", "train") != "train":
        return -1
    return next((at for at, (key, value) in enumerate(_VISITORS) if tags.get(key) == value), -1)
