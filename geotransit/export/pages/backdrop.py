"""What a map of a design shows, whether it is a page or a picture."""

from typing import NamedTuple

import numpy as np
import shapely

from geotransit.city.streets.frame import polylines
from geotransit.city.streets.tags import CLASS
from geotransit.export.colours import LINE_COLOURS, line_colours
from geotransit.export.pages.bundles import Strand, guideway_strands, strands
from geotransit.model import Array
from geotransit.study.area import StudyArea
from geotransit.study.proposal import Proposal


class Backdrop(NamedTuple):
    """Quiet shapes in metres: side streets, main roads, water and parks."""

    minor: Array
    major: Array
    water: Array
    parks: Array


def backdrop(area: StudyArea) -> Backdrop:
    """Return a city's own map, or a folder's links."""
    nothing = np.zeros(0, object)
    if area.basemap is None:
        links = area.instance.links
        pairs = np.column_stack([links.tail, links.head])[
            (links.tail < links.head) & bool(area.link_ends)
        ]
        return Backdrop(nothing, polylines(list(area.xy[pairs])), nothing, nothing)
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
        land.water,
        land.parks,
    )


def design_strands(area: StudyArea, proposal: Proposal) -> tuple[list[Strand], list[str]]:
    """Return the strokes of a design's lines or guideways, and their colours."""
    guideways = proposal.result.guideways
    if guideways is None:
        return strands(proposal.lines), line_colours(proposal.lines)
    ends = area.xy[np.array([(link.tail, link.head) for link in guideways], int).reshape(-1, 2)]
    flows = np.array([link.figures["passengers"] for link in guideways])
    return guideway_strands(ends, flows), [LINE_COLOURS[0]] * len(guideways)


def view(area: StudyArea, drawn: list[Strand]) -> Array:
    """Return the two corners of what a map should show at first."""
    return corners_of([strand.path for strand in drawn] or [area.xy])


def corners_of(paths: list[Array]) -> Array:
    """Return the two corners of a view that holds some points."""
    points = np.vstack(paths)
    low, high = points.min(axis=0), points.max(axis=0)
    margin = 0.04 * (high - low).max() + 50
    return np.array([low - margin, high + margin])
