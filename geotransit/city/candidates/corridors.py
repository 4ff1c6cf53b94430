"""Corridors for rapid transit: links between neighbouring stations, on main streets or straight."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import cKDTree

from geotransit.city.streets.alignments import Aligner, Steps, corner_cost
from geotransit.city.streets.frame import polylines
from geotransit.city.streets.network import Streets
from geotransit.city.streets.tags import CLASS
from geotransit.compute.geometry import bends, crow_km, delaunay_pairs, lengths
from geotransit.model import Array, Links

_MOST_DETOUR = 1.4
_SLACK_KM = 0.15
_CORNERS_PER_KM = 1.5
_CORNER_DEG = 55.0
# A corridor that comes this near another station is really two corridors.
_PASSING_M = 110.0
_SIDE_STREET_COST = 2.5
_MAIN_STREET_M = 200.0
_BESIDE_M = 50.0
# Track may slant across the median of a divided road within this distance.
_MEDIAN_M = 55.0
# A line's direction at a station is taken over this distance.
_HEADING_M = 120.0
# Calling at a station is a jog if it costs this much more than the best way past it.
_JOG_M = 260.0


@dataclass(frozen=True)
class Corridors:
    """Links between stations, numbered by their place in the list, and the path of each link."""

    links: Links
    paths: list[Array]

    def corners(self, stations: tuple[int, ...]) -> int:
        """Count the corners of a run through some stations.

        Parameters
        ----------
        stations
            Its stations, in order.

        Returns
        -------
        int
            The corners at stations and between them.
        """
        hops = [self._numbers[pair] for pair in pairwise(stations)]
        at_stations = sum(turn in self._sharp for turn in pairwise(hops))
        return at_stations + sum(self._inside[hop] for hop in hops)

    @cached_property
    def _numbers(self) -> dict[tuple[int, int], int]:
        pairs = zip(self.links.tail.tolist(), self.links.head.tolist(), strict=True)
        return {pair: link for link, pair in enumerate(pairs)}

    @cached_property
    def _inside(self) -> list[int]:
        return [int((_bends(path) > _CORNER_DEG).sum()) for path in self.paths]

    @cached_property
    def _sharp(self) -> set[tuple[int, int]]:
        sharp = _turn_degrees(self.links, self.paths)[0] > _CORNER_DEG
        link, onward = (links[sharp].tolist() for links in self.links.turns())
        return set(zip(link, onward, strict=True))


def build_corridors(xy: Array, streets: Streets | None, max_turn_deg: float | None) -> Corridors:
    """Join stations up to two Delaunay edges apart. Without streets, corridors run straight.

    A corridor gets its own lanes or track, so it ignores one-way rules and is the same both ways.
    With `max_turn_deg`, no line turns more sharply, or leaves its street to touch a station.

    Parameters
    ----------
    xy
        The stations, in metres.
    streets
        The streets to follow, if any.
    max_turn_deg
        The sharpest turn that is allowed.

    Returns
    -------
    Corridors
        The corridors, with their paths and lengths.
    """
    pairs = delaunay_pairs(xy, 2)
    neighbours = np.isin(pairs @ [len(xy), 1], delaunay_pairs(xy) @ [len(xy), 1])
    crow = crow_km(xy, pairs)
    near = neighbours | (crow < 2 * np.median(crow[neighbours]))
    pairs, neighbours, crow = pairs[near], neighbours[near], crow[near]
    router = _along_streets(xy, streets) if streets else None
    costs, paths = router(pairs, np.inf) if router else (crow, [xy[pair] for pair in pairs])
    km = np.array([lengths(path).sum() / 1000 for path in paths])
    corridor, _ = shapely.STRtree(shapely.points(xy)).query(polylines(paths), "dwithin", _PASSING_M)
    ends = np.hypot(*(np.array([path[[0, -1]] for path in paths]) - xy[pairs]).transpose(2, 0, 1))
    passed = np.bincount(corridor, minlength=len(pairs)) - (ends <= _PASSING_M).sum(axis=1)
    # Stations of the user's may be closer than any we would pick, and must not block each other.
    clear = (passed <= 0) | (neighbours & (crow < 4 * _PASSING_M / 1000))
    for at, degrees in enumerate(map(_bends, paths)):
        clear[at] &= (degrees > _CORNER_DEG).sum() <= _CORNERS_PER_KM * km[at] + 1
        clear[at] &= degrees.max(initial=0) <= (max_turn_deg or 180)
    kept = np.flatnonzero(clear & (km > 0) & (km <= _MOST_DETOUR * crow + _SLACK_KM))
    both = np.vstack([pairs[kept], pairs[kept, ::-1]])
    ways = [paths[pair] for pair in kept] + [paths[pair][::-1] for pair in kept]
    links = Links.between(len(xy), both, np.nan, np.tile(km[kept], 2))
    order = np.lexsort(both.T[::-1])
    ways, costs = [ways[link] for link in order], np.tile(costs[kept], 2)[order]
    here, overall = _turn_degrees(links, ways)
    allowed = (here <= min(max_turn_deg or 130, 130)) & (overall <= 80)
    if router and max_turn_deg:
        allowed[allowed] = _is_direct(links, costs, router, here, allowed)
    return Corridors(links.allowing(allowed), ways)


def on_main_roads(xy: Array, streets: Streets) -> Array:
    """Return a mask of the points beside a main road, or of all if hardly any are.

    Parameters
    ----------
    xy
        Positions in metres, a row each.
    streets
        The city's streets.
    """
    main = streets.bus.any(axis=1) & streets.may_stop & (streets.road_class <= CLASS["busway"])
    beside = (
        cKDTree(streets.xy[streets.ways.to[main[streets.ways.rows()]]]).query(xy)[0] <= _BESIDE_M
    )
    return np.asarray(beside | (beside.mean() < 0.1))


# Gives the cost and the path between each pair of stations, if that is within a limit.
_Between = Callable[[Array, Array | float], tuple[Array, list[Array]]]


def _along_streets(xy: Array, streets: Streets) -> _Between:
    suitable = streets.bus.any(axis=1) & (streets.road_class <= CLASS["residential"])
    main = (streets.road_class <= CLASS["busway"]) & suitable
    vertices, way = streets.ways.to, streets.ways.rows()
    choices = [np.unique(vertices[(usable & streets.may_stop)[way]]) for usable in (main, suitable)]
    at = np.zeros(len(xy), np.int64)
    for options, reach in zip(choices[::-1], (np.inf, _MAIN_STREET_M), strict=True):
        if len(options):
            metres, nearest = cKDTree(streets.xy[options]).query(xy)
            at = np.where(metres <= reach, options[nearest], at)
    per_m = np.where(suitable, np.where(main, 1, _SIDE_STREET_COST), np.inf)
    aligner = Aligner(streets.xy, Steps.along(streets, per_m).joined(_across(streets, main)))

    def between(pairs: Array, limit: Array | float) -> tuple[Array, list[Array]]:
        costs, paths = np.full(len(pairs), np.inf), [xy[[a, a]] for a, _ in pairs]
        limits = np.minimum(limit, 2500 * crow_km(xy, pairs) + 700)
        for first in np.unique(pairs[:, 0]):
            own = np.flatnonzero(pairs[:, 0] == first)
            aligner.start(at[[first]], limits[own].max())
            for pair in own[at[pairs[own, 1]] != at[first]]:
                costs[pair], path = aligner.reach(at[pairs[pair, 1:]])
                paths[pair] = streets.xy[path] if len(path) else paths[pair]
        return costs, paths

    return between


def _across(streets: Streets, main: Array) -> Steps:
    """Return steps between the carriageways of divided main roads, which share their name."""
    name = pd.factorize(np.array(streets.names))[0]
    divided = (
        main & streets.may_stop & (streets.bus.sum(axis=1) == 1) & (np.array(streets.names) != "")
    )
    way = streets.ways.rows()
    vertices, way = streets.ways.to[divided[way]], way[divided[way]]
    pairs = cKDTree(streets.xy[vertices]).query_pairs(_MEDIAN_M, output_type="ndarray")
    one, other = way[pairs.T]
    pairs = pairs[(one != other) & (name[one] == name[other])]
    return Steps(vertices[pairs], np.full(len(pairs), _SIDE_STREET_COST / 2))


def _bends(path: Array) -> Array:
    """Return the degrees of a path's real bends, not of the kinks of its streets."""
    return bends(shapely.get_coordinates(shapely.LineString(path).simplify(25)))


def _turn_degrees(links: Links, paths: list[Array]) -> tuple[Array, Array]:
    """Return how far each turn changes direction: at its station, and from station to station."""
    link, onward = links.turns()
    soon = shapely.get_coordinates(shapely.line_interpolate_point(polylines(paths), _HEADING_M))
    ends = np.array([path[[0, -1]] for path in paths]).reshape(-1, 2, 2)
    here, overall = (
        180 - np.abs(np.angle(way[links.reverse[link]] * way[onward].conj(), deg=True))
        for way in ((point - ends[:, 0]) @ [1, 1j] for point in (soon, ends[:, 1]))
    )
    return here, overall


def _is_direct(
    links: Links, cost: Array, between: _Between, degrees: Array, chosen: Array
) -> Array:
    """Tell for some turns whether their station lies on the way, rather than round a block."""
    link, onward = (turn[chosen] for turn in links.turns())
    least = cost[link] + corner_cost(degrees[chosen]) + cost[onward] - _JOG_M
    past = between(np.column_stack([links.tail[link], links.head[onward]]), least)[0]
    return np.asarray(past >= least)
