"""Stations: the stops that may be one, and the corridors between them."""

import numpy as np

from geotransit.city.candidates.corridors import build_corridors, on_main_roads
from geotransit.model import Array, Links
from geotransit.model.result import Tracks
from geotransit.study.area import StudyArea


def stops_on_main_roads(area: StudyArea) -> Array:
    """Return a mask of the stops that lie on a main road, or of all if hardly any do."""
    if area.basemap is None:
        return np.ones(len(area.xy), bool)
    return on_main_roads(area.xy, area.basemap.streets)


def corridors(area: StudyArea, stations: Array, *, on_streets: bool) -> tuple[Links, Tracks]:
    """Return links between stations, numbered by their place in `stations`, and their tracks.

    A city's corridors join neighbours. A folder's are its own links, which are drawn straight.
    """
    if area.basemap is None:
        links = area.instance.links
        kept = np.isin(links.tail, stations) & np.isin(links.head, stations)
        pairs = np.searchsorted(stations, np.column_stack([links.tail, links.head])[kept])
        values = links.minutes[kept], links.km[kept], links.cost[kept]
        return Links.between(len(stations), pairs, *values), {}
    found = build_corridors(area.xy[stations], area.basemap.streets if on_streets else None)
    tails, heads = (stations[end].tolist() for end in (found.links.tail, found.links.head))
    return found.links, dict(zip(zip(tails, heads, strict=True), found.paths, strict=True))
