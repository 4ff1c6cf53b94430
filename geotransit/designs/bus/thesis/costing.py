"""What a set of closed walks costs to run, and how long its passengers travel (chapters 2, 3)."""

from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.sparse import csr_array

from geotransit.compute.compiled import compiled
from geotransit.compute.highs import minimise
from geotransit.model import Array

# The stops of a line. It returns from the last to the first.
Walk: TypeAlias = tuple[int, ...]


class CompleteGraph(NamedTuple):
    """A complete graph: edges' minutes (t) and cost (c), demand (d), and a bus's room (M)."""

    minutes: Array
    cost: Array
    trips: Array
    capacity: float


class CostedLines(NamedTuple):
    """Lines with their least frequencies an hour, the cost (2.6), and the mean time in the bus."""

    lines: tuple[Walk, ...]
    frequencies: Array
    cost: float
    ride_min: float


class Paths(NamedTuple):
    """Shortest paths from each origin: their minutes, the stop before each, and who gets there."""

    minutes: Array
    previous: Array
    passing: Array


def edges_of(lines: tuple[Walk, ...]) -> tuple[Array, Array, Array]:
    """Return the line, tail and head of every edge of some walks."""
    line = np.repeat(np.arange(len(lines)), [len(walk) for walk in lines])
    tail = np.array([stop for walk in lines for stop in walk], np.int64)
    return line, tail, np.array([stop for walk in lines for stop in walk[1:] + walk[:1]], np.int64)


def route_passengers(roads: CompleteGraph, lines: tuple[Walk, ...]) -> Paths:
    """Send everyone by the shortest path over the lines' edges (2.9)."""
    _, tail, head = edges_of(lines)
    served = np.full(roads.minutes.shape, np.inf)
    served[tail, head] = roads.minutes[tail, head]
    return shortest_paths(served, roads.trips)


def price(roads: CompleteGraph, lines: tuple[Walk, ...]) -> CostedLines | None:
    """Route the passengers and set the frequencies, or return None if the lines do not connect."""
    paths = route_passengers(roads, lines)
    if np.isinf(paths.minutes).any():
        return None
    count, (line, tail, head) = len(roads.minutes), edges_of(lines)
    edges, edge = np.unique(tail * count + head, return_inverse=True)
    uses = np.zeros((len(edges), len(lines)))
    np.add.at(uses, (edge, line), 1)
    last_edge = paths.previous * count + np.arange(count)
    load = np.bincount(last_edge.ravel(), paths.passing.ravel(), count * count)[edges]
    line_cost = np.bincount(line, roads.cost[tail, head] * roads.minutes[tail, head] / 60)
    frequencies = least_frequencies(uses, load / roads.capacity, line_cost)
    ride_min = float((paths.minutes * roads.trips).sum() / roads.trips.sum())
    return CostedLines(lines, frequencies, float(frequencies @ line_cost), ride_min)


def least_frequencies(uses: Array, needed: Array, line_cost: Array) -> Array:
    """Solve (3.2) by its reduced form (3.7). `uses[e, n]` counts the times line n takes edge e."""
    # An edge that one line has to itself sets a floor for that line.
    alone = np.count_nonzero(uses, axis=1) == 1
    floor = np.zeros(len(line_cost))
    np.maximum.at(floor, uses[alone].argmax(axis=1), needed[alone] / uses[alone].sum(axis=1))
    # Of the edges that the same lines share, only the one that lacks most matters.
    lacking = needed - uses @ floor
    worst: dict[bytes, int] = {}
    for edge in np.argsort(lacking)[np.sort(lacking) > 1e-9]:
        worst[uses[edge].tobytes()] = edge
    rows = list(worst.values())
    return floor + _solve(csr_array(uses[rows]), lacking[rows], line_cost) if rows else floor


def _solve(matrix: csr_array, least: Array, cost: Array) -> Array:
    found = minimise(cost, matrix, least, np.inf, presolve="off").values
    assert found is not None
    return np.asarray(np.maximum(found, 0))


@compiled
def shortest_paths(edge_min: Array, trips: Array) -> Paths:
    """Run Floyd-Warshall, then count the trips that pass each stop from each origin."""
    count = len(edge_min)
    minutes, previous = edge_min.copy(), np.empty((count, count), np.int64)
    for origin in range(count):
        minutes[origin, origin], previous[origin] = 0.0, origin
    for via in range(count):
        for origin in range(count):
            there = minutes[origin, via]
            for stop in range(count if there < np.inf else 0):
                if there + minutes[via, stop] < minutes[origin, stop] - 1e-12:
                    minutes[origin, stop] = there + minutes[via, stop]
                    previous[origin, stop] = previous[via, stop]
    passing = np.zeros((count, count))
    for origin in range(count):
        for destination in range(count):
            stop = destination
            while stop != origin:
                passing[origin, stop] += trips[origin, destination]
                stop = previous[origin, stop]
    return Paths(minutes, previous, passing)
