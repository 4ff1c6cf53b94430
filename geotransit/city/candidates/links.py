"""Candidate links: pairs of stops that a bus could call at one after the other, both ways."""

from itertools import pairwise

import numpy as np

from geotransit.city.candidates.matrices import BusMatrix
from geotransit.city.candidates.ways import StreetLinks, with_ways
from geotransit.city.stops.merging import CityStops
from geotransit.city.streets.network import Streets
from geotransit.city.streets.paths import PathFinder
from geotransit.city.streets.roads import Speeds
from geotransit.compute.geometry import crow_km, delaunay_pairs
from geotransit.compute.threads import in_slices
from geotransit.errors import InputError
from geotransit.model import Array, Links, Sparse

_STREET_NEIGHBOURS = 8
_SPLIT_ROUNDS = 3
# A link may be this many times the straight distance, plus the slack. Neighbours along a winding
# street get more.
_DETOUR, _NEIGHBOUR_DETOUR, _SLACK_KM = 1.5, 3.0, 0.2
_MOST_PASSED = 2
# Stops closer than this are often twins for the two directions, so a link may pass them.
_USUAL_SPACING_KM = 0.5

Pair = tuple[int, int]


def build_links(
    streets: Streets, city: CityStops, speeds: Speeds, bus: BusMatrix, delaunay_distance: int
) -> StreetLinks:
    """Route Delaunay links and street neighbours, split them at stops, and drop wild detours.

    Parameters
    ----------
    streets
        The city's streets.
    city
        The city's stops, and their places on its streets.
    speeds
        The time that a bus takes on each street.
    bus
        The drives between stops.
    delaunay_distance
        How many edges apart two stops may be in the triangulation.

    Returns
    -------
    StreetLinks
        The links, with their paths over the streets.

    Raises
    ------
    InputError
        No two stops are joined in both directions.
    """
    usable = np.flatnonzero(city.on_street)
    delaunay = usable[delaunay_pairs(city.stops.xy[usable], delaunay_distance)]
    neighbours = _street_neighbours(bus)
    stop_of = np.full(len(city.roads.km), -1)
    stop_of[city.points.to] = city.points.rows()
    waiting = {(a, b) for a, b in delaunay.tolist()} | neighbours
    paths, kept = dict[Pair, Array](), list[Pair]()
    for _ in range(_SPLIT_ROUNDS):
        paths |= route_pairs(city, [*waiting, *((b, a) for a, b in waiting)], bus)
        parts: set[Pair] = set()
        for a, b in sorted(waiting):
            both = [paths[a, b], paths[b, a]]
            if not _is_direct(
                city, (a, b), both, _NEIGHBOUR_DETOUR if (a, b) in neighbours else _DETOUR
            ):
                continue
            out, back = (
                [s for s in stop_of[path].tolist() if s not in {-1, a, b}] for path in both
            )
            for calls in ([a, *out, b], [b, *back, a]):
                parts |= {(min(pair), max(pair)) for pair in pairwise(calls) if pair[0] != pair[1]}
            short = max(city.roads.km[path[1:]].sum() for path in both) <= _USUAL_SPACING_KM
            if short or not (
                set(out) & set(back) or max(len(set(out)), len(set(back))) > _MOST_PASSED
            ):
                kept += [(a, b), (b, a)]
        waiting = parts - paths.keys()
    if not kept:
        raise InputError(
            "No two stops are joined by streets in both directions. Study a larger area."
        )
    kept.sort()
    edges = Sparse.from_rows([paths[pair] for pair in kept])
    minutes, km = (
        [part[paths[pair][1:]].sum() for pair in kept] for part in (speeds.minutes, city.roads.km)
    )
    links = Links.between(len(city.stops), kept, minutes, km)
    return with_ways(city, streets.xy, speeds, links, edges)


def route_pairs(city: CityStops, pairs: list[Pair], bus: BusMatrix) -> dict[Pair, Array]:
    """Return the edges between pairs of stops, or none for a pair that the matrix leaves out."""
    count = len(city.stops)
    tail, head = np.array(sorted(pairs), np.int64).reshape(-1, 2).T
    start = np.searchsorted(bus.origin, np.arange(count + 1, dtype=bus.origin.dtype))
    wanted = Sparse.from_pairs(tail, head, 0, count)

    def work(first: int, end: int) -> dict[Pair, Array]:
        search, found = PathFinder(city.roads.turns), {}
        for stop in range(first, end):
            rides = slice(start[stop], start[stop + 1])
            efforts = bus.effort[rides][np.isin(bus.destination[rides], wanted.row(stop))]
            search.run(city.points.row(stop), limit=float(efforts.max(initial=0)) + 1e-3)
            for other in wanted.row(stop).tolist():
                goals = city.points.row(other)
                goal = goals[search.cost[goals].argmin()]
                found[stop, other] = search.path(goal) if search.cost[goal] < np.inf else goals[:0]
        return found

    return {pair: path for part in in_slices(work, count, 128) for pair, path in part.items()}


def _street_neighbours(bus: BusMatrix) -> set[Pair]:
    """Return each stop with the nearest few that come next along some street."""
    direct = np.flatnonzero((bus.calls == 1) | (bus.km <= _USUAL_SPACING_KM))
    direct = direct[np.lexsort((bus.effort[direct], bus.origin[direct]))]
    origin = bus.origin[direct]
    nearest = direct[np.arange(len(direct)) - np.searchsorted(origin, origin) < _STREET_NEIGHBOURS]
    pairs = np.sort(np.column_stack([bus.origin[nearest], bus.destination[nearest]]), axis=1)
    return {(a, b) for a, b in pairs.tolist()}


def _is_direct(city: CityStops, pair: Pair, paths: list[Array], detour: float) -> bool:
    if min(map(len, paths)) < 2:
        return False
    km = sorted(city.roads.km[path[1:]].sum() for path in paths)
    longest = min(detour * crow_km(city.stops.xy, np.array([pair]))[0], 1.4 * km[0] + _SLACK_KM)
    return bool(km[1] <= longest + _SLACK_KM) and not any(
        city.roads.is_u_turn(p[:-1], p[1:]).any() for p in paths
    )
