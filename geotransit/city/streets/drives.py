"""The drive of least effort from each of many stops to each other."""

from functools import cache, lru_cache, partial
from typing import NamedTuple

import numpy as np

from geotransit.city.streets.contraction import contracted
from geotransit.city.streets.paths import PathFinder
from geotransit.compute.compiled import compiled, hot
from geotransit.compute.threads import in_slices, on_cores
from geotransit.model import Array, Sparse

# Contracting the streets takes about as long as searching them from so many stops.
_CONTRACTED_FROM = 150
# The drives from one stop take 8 bytes for each stop of the city.
_REMEMBERED = 3000


class Drives(NamedTuple):
    """Pairs of stops, by origin and then destination. `totals` has a row for each kind of value."""

    origin: Array
    destination: Array
    effort: Array
    totals: Array


class _Streets(NamedTuple):
    """A graph to search, the sums of the values along each arc, and each stop's nodes."""

    graph: Sparse
    sums: Array
    points: Sparse


def _streets(turns: Sparse, values: Array, points: Sparse, contracting: bool) -> _Streets:
    if not contracting:
        return _Streets(turns, values[turns.to], points)
    graph, sums, edges = contracted(turns, values, np.isin(np.arange(turns.size), points.to))
    return _Streets(graph, sums, points._replace(to=np.searchsorted(edges, points.to)))


def drives_between(turns: Sparse, values: Array, points: Sparse, limit: float = np.inf) -> Drives:
    """Drive between stops within an effort of `limit`, and add up each edge's row of `values`.

    Each stop has a row of `points`: the edges at whose ends a bus can call.
    """
    graph, sums, sources = _streets(turns, values, points, points.size >= _CONTRACTED_FROM)
    stop_of = np.full(graph.size, -1)
    stop_of[sources.to] = sources.rows()

    def work(first: int, end: int) -> tuple[Array, Array]:
        search, totals = PathFinder(graph), np.empty((graph.size, sums.shape[1]))
        pairs = np.empty((2, (end - first) * points.size), np.int32)
        found, size = np.empty((1 + sums.shape[1], pairs.shape[1]), np.float32), 0
        for stop in range(first, end):
            search.run(sources.row(stop), limit=limit)
            search.totals(sums, totals)
            nearest = _first_reached(search.reached, stop_of, points.size)
            size = _add_drives(stop, nearest, search.cost, totals, pairs, found, size)
        return pairs[:, :size].copy(), found[:, :size].copy()

    parts = in_slices(work, points.size, min(points.size // 8 + 1, 64))
    pairs, found = on_cores(np.hstack, zip(*parts, strict=True))
    return Drives(pairs[0], pairs[1], found[0], found[1:])


@compiled
def _first_reached(reached: Array, stop_of: Array, stops: int) -> Array:
    """Return by stop the first of its nodes that a search `reached`, or -1."""
    nearest = np.full(stops, -1)
    for node in reached[::-1]:
        if stop_of[node] >= 0:
            nearest[stop_of[node]] = node
    return nearest


@hot
def _add_drives(
    origin: int, nearest: Array, cost: Array, totals: Array, pairs: Array, found: Array, size: int
) -> int:
    """Add a column for each stop that was reached, and return how many there now are.

    `cost` and `totals` are by node. A column of `pairs` holds a drive's two stops, and one of
    `found` its cost and its totals.
    """
    for stop, node in enumerate(nearest):
        if node >= 0 and stop != origin:
            pairs[0, size], pairs[1, size], found[0, size] = origin, stop, cost[node]
            for kind in range(totals.shape[1]):
                found[1 + kind, size] = totals[node, kind]
            size += 1
    return size


class DriveTable:
    """Totals of the drives between any stops.

    It remembers the drives from each stop, as a search asks for much the same terminals in each
    audit. The streets are contracted once, when many stops are first asked for.
    """

    def __init__(self, turns: Sparse, values: Array, points: Sparse) -> None:
        self._kinds = values.shape[1]
        self._streets = cache(partial(_streets, turns, values, points))
        self._from = lru_cache(_REMEMBERED)(self._drive_from)

    def between(self, stops: Array) -> Array:
        """Return a square table for each kind of value, for some distinct stops."""
        found = np.empty((self._kinds, len(stops), len(stops)))
        contracting = len(stops) >= _CONTRACTED_FROM
        # Here, so that the threads do not each prepare the streets.
        self._streets(contracting)

        def work(first: int, end: int) -> None:
            for row, stop in enumerate(stops[first:end].tolist(), first):
                found[:, row] = self._from(stop, contracting)[stops].T

        in_slices(work, len(stops), 64)
        return np.where(np.eye(len(stops)), 0, found)

    def _drive_from(self, stop: int, contracting: bool) -> Array:
        graph, sums, points = self._streets(contracting)
        search, totals = PathFinder(graph), np.full((graph.size, self._kinds), np.inf)
        search.run(points.row(stop))
        search.totals(sums, totals)
        furthest_first = np.argsort(-search.cost[points.to], kind="stable")
        found = np.full((points.size, self._kinds), np.inf, np.float32)
        found[points.rows()[furthest_first]] = totals[points.to[furthest_first]]
        return found
