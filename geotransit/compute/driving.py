"""Follow candidate links, for the search and for the map alike.

A bus must leave a stop from the stopping point at which it arrived. So the way that it takes over
each link is chosen for the whole line at once, by Viterbi's method.
"""

import numpy as np

from geotransit.compute.compiled import hot, inlined, inner
from geotransit.model import Array, Links, Sparse

MOST_POINTS = 8


def ways_along(links: Links, stops: tuple[int, ...], loop: bool) -> Array | None:
    """Return the way that each hop takes, or None if the links do not allow the line.

    Parameters
    ----------
    links
        The candidate links.
    stops
        Its calls, in order.
    loop
        Whether it is a loop, which returns to its first stop.
    """
    calls = np.array(stops + stops[:1] * loop, np.int32)
    hops, ways = np.empty((2, len(calls) - 1), np.int32)
    effort = np.empty((len(calls), MOST_POINTS))
    return ways if _follow(links, calls, int(loop), hops, effort, ways) else None


def drivable(links: Links, routes: Sparse) -> Array:
    """Return a mask of the rows of stops that the links allow.

    Parameters
    ----------
    links
        The candidate links.
    routes
        A row of stops for each route.
    """
    longest, allowed = np.diff(routes.start).max(initial=0), np.zeros(routes.size, np.bool_)
    room = np.empty((2, longest), np.int32)
    _follow_each(links, routes, room, np.empty((longest, MOST_POINTS)), allowed)
    return allowed


@hot
def _follow_each(links: Links, routes: Sparse, room: Array, effort: Array, allowed: Array) -> None:
    for route in range(len(allowed)):
        calls = routes.to[routes.start[route] : routes.start[route + 1]]
        hops, ways = room[0, : len(calls) - 1], room[1, : len(calls) - 1]
        allowed[route] = _follow(links, calls, 0, hops, effort, ways)


@hot
def _follow(links: Links, calls: Array, loop: int, hops: Array, effort: Array, ways: Array) -> bool:
    for hop in range(len(hops)):
        hops[hop] = -1
        for link in range(links.start[calls[hop]], links.start[calls[hop] + 1]):
            hops[hop] = link if links.head[link] == calls[hop + 1] else hops[hop]
        if hops[hop] < 0:
            return False
    return len(hops) > 0 and choose_ways(links, hops, loop, effort, ways)


def hops_along(links: Links, stops: tuple[int, ...], loop: bool) -> tuple[Array, Array] | None:
    """Return the minutes and km of each hop, or None as `ways_along` does.

    Parameters
    ----------
    links
        The candidate links.
    stops
        Its calls, in order.
    loop
        Whether it is a loop, which returns to its first stop.
    """
    ways = ways_along(links, stops, loop)
    return None if ways is None else (links.ways.minutes[ways], links.ways.km[ways])


@inlined
def may_turn(links: Links, link: int, onward: int) -> bool:
    """Tell whether a line may go on from one link (or from none, -1) into the next.

    Parameters
    ----------
    links
        The candidate links.
    link
        The one that it comes by.
    onward
        The one that it would leave by.
    """
    if link < 0 or not len(links.turn_allowed):
        return True
    return bool(links.turn_allowed[links.turn_start[link] + onward - links.start[links.head[link]]])


@inner
def choose_ways(links: Links, hops: Array, loop: int, effort: Array, ways: Array) -> bool:
    """Write to `ways` the least-effort way over each link of `hops`, and tell if there is one.

    Parameters
    ----------
    links
        The candidate links.
    hops
        The line's links, in order.
    loop
        Whether it is a loop, which returns to its first stop.
    effort
        Room to work in.
    ways
        Takes a way for each hop.

    Returns
    -------
    bool
        Whether the line can be driven.
    """
    for hop in range(len(hops)):
        ways[hop] = hops[hop]
        if not may_turn(links, hops[hop - 1] if hop or loop else -1, hops[hop]):
            return False
    if not len(links.ways.start):
        return True
    # A loop must come back to the point that it left from, so each is tried in turn.
    for first in range(links.ways.points[links.tail[hops[0]]] if loop else 1):
        last = _cheapest_end(links, hops, first if loop else -1, effort)
        if last >= 0:
            _trace_back(links, hops, last, effort, ways)
            return True
    return False


@inlined
def _cheapest_end(links: Links, hops: Array, first: int, effort: Array) -> int:
    """Fill in the least effort to each point of each stop, and return the best last point or -1."""
    ways, after = links.ways, 0
    for point in range(MOST_POINTS):
        effort[0, point] = 0.0 if first in (-1, point) else np.inf
    for hop in range(len(hops)):
        link = hops[hop]
        before = ways.points[links.tail[link]]
        after = ways.points[links.head[link]]
        way = ways.start[link]
        for arrival in range(after):
            least = np.inf
            for departure in range(before):
                least = min(
                    least, effort[hop, departure] + ways.effort[way + departure * after + arrival]
                )
            effort[hop + 1, arrival] = least
    last = max(first, 0)
    for point in range(after if first < 0 else 0):
        last = point if effort[len(hops), point] < effort[len(hops), last] else last
    return last if effort[len(hops), last] < np.inf else -1


@inlined
def _trace_back(links: Links, hops: Array, last: int, effort: Array, chosen: Array) -> None:
    ways, point = links.ways, last
    for hop in range(len(hops) - 1, -1, -1):
        link = hops[hop]
        after, first = ways.points[links.head[link]], ways.start[link] + point
        least = np.inf
        for departure in range(ways.points[links.tail[link]]):
            total = effort[hop, departure] + ways.effort[first + departure * after]
            if total < least:
                least, point, chosen[hop] = total, departure, first + departure * after
