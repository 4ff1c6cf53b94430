"""What stands on the land: buildings, land use and amenities, and the water and parks of a map."""

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from geotransit.city.streets.frame import Frame
from geotransit.city.streets.outlines import outlines, way_lines
from geotransit.city.streets.trip_generators import TripGenerators, mapped_generators
from geotransit.model import Array
from geotransit.sources.osm.reading import OsmData, Tags

_M2_PER_PERSON = 42.0
_M2_PER_JOB = 38.0
_HOMES = {"house", "detached", "semidetached_house", "terrace", "bungalow", "residential"} | {
    "apartments", "dormitory", "farm", "static_caravan",
}  # fmt: skip
_SHEDS = {"industrial", "warehouse", "manufacture", "hangar", "factory", "church", "sports_hall"}
_EMPTY = {"garage", "garages", "shed", "roof", "carport", "hut", "greenhouse", "barn", "no"} | {
    "parking", "ruins", "construction", "service", "farm_auxiliary", "storage_tank", "stable",
}  # fmt: skip
# The share of a building's floors that are homes, and that are workplaces, when only the land
# around it says what it is.
_USE_OF_LAND = {
    "residential": (0.95, 0.05),
    "commercial": (0.15, 0.85),
    "retail": (0.15, 0.85),
    "industrial": (0.0, 0.25),
    "farmyard": (0.1, 0.05),
}
_UNKNOWN_USE = (0.7, 0.2)
_JOBS_PER_HECTARE = {"commercial": 120, "retail": 80, "industrial": 25}
_AMENITY_JOBS = {"hospital": 600, "university": 400, "college": 250, "school": 80} | {
    "marketplace": 80, "townhall": 80, "clinic": 30, "library": 20, "theatre": 20, "cinema": 20,
    "bank": 10, "restaurant": 8, "cafe": 5, "fast_food": 6, "pub": 5, "pharmacy": 5, "doctors": 8,
    "police": 30, "courthouse": 50, "kindergarten": 15, "post_office": 10,
}  # fmt: skip
_SHOP_JOBS = {"mall": 300, "supermarket": 50, "department_store": 80}
LANDMARKS = (
    ("railway", "station"), ("aeroway", "terminal"), ("amenity", "bus_station"),
    ("amenity", "hospital"), ("amenity", "university"), ("amenity", "college"),
)  # fmt: skip
STATION, AIRPORT, BUS_STATION, HOSPITAL, UNIVERSITY, COLLEGE = range(len(LANDMARKS))
_GREEN = {"park", "garden", "golf_course", "forest", "wood", "cemetery", "recreation_ground"}
_FAR = 20
_RIVER_HALF_WIDTH_M = {"river": 10, "canal": 6}


@dataclass(frozen=True)
class Land:
    """What stands on the land.

    `buildings`, `amenities` and `workplaces` have rows of x, y, people and jobs.
    `workplaces` samples commercial and industrial land, for where buildings are not mapped.
    `far_water` is that beyond the map's view, as far as it is known.
    `landmarks` has rows of x, y and a place in `LANDMARKS`.
    """

    buildings: Array
    amenities: Array
    workplaces: Array
    water: Array
    far_water: shapely.Geometry
    parks: Array
    landmarks: Array
    landmark_names: tuple[str, ...]
    generators: TripGenerators

    @cached_property
    def all_water(self) -> Any:
        """The water as one shape."""
        water = shapely.union_all(self.water)
        shapely.prepare(water)
        return water


def build_land(osm: OsmData, frame: Frame, view: Any) -> Land:
    """Read the land inside the shape `view`."""
    tags, shapes = outlines(osm, osm.other_ways, frame, lambda found: "building" not in found)
    shapes = shapely.make_valid(shapes)
    landuse = np.array([found.get("landuse", "") for found in tags], object)
    zoned = np.isin(landuse, list(_USE_OF_LAND))
    wet = np.array([_is_water(found) for found in tags], bool)
    green = np.array([not _GREEN.isdisjoint(found.values()) for found in tags], bool)
    sea = _sea(osm, frame, view)
    water = [*shapes[wet], *_rivers(osm, frame), *sea]
    landmarks, names = _landmarks(osm, frame)
    return Land(
        buildings=_buildings(osm, frame, shapes[zoned], landuse[zoned]),
        amenities=_amenities(osm, frame),
        workplaces=_workplaces(shapely.intersection(shapes[zoned], view), landuse[zoned]),
        water=_clipped(np.array(water, object), view),
        far_water=_beyond(shapes[wet], sea, view),
        parks=_clipped(shapes[green & ~wet], view),
        landmarks=landmarks,
        landmark_names=names,
        generators=mapped_generators(osm, frame),
    )


def _is_water(tags: Tags) -> bool:
    return (
        tags.get("natural") == "water"
        or tags.get("waterway") in {"riverbank", "dock"}
        or tags.get("landuse") == "reservoir"
    )


def _buildings(osm: OsmData, frame: Frame, zoned: Array, landuse: Array) -> Array:
    tags, shapes = outlines(osm, osm.buildings, frame, lambda found: "building" in found)
    centres = shapely.centroid(shapes)
    around = np.full(len(shapes), "", object)
    building, zone = shapely.STRtree(centres).query(zoned, "contains")[::-1]
    around[building] = landuse[zone]
    floors = [_floors_by_use(found, land) for found, land in zip(tags, around, strict=True)]
    counts = (
        np.reshape(floors, (-1, 2)) * shapely.area(shapes)[:, None] / (_M2_PER_PERSON, _M2_PER_JOB)
    )
    return np.column_stack([shapely.get_coordinates(centres), counts])


