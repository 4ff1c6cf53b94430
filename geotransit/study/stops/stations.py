"""Stations: the stops that may be one, and the corridors between them."""

import numpy as np
import shapely

from geotransit.city.candidates.corridors import Corridors, build_corridors, on_main_roads
from geotransit.model import Array, Links
from geotransit.study.area import StudyArea
from geotransit.study.stops.shapes import water_of


def stops_on_main_roads(area: StudyArea) -> Array:
    """Return a mask of the stops that lie on a main road, or of all if hardly any do.

    Parameters
    ----------
    area
        The study area.
    """
    if area.basemap is None:
        return np.ones(len(area.xy), bool)
    return on_main_roads(area.xy, area.basemap.streets)


def on_land(area: StudyArea) -> Array:
    """Return a mask of the stops that are not on a bridge or a pier, or of all if none is.

    Parameters
    ----------
    area
        The study area.
    """
    dry = ~shapely.intersects_xy(water_of(area), *area.xy.T)
    return np.asarray(dry | ~dry.any())


def corridors(
    area: StudyArea, stations: Array, *, on_streets: bool, max_turn_deg: float | None
) -> Corridors:
    """Return links between stations, numbered by their place in `stations`.

    A city's corridors join neighbours. A folder's are its own links, and have no paths.

    Parameters
    ----------
    area
        The study area.
    stations
        The stations' stops.
    on_streets
        Whether corridors follow the streets.
    max_turn_deg
        The sharpest turn that is allowed.
    """
    if area.basemap is None:
        links = area.instance.links
        kept = np.isin(links.tail, stations) & np.isin(links.head, stations)
        pairs = np.searchsorted(stations, np.column_stack([links.tail, links.head])[kept])
        values = links.minutes[kept], links.km[kept], links.cost[kept]
        return Corridors(Links.between(len(stations), pairs, *values), [])
    streets = area.basemap.streets if on_streets else None
    return build_corridors(area.xy[stations], streets, max_turn_deg)
