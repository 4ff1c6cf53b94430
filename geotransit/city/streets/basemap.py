"""The streets stage: everything that is taken from OpenStreetMap."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from geotransit.city.streets.barriers import with_barriers
from geotransit.city.streets.extent import built_up_area
from geotransit.city.streets.frame import Frame, box_in_degrees
from geotransit.city.streets.land import Land, build_land
from geotransit.city.streets.network import MARGIN_M, Streets, build_streets, usable_ways
from geotransit.city.streets.osm_transit import Kerbs, OsmRoute, osm_kerbs, osm_routes
from geotransit.city.streets.place_names import PlaceNames, place_names
from geotransit.city.streets.roads import build_roads
from geotransit.city.streets.tags import CLASS
from geotransit.compute.geometry import lengths
from geotransit.errors import InputError
from geotransit.model import Array
from geotransit.runtime.notes import GUESSED, note
from geotransit.sources.files.limits import MAX_AREA_KM2, check_count
from geotransit.sources.osm.graphml import is_graphml, read_graphml
from geotransit.sources.osm.reading import read_osm
from geotransit.words import tr


@dataclass(frozen=True)
class Basemap:
    """A city's map, in metres."""

    frame: Frame
    area: shapely.Geometry
    streets: Streets
    land: Land
    kerbs: Kerbs
    routes: tuple[OsmRoute, ...]
    names: PlaceNames

    def contains(self, xy: Array) -> Array:
        """Tell which points lie in the study area.

        Parameters
        ----------
        xy
            Positions in metres, a row each.
        """
        shapely.prepare(self.area)
        return np.asarray(shapely.contains_xy(self.area, xy[:, 0], xy[:, 1]))

    @property
    def box(self) -> Any:
        """The study area's box in degrees."""
        return box_in_degrees(self.frame.bounds(self.area))


def mapped_box(area: Any) -> Any:
    """Return how far the land is read around a study area.

    Parameters
    ----------
    area
        Its shape, in metres.
    """
    return area.envelope.buffer(2 * MARGIN_M, join_style="mitre")


def flat_area(boundary: Any) -> tuple[Frame, Any]:
    """Return a frame for a boundary in degrees, and the boundary in that frame.

    Parameters
    ----------
    boundary
        The study area's shape.
    """
    frame = Frame.around(shapely.get_coordinates(shapely.envelope(shapely.get_parts(boundary))))
    flat = shapely.make_valid(frame.flatten(shapely.segmentize(boundary, 0.02)))
    return frame, flat.buffer(0.01, join_style="mitre")


def build_basemap(path: Path, boundary: Any = None) -> Basemap:
    """Read the map inside a boundary in degrees, by default where the file's streets are dense.

    Parameters
    ----------
    path
        The file to read.
    boundary
        The study area's shape, or None.

    Returns
    -------
    Basemap
        The streets, land, stops and routes.

    Raises
    ------
    InputError
        The file cannot be read or has no streets there, or the area is too large.
    """
    bounds = None
    if boundary is not None:
        frame, area = flat_area(boundary)
        check_count("The study area", area.area / 1e6, MAX_AREA_KM2, "square km")
        box = frame.bounds(area.buffer(5 * MARGIN_M))
        bounds = box if box[0] < box[2] else None
    osm = read_graphml(path) if is_graphml(path) else read_osm(path, bounds)
    usable = with_barriers(usable_ways(osm), osm.nodes)
    driven = [
        way.lonlat
        for way, rules, _ in usable
        if any(rules.bus) and rules.road_class != CLASS["service"]
    ]
    if not driven and osm.unplaced_streets:
        raise InputError(
            f"{path} has streets, but not the positions of their nodes. From Overpass, export it "
            'with "out geom;", or with "(._;>;); out;".'
        )
    if not driven:
        raise _no_streets(path)
    if boundary is None:
        frame, area = _area_of_streets(driven)
        check_count(path, area.area / 1e6, MAX_AREA_KM2, "square km of town")
        note(
            GUESSED,
            tr(
                "The study area is where the streets are dense: {size:,.1f} square km.",
                size=area.area / 1e6,
            ),
        )
    streets = build_streets(osm, usable, frame, area)
    if not len(streets.osm_id):
        raise _no_streets(path)
    kerbs = osm_kerbs(osm, frame)
    land = build_land(osm, frame, mapped_box(area))
    basemap = Basemap(
        frame, area, streets, land, kerbs, osm_routes(osm, frame), place_names(osm, frame)
    )
    roads = build_roads(streets)
    if not len(roads.turns.to) or not basemap.contains(streets.xy[roads.head]).any():
        raise _no_streets(path)
    return basemap


def _area_of_streets(ways: list[Array]) -> tuple[Frame, Any]:
    lonlat = np.concatenate(ways)
    frame = Frame.around(lonlat)
    xy = frame.to_xy(lonlat)
    within_way = np.ones(len(xy) - 1, bool)
    within_way[np.cumsum([len(way) for way in ways])[:-1] - 1] = False
    return frame, built_up_area(((xy[1:] + xy[:-1]) / 2)[within_way], lengths(xy)[within_way])


def _no_streets(path: Path) -> InputError:
    return InputError(
        f"{path} has no streets that a bus can use in the study area. Check that the file covers "
        "the area, and that a box reads [west, south, east, north]."
    )
