"""Where a bus can turn and wait, and the stops that must keep a bus."""

from pathlib import Path

import numpy as np
import shapely
from scipy.spatial import cKDTree, distance

from geotransit.city.service.router import Router
from geotransit.city.streets.land import AIRPORT, BUS_STATION, STATION
from geotransit.city.streets.paths import PathFinder
from geotransit.model import Array, Network
from geotransit.runtime.notes import GUESSED, LEFT_OUT, note
from geotransit.study.area import StudyArea
from geotransit.study.stops.shapes import read_shapes
from geotransit.words import tr

# The longest way round the block that counts as a loop, in the minutes that steer a route.
_LONGEST_LOOP = 6.0
# A station has a forecourt, or some other way to turn.
_STATION_TURN_MIN = 2.0
_AT_STATION_M, _AT_LANDMARK_M, _AT_POINT_M = 150.0, 400.0, 150.0
# Of two stops at a landmark, one this much further must have e times the buses.
_FADE_M = 80.0
_OPPOSITE_COSINE = -0.5
# A map that shows so few loops says little about where buses can turn.
_FEWEST_TERMINALS, _ANYWHERE_TURN_MIN = 0.1, 3.0


def turn_minutes(area: StudyArea, layer: Path | None) -> Array:
    """Return what it takes a bus to turn at each stop, which is infinite where it cannot.

    Today's terminals and those of the user's layer take none, as layover covers them.

    Parameters
    ----------
    area
        The study area.
    layer
        The user's terminals, if any.

    Raises
    ------
    InputError
        The layer cannot be used.
    """
    if not (area.router and area.basemap):
        minutes = np.where(area.instance.stops.terminal, 0.0, np.inf)
    else:
        minutes = _round_the_block(area.router)
        marks = area.basemap.land.landmarks
        stations = marks[np.isin(marks[:, 2], (STATION, AIRPORT, BUS_STATION)), :2]
        stations = np.vstack([stations, area.xy[area.today.without_buses.served(len(area.xy))]])
        near = cKDTree(stations).query(area.xy)[0] <= _AT_STATION_M
        minutes[near] = np.minimum(minutes[near], _STATION_TURN_MIN)
        if np.isfinite(minutes).mean() < _FEWEST_TERMINALS:
            note(
                GUESSED,
                tr(
                    "The map shows few places to turn, so a bus may turn anywhere in "
                    "{anywhere_turn_min:g} min.",
                    anywhere_turn_min=_ANYWHERE_TURN_MIN,
                ),
            )
            minutes = np.minimum(minutes, _ANYWHERE_TURN_MIN)
        minutes[[p.calls[end] for p in area.today.buses.patterns for end in (0, -1)]] = 0
    if layer:
        points = shapely.get_coordinates(shapely.centroid(read_shapes(area, layer, (0, 2))))
        metres, nearest = cKDTree(area.xy).query(points)
        if (far := metres > _AT_POINT_M).any():
            note(
                LEFT_OUT,
                tr(
                    "{file}: {count} terminals are over {at_point_m:g} m from a stop, and left "
                    "out.",
                    file=layer.name,
                    count=far.sum(),
                    at_point_m=_AT_POINT_M,
                ),
            )
        minutes[nearest[~far]] = 0
    return minutes


def landmark_stops(area: StudyArea, usable: Array) -> Array:
    """Return today's best usable bus stop at each hospital, college and station.

    Parameters
    ----------
    area
        The study area.
    usable
        A mask of the stops that a line may use.
    """
    if area.basemap is None:
        return np.zeros(0, int)
    departures = area.today.buses.departures(len(area.xy)) * usable
    trains = Network(tuple(line for line in area.today if line.mode == "train"))
    marks = area.basemap.land.landmarks
    marks = np.vstack([marks[marks[:, 2] != BUS_STATION, :2], area.xy[trains.served(len(area.xy))]])
    metres = distance.cdist(marks, area.xy)
    worth = departures * np.exp(-metres / _FADE_M) * (metres <= _AT_LANDMARK_M)
    return np.unique(worth.argmax(axis=1)[worth.any(axis=1)])


def _round_the_block(router: Router) -> Array:
    """Return the longer of the two ways to come back to each stop facing the other way."""
    roads, points = router.city.roads, router.city.points
    finder = PathFinder(roads.turns.where(~roads.is_u_turn(roads.turns.rows(), roads.turns.to)))
    minutes = np.full(points.size, np.inf)
    for stop in np.flatnonzero(router.city.on_street).tolist():
        own = points.row(stop)
        back = own[roads.heading_out[own] @ roads.heading_out[own[0]] < _OPPOSITE_COSINE]
        loops = []
        for start, goal in ((own[:1], back[:1]), (back[:1], own[:1])) if len(back) else ():
            finder.run(start, limit=_LONGEST_LOOP, goals=goal)
            found = np.isfinite(finder.cost[goal[0]])
            loops.append(router.speeds.minutes[finder.path(goal[0])[1:]].sum() if found else np.inf)
        minutes[stop] = round(max(loops, default=np.inf), 1)
    return minutes
