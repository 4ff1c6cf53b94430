"""What a map of a design shows, whether it is a page or a picture."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
import shapely

from geotransit.city.streets.basemap import Basemap, mapped_box
from geotransit.city.streets.frame import polylines
from geotransit.city.streets.place_names import STREET, PlaceNames
from geotransit.city.streets.tags import CLASS
from geotransit.compute.geometry import lengths
from geotransit.export.colours import LINE_COLOURS, line_colours
from geotransit.export.pages.bundles import Strand, guideway_strands, strands
from geotransit.model import Array
from geotransit.study.area import StudyArea
from geotransit.study.proposal import Proposal

_OPEN_WATER_M, _FAR = 1500.0, 8
_STRAIGHT_M, _HAZE_RANGE_M, _HAZE_RINGS = 500.0, (800.0, 2500.0), 12
_MOST_ROADS = 80
# So many stations are always shown and named. A city's bus stops appear on zooming in.
MOST_STATIONS_SHOWN = 130


class Roads(NamedTuple):
    """Lines with their names. The ways of one name are joined where they meet."""

    shapes: Array
    names: list[str]


class Backdrop(NamedTuple):
    """Quiet shapes in metres: side streets, main roads, water and parks, and names.

    Each shape of the `haze` lies within the last. They let water fade where its shore is unknown.
    """

    minor: Roads
    major: Roads
    water: Array
    parks: Array
    haze: Array
    names: PlaceNames


def backdrop(area: StudyArea) -> Backdrop:
    """Return a city's own map, or a folder's links."""
    return area.once("backdrop", lambda: _backdrop(area))


def _backdrop(area: StudyArea) -> Backdrop:
    nothing = np.zeros(0, object)
    if area.basemap is None:
        links = area.instance.links
        pairs = np.column_stack([links.tail, links.head])[
            (links.tail < links.head) & bool(area.link_ends)
        ]
        return Backdrop(
            Roads(nothing, []),
            Roads(polylines(list(area.xy[pairs])), [""] * len(pairs)),
            nothing,
            nothing,
            nothing,
            PlaceNames((), np.zeros((0, 2)), np.zeros(0, int)),
        )
    streets, land = area.basemap.streets, area.basemap.land

    def roads(chosen: Array) -> Roads:
        if not chosen.any():
            return Roads(nothing, [])
        names, name = np.unique(np.array(streets.names, object)[chosen], return_inverse=True)
        order = np.argsort(name, kind="stable")
        ways = np.flatnonzero(chosen)[order]
        shapes = streets.shapes(streets.ways.start[ways], streets.ways.start[ways + 1] - 1)
        whole = shapely.line_merge(shapely.multilinestrings(shapes, indices=name[order]))
        parts, owner = shapely.get_parts(whole, return_index=True)
        return Roads(shapely.simplify(parts, 3, preserve_topology=False), names[owner].tolist())

    major = streets.road_class <= CLASS["tertiary"]
    box = mapped_box(area.basemap.area)
    water = _out_to_sea(land.water, box)
    return Backdrop(
        roads(~major & (streets.road_class < CLASS["service"])),
        roads(major),
        water,
        land.parks,
        _haze(water, area.basemap.area, box),
        _names(area.basemap),
    )


def _out_to_sea(water: Array, box: Any) -> Array:
    """Let wide water that reaches the edge of the map go on beyond it."""
    edge = box.buffer(-5, join_style="mitre").exterior
    centre = shapely.get_coordinates(box.centroid)
    shores = shapely.get_parts(
        shapely.line_merge(shapely.union_all(shapely.intersection(water, edge)))
    )
    paths = map(shapely.get_coordinates, shores[shapely.length(shores) > _OPEN_WATER_M])
    beyond = [
        shapely.Polygon(np.vstack([path, centre + _FAR * (path[::-1] - centre)])).buffer(0)
        for path in paths
    ]
    return np.array([*water, *beyond], object)


def _haze(water: Array, area: Any, box: Any) -> Array:
    """Return rings around the edges at which water was only cut off: long or at the map's end."""
    inner = box.buffer(-5, join_style="mitre")
    cut = shapely.union_all(shapely.buffer(water[~shapely.within(water, inner)], 2, quad_segs=1))
    xy, ring = shapely.get_coordinates(shapely.get_rings(shapely.get_parts(cut)), return_index=True)
    ends = np.stack([xy[:-1], xy[1:]], axis=1)[np.diff(ring) == 0]
    middle, is_long = ends.mean(axis=1).T, np.hypot(*(ends[:, 1] - ends[:, 0]).T) > _STRAIGHT_M
    is_cut = (is_long & ~shapely.contains_xy(area, *middle)) | ~shapely.contains_xy(inner, *middle)
    if not is_cut.any():
        return np.zeros(0, object)
    edges = shapely.line_merge(shapely.multilinestrings(ends[is_cut])).simplify(10)
    widest = np.clip(box.length / 40, *_HAZE_RANGE_M)
    return np.asarray(shapely.buffer(edges, np.linspace(widest, 30, _HAZE_RINGS), quad_segs=4))


def haze_opacities(count: int) -> list[float]:
    """Return the opacity of each ring, with which they fade evenly to nothing."""
    return [1 / (count - ring) for ring in range(count)]


def _names(basemap: Basemap) -> PlaceNames:
    """Return the map's names, greatest first, and then those of the longest main roads."""
    streets, places = basemap.streets, basemap.names
    ways: dict[str, list[Array]] = defaultdict(list)
    for way in np.flatnonzero(streets.road_class <= CLASS["secondary"]).tolist():
        ways[streets.names[way]].append(streets.xy[streets.ways.row(way)])
    roads = sorted(
        filter(None, ways), key=lambda name: -sum(lengths(way).sum() for way in ways[name])
    )[:_MOST_ROADS]
    middles = [
        p[np.hypot(*(p - p.mean(axis=0)).T).argmin()]
        for p in (np.vstack(ways[name]) for name in roads)
    ]
    order = np.argsort(places.rank, kind="stable")
    order = order[shapely.contains_xy(mapped_box(basemap.area), *places.xy[order].T)]
    return PlaceNames(
        (*(places.names[at] for at in order), *roads),
        np.vstack([places.xy[order], *middles]),
        np.append(places.rank[order], np.full(len(roads), STREET)),
    )


def design_strands(proposal: Proposal) -> tuple[list[Strand], list[str]]:
    """Return the strokes of a design's lines or guideways, and their colours."""
    guideways = proposal.result.guideways
    if guideways is None:
        return strands(proposal.lines), line_colours(proposal.lines)
    return guideway_strands(guideways), [LINE_COLOURS[0]] * len(guideways)


def view(area: StudyArea, drawn: list[Strand]) -> Array:
    """Return the two corners of what a map should show at first."""
    return corners_of([strand.path for strand in drawn] or [area.xy])


def corners_of(paths: list[Array]) -> Array:
    """Return the two corners of a view that holds some points."""
    points = np.vstack(paths)
    low, high = points.min(axis=0), points.max(axis=0)
    margin = 0.04 * (high - low).max() + 50
    return np.array([low - margin, high + margin])
