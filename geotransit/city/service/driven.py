"""The streets as today's buses show them to be."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from geotransit.city.streets.barriers import reopened
from geotransit.city.streets.basemap import Basemap
from geotransit.model.network import BUS_MODES
from geotransit.sources.gtfs.patterns import Timetable

# Without a shape, a hop this short is taken to run straight.
_STRAIGHT_M = 700.0


def as_driven(basemap: Basemap, timetable: Timetable | None) -> Basemap:
    """Return the map with every street open that a bus of the study hours drives.

    Parameters
    ----------
    basemap
        The city's map.
    timetable
        Today's timetable, if there is a feed.
    """
    paths = []
    for pattern in timetable.patterns if timetable else ():
        if timetable and pattern.mode in BUS_MODES:
            hops = map(
                np.array, pairwise(basemap.frame.to_xy(timetable.lonlat[list(pattern.stops)]))
            )
            short = [hop for hop in hops if np.hypot(*(hop[1] - hop[0])) < _STRAIGHT_M]
            paths += [basemap.frame.to_xy(pattern.shape)] if len(pattern.shape) > 1 else short
    return replace(basemap, streets=reopened(basemap.streets, paths))
