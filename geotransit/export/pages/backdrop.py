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
_MOST_ROADS = 80
# So many stations are always shown and named. A city's bus stops appear on zooming in.
MOST_STATIONS_SHOWN = 130


class Backdrop(NamedTuple):
    """Quiet shapes in metres: side streets, main roads, water and parks, and names."""

    minor: Array
    major: Array
    water: Array
    parks: Array
    names: PlaceNames


def backdrop(area: StudyArea) -> Backdrop:
    """Return a city's own map, or a folder's links."""
    nothing = np.zeros(0, object)
    if area.basemap is None:
        links = area.instance.links
        pairs = np.column_stack([links.tail, links.head])[
            (links.tail < links.head) & bool(area.link_ends)
        ]
        return Backdrop(
            nothing,
            polylines(list(area.xy[pairs])),
            nothing,
            nothing,
            PlaceNames((), np.zeros((0, 2)), np.zeros(0, int)),
        )
    streets, land = area.basemap.streets, area.basemap.land

    def roads(chosen: Array) -> Array:
        first, end = streets.ways.start[:-1][chosen], streets.ways.start[1:][chosen]
        return (
            np.asarray(shapely.simplify(streets.shapes(first, end - 1), 3, preserve_topology=False))
            if chosen.any()
            else nothing
        )

    major = streets.road_class <= CLASS["tertiary"]
    return Backdrop(
        roads(~major & (streets.road_class < CLASS["service"])),
        roads(major),
        _out_to_sea(land.water, mapped_box(area.basemap.area)),
        land.parks,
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