def _floors_by_use(tags: Tags, landuse: str) -> tuple[float, float]:
    """Return a building's floors of homes and its floors of workplaces."""
    kind, given = tags["building"], re.match(r"\d{1,2}", tags.get("building:levels", ""))
    floors = float(given[0]) if given else 4 if kind in {"apartments", "office"} else 1.8
    if kind in _EMPTY:
        return 0, 0
    if kind in _SHEDS:
        return 0, 0.35
    if kind in _HOMES:
        return floors, 0
    homes, work = _USE_OF_LAND.get(landuse, _UNKNOWN_USE)
    is_mixed = kind == "yes" and not {"amenity", "shop", "office"} & tags.keys()
    return (floors * homes, floors * work) if is_mixed else (0, floors)


def _amenities(osm: OsmData, frame: Frame) -> Array:
    found = []
    for feature in osm.sites:
        tags = feature.tags
        jobs = _AMENITY_JOBS.get(tags.get("amenity", ""), 0)
        if "shop" in tags or "office" in tags:
            jobs = _SHOP_JOBS.get(tags.get("shop", ""), 8)
        if jobs:
            found.append((*feature.lonlat.mean(axis=0), 0, jobs))
    rows = np.reshape(found, (-1, 4))
    return np.column_stack([frame.to_xy(rows[:, :2]), rows[:, 2:]])


def _landmarks(osm: OsmData, frame: Frame) -> tuple[Array, tuple[str, ...]]:
    found = [
        (feature, kind)
        for feature in osm.sites
        for kind, (key, value) in enumerate(LANDMARKS)
        if feature.tags.get(key) == value and feature.tags.get("station", "train") == "train"
    ]
    rows = np.reshape([(*own.lonlat.mean(axis=0), kind) for own, kind in found], (-1, 3))
    names = tuple(own.tags.get("name", "") for own, _ in found)
    return np.column_stack([frame.to_xy(rows[:, :2]), rows[:, 2]]), names


def _workplaces(shapes: Array, landuse: Array) -> Array:
    rows = [np.zeros((0, 4))]
    for shape, use in zip(shapes, landuse, strict=True):
        if use in _JOBS_PER_HECTARE and shape.area:
            left, bottom, right, top = shape.bounds
            x, y = np.meshgrid(np.arange(left + 30, right, 100), np.arange(bottom + 30, top, 100))
            inside = shapely.contains_xy(shape, x, y)
            each = (0, _JOBS_PER_HECTARE[use])
            rows.append(np.column_stack([x[inside], y[inside], np.tile(each, (inside.sum(), 1))]))
    return np.vstack(rows)


def _rivers(osm: OsmData, frame: Frame) -> Array:
    open_air = [way for way in osm.other_ways if "tunnel" not in way.tags]
    ways = [way for way in open_air if way.tags.get("waterway") in _RIVER_HALF_WIDTH_M]
    widths = [_RIVER_HALF_WIDTH_M[way.tags["waterway"]] for way in ways]
    return np.asarray(shapely.buffer(way_lines(ways, frame), widths, quad_segs=2))


def _sea(osm: OsmData, frame: Frame, view: Any) -> list[Any]:
    """Close the coastline against the edge of the view. The sea lies to a coastline's right."""
    ways = [way for way in osm.other_ways if way.tags.get("natural") == "coastline"]
    if not ways:
        return []
    coast = shapely.get_parts(
        shapely.line_merge(shapely.multilinestrings(way_lines(ways, frame)), directed=True)
    )
    shores, probes = [], []
    for line in coast:
        path = shapely.get_coordinates(line.segmentize(200))
        middle, step = (path[1:] + path[:-1]) / 2, np.diff(path, axis=0)
        probes.append(middle + step[:, ::-1] * (1, -1) / np.hypot(*step.T)[:, None])
        # An extract cuts its coast short of the view, so loose ends go on to the nearest edge.
        ends = [] if line.is_closed else shapely.points(path[[0, -1]])
        edge = view.buffer(10).exterior
        shores += [line, *(shapely.shortest_line(end, edge) for end in ends if view.contains(end))]
    faces = shapely.get_parts(shapely.polygonize([shapely.union_all([*shores, view.exterior])]))
    x, y = np.vstack(probes).T
    return [face for face in faces if _mostly_wet(face, x, y)]


def _beyond(lakes: Array, sea: list[Any], view: Any) -> Any:
    """Return the lakes outside a view, and the sea as if it went on from the view's edge."""
    shores = shapely.get_parts(shapely.intersection(shapely.buffer(sea, 1), view.exterior))
    centre, fans = shapely.get_coordinates(view.centroid), []
    for edge in map(shapely.get_coordinates, shores):
        steps = (np.array(step) for step in pairwise(edge))
        fans += [
            shapely.multipoints([*step, *(centre + _FAR * (step - centre))]).convex_hull
            for step in steps
        ]
    outside = lakes[~shapely.within(lakes, view) & shapely.intersects(lakes, view)]
    return shapely.union_all([*outside, *fans]).simplify(10).buffer(0).difference(view)


def _mostly_wet(face: Any, x: Array, y: Array) -> bool:
    along = shapely.contains_xy(face.buffer(3), x, y).sum()
    return bool(shapely.contains_xy(face, x, y).sum() > 0.6 * along)


def _clipped(shapes: Array, view: Any) -> Array:
    parts = shapely.get_parts(shapely.get_parts(shapely.intersection(shapes, view)))
    return np.asarray(shapely.simplify(parts[shapely.area(parts) > 1500], 3))
